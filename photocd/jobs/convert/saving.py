"""The work of a conversion's task: it converts one picture, unless the output is already there."""

import contextlib
import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import IO, NamedTuple

from ...core.levels import Level
from ...core.options import Options
from ...core.text import printable
from ...disc.pictures import PictureRef
from ...pictures.layout import FileBytes
from ...reader.decoder import Decoder, open_picture
from ...storage.files import atomic_write
from ..engine.task import Result, Task, classify_write_errors
from ..metadata.dates import Dating, file_time
from ..metadata.edits import Edit, Edits
from ..outcome import Outcome, Reason, Status
from ..provenance.checksums import open_file_sha256
from ..provenance.existing import STALE, ExistingOutput, judge_existing
from ..provenance.record import RecordedOutput
from ..provenance.stamp import Stamp, State
from .conversion import Conversion, prepare_conversion
from .specification import OutputSpec

_TIME_STEP = 2  # seconds, which is the least that FAT can tell apart
_SAME_DATE = 3600  # seconds, by which making a file again and again may have moved its time
_REMARKS = {
    State.TAGS_EDITED: "has tags that were edited after it was written, and is kept as it is",
    State.UNKNOWN: "is from an earlier release, and nothing shows whether it has changed since",
}


class PictureSpec(NamedTuple):
    """A picture's specification, and what may still change it. Its edit can be found only once it is open."""

    spec: OutputSpec
    edits: Edits | None
    estimate: Options | None

    def resolve(self, pac: Decoder) -> OutputSpec:
        """The final specification, with the picture's own edit or else the estimate of its roll's fade."""
        return self.with_edit(self.edits.for_picture(pac) if self.edits else {}, pac.ref)

    def with_edit(self, edit: Edit, ref: PictureRef) -> OutputSpec:
        """The final specification of a picture whose edit is known."""
        spec = self.spec
        # An edit's numbers were judged by eye as they stand, and would look different beside the estimate's.
        if self.estimate and edit.keys().isdisjoint(self.estimate):
            spec = spec.with_estimate(self.estimate)
        spec = spec.with_edit(edit)
        if spec.caption.date:
            spec = replace(spec, taken=Dating(spec.caption.date).time_of(ref))
        return spec


class SavePolicy(NamedTuple):
    """What is done about a file that has an output's name, and whether a new output's checksum is wanted."""

    overwrite: bool
    update: bool
    with_checksum: bool


def convert_to_file(
    wanted: PictureSpec, policy: SavePolicy, recorded: RecordedOutput | None, task: Task, threads: int
) -> Result:
    with open_picture(task.ref) as pac:
        conversion = prepare_conversion(pac, wanted.resolve(pac), threads)
        return Result(save_conversion(task, conversion, policy, recorded))


def convert_to_stream(wanted: PictureSpec, stream: IO[bytes], task: Task, threads: int) -> Result:
    with open_picture(task.ref) as pac:
        conversion = prepare_conversion(pac, wanted.resolve(pac), threads)
        with classify_write_errors():
            conversion.write_to_stream(stream)
        return Result(_outcome_of_writing(task, conversion))


def save_conversion(
    task: Task, conversion: Conversion, policy: SavePolicy, recorded: RecordedOutput | None = None
) -> Outcome:
    """Writes the task's output, unless the file that has its name is to be kept.

    `recorded` is what the record says of that file.
    """
    with classify_write_errors():
        may_replace = policy.overwrite or os.path.islink(task.target)
        if not policy.overwrite and task.target.is_file():
            with task.target.open("rb") as file:
                judged_by, existing = _judge_output(FileBytes(file), conversion, recorded)
            may_replace = policy.update and existing.reason in STALE and existing.state is State.UNCHANGED
            if not may_replace:
                return _outcome_of_keeping(task, judged_by, existing, policy)
        time = _time_for(task.target, conversion.spec.taken)
        with atomic_write(task.target, only_if_new=not may_replace, time=time) as file:
            conversion.write(file)
            sha256 = open_file_sha256(file) if policy.with_checksum else None  # while the disk is busy with the file
    return replace(_outcome_of_writing(task, conversion), output_sha256=sha256)


def _time_for(target: Path, taken: datetime | None) -> float | None:
    """The modified time for an output. Backup programs go by it, so a file that is made again gets a later one."""
    if taken is None:
        return None
    time = file_time(taken)
    with contextlib.suppress(OSError):
        if -_TIME_STEP < (replaced := target.stat().st_mtime) - time < _SAME_DATE:
            return replaced + _TIME_STEP
    return time


def _judge_output(
    file: FileBytes, conversion: Conversion, recorded: RecordedOutput | None
) -> tuple[Conversion, ExistingOutput]:
    """How a file stands to the conversion, or to an earlier release's, if it was made from that release's level."""
    existing = judge_existing(file, conversion, recorded)
    if existing.reason is not Reason.UP_TO_DATE and (earlier := conversion.from_smallest_level()):
        as_earlier = judge_existing(file, earlier, recorded)
        if as_earlier.stamp and as_earlier.stamp.level == earlier.stamp.level:
            return earlier, as_earlier
    return conversion, existing


def _outcome_of_writing(task: Task, conversion: Conversion) -> Outcome:
    findings = tuple(conversion.findings)
    outcome = task.outcome("damaged", Reason.DAMAGED) if findings else task.outcome("converted", Reason.DONE)
    return _describe_output(replace(outcome, findings=findings, written=True), conversion.stamp)


def _outcome_of_keeping(task: Task, conversion: Conversion, existing: ExistingOutput, policy: SavePolicy) -> Outcome:
    reason, state, stamp, detail = existing
    if stamp is None:  # nothing shows that the file is an output of this picture
        return task.outcome("failed", reason)
    is_from_this_copy = reason not in (Reason.BETTER_COPY, Reason.WORSE_COPY) and stamp.level == conversion.stamp.level
    findings = tuple(conversion.findings) if is_from_this_copy else ()
    status: Status = "damaged" if stamp.concealed or findings else "skipped"
    remarks = (printable(f"{task.output} {_REMARKS[state]}"),) if state in _REMARKS else ()

    is_stale_but_touched = reason in STALE and state is not State.UNCHANGED
    is_unproven = reason is Reason.UP_TO_DATE and state is State.UNKNOWN
    if reason is Reason.OTHER_COPY or is_unproven or (is_stale_but_touched and policy.update):
        status = "failed"
    if is_stale_but_touched or is_unproven:
        reason, remarks = Reason.OUTPUT_EDITED if state is State.TAGS_EDITED else Reason.OUTPUT_UNKNOWN, ()
    outcome = task.outcome(status, reason, detail=detail, remarks=remarks)
    return outcome if status == "failed" else _describe_output(replace(outcome, findings=findings), stamp)


def _describe_output(outcome: Outcome, stamp: Stamp) -> Outcome:
    """The outcome of an output that is there, with what its stamp says it was made with."""
    tone = str(stamp.options.get("tone")).partition(" ")[0]  # without the checksum of a user's table
    text = stamp._replace(digests="").as_json()
    return replace(
        outcome, output=outcome.target, level=Level(stamp.level), tone=tone, options=stamp.options, stamp=text
    )
