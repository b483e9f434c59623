"""A task, which is one picture's share of a job, and the failures that a task can meet."""

import contextlib
import errno
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import PhotoCDError
from ...core.text import explain, explain_about, printable
from ...disc.pictures import PictureRef
from ...storage.byte_sources import file_source, real_path
from ...storage.windows import long_path
from ..outcome import Outcome, Reason, Status
from ..provenance.checksums import extension_sha256, file_sha256, sha256

#: After one of these, every later output would fail in the same way.
_ERRORS_THAT_STOP_A_RUN = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)


class Result(NamedTuple):
    """What a task gives back.

    product: whatever the job has yet to put together, such as a thumbnail for a sheet.
    further_outcomes: those of the task's other outputs, if it has more than one.
    stops_the_run: whether the failure would only be met again by the tasks that follow.
    source: the picture that was used, if the work chose another than the task's own.
    """

    outcome: Outcome
    product: Any = None
    further_outcomes: tuple[Outcome, ...] = ()
    stops_the_run: bool = False
    source: PictureRef | None = None


class Task(NamedTuple):
    """The work on one picture or file, in a form that can be sent to another process.

    work: a function of the task and of a number of threads.
    source: a picture, or the path of a file.
    given_target: the output's path as the user would write it. `absolute_target` is for workers in another folder.
        Both are text, which takes a fraction of the memory of a Path.
    """

    work: Callable[["Task", int], Result]
    source: PictureRef | str
    given_target: str | None = None
    absolute_target: str | None = None

    def writing_to(self, target: Path) -> "Task":
        given = str(target)
        absolute = given if target.is_absolute() else str(target.absolute())
        return self._replace(given_target=given, absolute_target=absolute)

    @property
    def ref(self) -> PictureRef:
        assert isinstance(self.source, PictureRef)
        return self.source

    @property
    def name(self) -> str:
        return printable(self.source) if isinstance(self.source, str) else self.source.name

    @property
    def target(self) -> Path:
        """The path by which the output is opened."""
        assert self.absolute_target
        return long_path(Path(self.absolute_target))

    @property
    def output(self) -> Path:
        """The path by which an outcome names the output."""
        assert self.given_target
        return Path(self.given_target)

    def files(self) -> set[str]:
        """The files that the task's source is read from."""
        return {self.source} if isinstance(self.source, str) else self.source.files()

    def outcome(self, status: Status, reason: Reason, **fields: Any) -> Outcome:
        path = real_path(self.source) if isinstance(self.source, str) else self.source.byte_source.path
        target = None if self.given_target is None else self.output
        return Outcome(self.name, status, reason=reason, source_path=path, target=target, **fields)


class OutputError(Exception):
    """A failure of an output, which says nothing about the source. Any other OSError in a task is the source's."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(explain(cause))
        self.stops_the_run = cause.errno in _ERRORS_THAT_STOP_A_RUN


@contextlib.contextmanager
def classify_write_errors() -> Iterator[None]:
    """Marks a block that touches only outputs, so that an error of the system in it becomes an OutputError."""
    try:
        yield
    except BrokenPipeError:
        raise  # the reader has gone, which ends a command quietly
    except OSError as error:
        raise OutputError(error) from None


def result_or_failure(name: str, work: Callable[[], Result]) -> Result:
    """The work's result, or else its error as a failure of the source with this name. One error must not end a job."""
    stops_the_run = False
    try:
        return work()
    except OutputError as error:
        reason, detail, stops_the_run = Reason.CANNOT_WRITE, f"{name}: {error}", error.stops_the_run
    except BrokenPipeError:
        raise
    except (PhotoCDError, OSError) as error:
        reason, detail = Reason.UNREADABLE, explain_about(error, name)
    except MemoryError as error:
        reason, detail = Reason.NO_MEMORY, explain(error)
    except Exception as error:
        reason, detail = Reason.WORKER_FAILED, f"{type(error).__name__}: {explain(error)}"
    return Result(Outcome(name, "failed", reason=reason, detail=printable(detail)), stops_the_run=stops_the_run)


def perform(task: Task, threads: int, *, with_checksums: bool = False, stop_file: str | None = None) -> Result | None:
    """Does a task. Returns None, and does nothing, if the run has made its `stop_file`."""
    if stop_file and os.path.exists(stop_file):
        return None
    result = result_or_failure(task.name, lambda: task.work(task, threads))
    outcome = result.outcome
    if outcome.status == "failed" and not (outcome.source_path or outcome.findings):
        outcome = task.outcome("failed", outcome.reason, detail=outcome.detail)
    if with_checksums:
        outcome = _add_checksums(task._replace(source=result.source or task.source), outcome)
    further = tuple(
        replace(other, sha256=outcome.sha256, extension_sha256=outcome.extension_sha256)
        for other in result.further_outcomes
    )
    return result._replace(outcome=outcome, further_outcomes=further, source=None)


def _add_checksums(task: Task, outcome: Outcome) -> Outcome:
    """A file that cannot be read gets no checksum. The outcome has the cause already."""
    with contextlib.suppress(PhotoCDError, OSError):
        source = file_source(task.source) if isinstance(task.source, str) else task.source.byte_source
        outcome = replace(outcome, sha256=outcome.sha256 or sha256(source))
        if not isinstance(task.source, str):
            outcome = replace(outcome, extension_sha256=extension_sha256(task.source.extension))
    with contextlib.suppress(PhotoCDError, OSError):
        if outcome.output and task.absolute_target and not outcome.output_sha256:
            outcome = replace(outcome, output_sha256=file_sha256(task.target))
    return outcome
