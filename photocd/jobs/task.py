"""Converts one picture, unless its output is already there."""

import errno
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ..core.errors import PhotoCDError
from ..core.findings import summary
from ..core.levels import Level
from ..core.text import explain, explain_about, printable
from ..reader.decoder import open_picture
from ..storage.byte_sources import ByteSource, chunks, file_source
from ..storage.files import atomic_write
from .dates import file_time
from .making import Making, Task
from .outcome import Outcome
from .stamp import Stamp

#: What the next picture would only meet again.
_NO_WAY_TO_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)


class Result(NamedTuple):
    outcome: Outcome
    stops_the_run: bool = False


def failure(task: Task, message: str | None = None) -> Outcome:
    return Outcome(task.ref.name, "failed", message=message, source_path=task.ref.byte_source.path)


def perform(task: Task, threads: int = 1) -> Result:
    """Never raises: one bad file must not stop the rest."""
    outcome, name = failure(task), task.ref.name
    try:
        if task.request.hashed:
            outcome = replace(outcome, sha256=sha256(task.ref.byte_source))
        with open_picture(task.ref) as pac:
            outcome = _convert(Making(task.edited(pac), pac, threads), outcome)
        if task.request.hashed and outcome.output:
            outcome = replace(outcome, output_sha256=sha256(file_source(task.target)))
        return Result(outcome)
    except _CannotWrite as error:
        return Result(replace(outcome, message=f"{name}: {error}"), stops_the_run=True)
    except (PhotoCDError, OSError) as error:
        message = explain_about(error, name)
    except Exception as error:
        message = f"{name}: {type(error).__name__}: {printable(explain(error))}"
    return Result(replace(outcome, status="failed", message=message))


class _CannotWrite(Exception):
    pass


def _convert(making: Making, outcome: Outcome) -> Outcome:
    task, may_replace = making.task, making.task.request.overwrite
    if not may_replace and task.target.is_file():
        from .existing import judge

        verdict = judge(making)
        if not (may_replace := verdict.stale and task.request.update):
            findings = making.findings if verdict.of_this_copy else []
            said = [_damage(making)] if findings else []
            said += [f"{making.name}: {task.output} {verdict.said}"] if verdict.said else []
            output = None if verdict.status == "failed" else task.output
            outcome = replace(outcome, status=verdict.status, output=output, findings=tuple(findings))
            return _as_stamped(outcome, verdict.stamp, said)
    try:
        time = file_time(task.taken) if task.taken else None
        with atomic_write(
            task.target, only_if_new=not may_replace and not os.path.islink(task.target), time=time
        ) as file:
            making.write(file)
    except OSError as error:
        raise _CannotWrite(printable(explain(error))) if error.errno in _NO_WAY_TO_WRITE else error from None
    findings = making.findings
    outcome = replace(outcome, status="damaged" if findings else "converted", output=task.output, written=True)
    return _as_stamped(replace(outcome, findings=tuple(findings)), making.stamp, [_damage(making)] if findings else [])


def _damage(making: Making) -> str:
    is_harmless = all(finding.harmless for finding in making.findings)
    effect = "no pixel is lost" if is_harmless else f"concealed in {making.task.output}"
    return f"{making.name} is damaged ({effect}): {summary(making.findings)}"


def _as_stamped(outcome: Outcome, stamp: Stamp | None, said: Iterable[str]) -> Outcome:
    outcome = replace(outcome, message=printable(". ".join(said)) or None)
    if stamp is None:
        return outcome
    tone = str(stamp.options.get("tone")).partition(" ")[0]
    return replace(outcome, level=Level(stamp.level), tone=tone, options=stamp.options)


def sha256(byte_source: ByteSource) -> str | None:
    """Of the whole file, where the picture lies in a wrapper."""
    import hashlib

    digest, byte_source = hashlib.sha256(), byte_source.wrapper or byte_source
    for chunk in chunks(byte_source):
        digest.update(chunk)
    return digest.hexdigest() if byte_source.size else None
