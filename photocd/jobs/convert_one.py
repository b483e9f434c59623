"""Converts one picture, unless its output is already there."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from ..core.levels import Level
from ..core.options import Options
from ..core.text import printable
from ..pictures.layout import FileBytes
from ..reader.decoder import Decoder, open_picture
from ..storage.files import atomic_write
from .conversion import Conversion, prepare
from .dates import Dating, file_time
from .outcome import Outcome, Reason, Status
from .provenance.stamp import Stamp, State
from .request import Request
from .task import Result, Task, writing

if TYPE_CHECKING:
    from .edits import Edits
    from .provenance.existing import Verdict
    from .provenance.unsealed import Recorded

_REMARKS = {
    State.TAGS_EDITED: "has tags that were edited after it was written, and is kept as it is",
    State.UNKNOWN: "is from an earlier release, and nothing shows whether it has changed since",
}


class ConvertOne(NamedTuple):
    """The work of one picture's task. `recorded` is what the record says of its output. A `stream` stands for that."""

    request: Request
    edits: Edits | None = None
    overwrite: bool = False
    update: bool = False
    recorded: Recorded | None = None
    stream: IO[bytes] | None = None
    estimate: Options | None = None
    hashed: bool = False

    def convert(self, task: Task, threads: int) -> Result:
        with open_picture(task.ref) as pac:
            return Result(self.save(task, prepare(pac, self.request_for(pac), threads)))

    def request_for(self, pac: Decoder) -> Request:
        edit, request = self.edits.for_picture(pac) if self.edits else {}, self.request
        # An edit's numbers were judged by eye as they stand, and would look different beside the estimate's.
        if self.estimate and edit.keys().isdisjoint(self.estimate):
            request = request.restored(self.estimate)
        request = request.edited(edit)
        date = request.caption.date
        return request._replace(taken=Dating(date).time_of(pac.ref, None)) if date else request

    def save(self, task: Task, conversion: Conversion) -> Outcome:
        if self.stream:
            conversion.write_to_stream(self.stream)
            return _written(task, conversion)
        may_replace = self.overwrite or os.path.islink(task.target)
        if not self.overwrite and task.target.is_file():
            from .provenance.existing import STALE, judge

            with task.target.open("rb") as existing:
                verdict = judge(FileBytes(existing), conversion, self.recorded)
            if not (may_replace := self.update and verdict.reason in STALE and verdict.state is State.UNCHANGED):
                return self._kept(task, conversion, verdict)
        time = conversion.request.taken and file_time(conversion.request.taken)
        with writing(), atomic_write(task.target, only_if_new=not may_replace, time=time or None) as file:
            conversion.write(file)
            sha256 = _checksum(file) if self.hashed else None  # while the disk is still busy with it
        return replace(_written(task, conversion), output_sha256=sha256)

    def _kept(self, task: Task, conversion: Conversion, verdict: Verdict) -> Outcome:
        from .provenance.existing import STALE

        reason, state, old, detail = verdict
        if old is None:
            return task.outcome("failed", reason)
        is_this_copy = reason not in (Reason.BETTER_COPY, Reason.WORSE_COPY) and old.level == conversion.stamp.level
        findings = tuple(conversion.findings) if is_this_copy else ()
        status: Status = (
            "failed" if reason is Reason.OTHER_COPY else "damaged" if old.concealed or findings else "skipped"
        )
        remarks = (printable(f"{task.named} {_REMARKS[state]}"),) if state in _REMARKS else ()
        if state is not State.UNCHANGED and (reason in STALE or (reason, state) == (Reason.UP_TO_DATE, State.UNKNOWN)):
            status = "failed" if self.update or reason is Reason.UP_TO_DATE else status
            reason, remarks = Reason.OUTPUT_EDITED if state is State.TAGS_EDITED else Reason.OUTPUT_UNKNOWN, ()
        outcome = task.outcome(status, reason, detail=detail, remarks=remarks)
        return outcome if status == "failed" else _as_stamped(replace(outcome, findings=findings), old)


def _checksum(file: IO[bytes]) -> str:
    from .provenance.checksums import open_file_sha256

    return open_file_sha256(file)


def _written(task: Task, conversion: Conversion) -> Outcome:
    findings = tuple(conversion.findings)
    outcome = task.outcome("damaged", Reason.DAMAGED) if findings else task.outcome("converted", Reason.DONE)
    return _as_stamped(replace(outcome, findings=findings, written=True), conversion.stamp)


def _as_stamped(outcome: Outcome, stamp: Stamp) -> Outcome:
    """The outcome of a file that is there, with what that was made with."""
    tone, output = str(stamp.options.get("tone")).partition(" ")[0], outcome.target and Path(outcome.target)
    text = stamp._replace(digests="").as_json()
    return replace(outcome, output=output, level=Level(stamp.level), tone=tone, options=stamp.options, stamp=text)
