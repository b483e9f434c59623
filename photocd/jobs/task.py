"""One picture's share of a job, in a form that any executor can carry."""

import contextlib
import errno
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import PhotoCDError
from ..core.text import explain, explain_about, printable
from ..disc.pictures import PictureRef
from ..storage.byte_sources import file_source, real_path
from ..storage.windows import long_path
from .outcome import Outcome, Reason, Status

_NO_WAY_TO_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)


class Result(NamedTuple):
    """An outcome, with whatever the job still has to put together from it. `also` are those of further outputs."""

    outcome: Outcome
    product: Any = None
    also: tuple[Outcome, ...] = ()


class Task(NamedTuple):
    """The work on one picture.

    `work(task, threads)` must be fit to pickle. A `source` that is text is a file's path.

    `named` is the output as the user would name it, and `absolute` is for workers in another folder. Both are text,
    which takes a fraction of the memory of a Path.
    """

    work: Callable[["Task", int], Result]
    source: PictureRef | str
    named: str | None = None
    absolute: str | None = None

    def writing_to(self, target: Path) -> "Task":
        return self._replace(
            named=(named := str(target)), absolute=named if target.is_absolute() else str(target.absolute())
        )

    @property
    def ref(self) -> PictureRef:
        assert isinstance(self.source, PictureRef)
        return self.source

    @property
    def name(self) -> str:
        return printable(self.source) if isinstance(self.source, str) else self.source.name

    @property
    def target(self) -> Path:
        assert self.absolute
        return long_path(Path(self.absolute))

    def files(self) -> set[str]:
        """The files that its source is read from."""
        if isinstance(self.source, str):
            return {self.source}
        return self.source.files()

    def outcome(self, status: Status, reason: Reason, **fields: Any) -> Outcome:
        path = real_path(self.source) if isinstance(self.source, str) else self.source.byte_source.path
        target = None if self.named is None else Path(self.named)
        return Outcome(self.name, status, reason=reason, source_path=path, target=target, **fields)


class _CannotWrite(Exception):
    pass


@contextlib.contextmanager
def writing() -> Iterator[None]:
    """Marks the writing of an output, where a full or read-only disk is to stop the whole run."""
    try:
        yield
    except OSError as error:
        raise _CannotWrite(explain(error)) if error.errno in _NO_WAY_TO_WRITE else error from None


def attempt(name: str, work: Callable[[], Result]) -> Result:
    """The work's result, or a failure of the source with this name: one bad file must not stop the rest."""
    try:
        return work()
    except _CannotWrite as error:
        reason, detail = Reason.CANNOT_WRITE, f"{name}: {error}"
    except BrokenPipeError:
        raise
    except (PhotoCDError, OSError) as error:
        reason, detail = Reason.UNREADABLE, explain_about(error, name)
    except MemoryError as error:
        reason, detail = Reason.NO_MEMORY, explain(error)
    except Exception as error:
        reason, detail = Reason.WORKER_FAILED, f"{type(error).__name__}: {explain(error)}"
    return Result(Outcome(name, "failed", reason=reason, detail=printable(detail)))


def perform(task: Task, threads: int, *, hashed: bool = False, stop_file: str | None = None) -> Result | None:
    """Does a task, with the files' checksums if they are wanted. None if the run has been asked to stop."""
    if stop_file and os.path.exists(stop_file):
        return None
    outcome, product, also = attempt(task.name, lambda: task.work(task, threads))
    if outcome.status == "failed" and not (outcome.source_path or outcome.findings):
        outcome = task.outcome("failed", outcome.reason, detail=outcome.detail)
    if hashed:
        from .provenance.checksums import extension_sha256, file_sha256, sha256

        with contextlib.suppress(PhotoCDError, OSError):  # the outcome has the cause already
            source = file_source(task.source) if isinstance(task.source, str) else task.source.byte_source
            outcome = replace(outcome, sha256=outcome.sha256 or sha256(source))
            if not isinstance(task.source, str):
                outcome = replace(outcome, extension_sha256=extension_sha256(task.source.extension))
        with contextlib.suppress(PhotoCDError, OSError):
            if outcome.output and task.absolute and not outcome.output_sha256:
                outcome = replace(outcome, output_sha256=file_sha256(task.target))
    sums: Any = {"sha256": outcome.sha256, "extension_sha256": outcome.extension_sha256}
    return Result(outcome, product, tuple(replace(other, **sums) for other in also))
