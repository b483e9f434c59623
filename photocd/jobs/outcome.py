"""What became of a picture, as data."""

import enum
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from ..core.findings import Finding, finding_record
from ..core.levels import Level
from ..core.version import VERSION

Status = Literal["converted", "damaged", "skipped", "failed", "sound"]


class Reason(enum.StrEnum):
    """Why an Outcome has its status. The manual's page on batches explains each."""

    DONE = "done"
    DAMAGED = "damaged"
    MENDED = "mended"
    STILL_DAMAGED = "still-damaged"
    WITHDRAWN = "withdrawn"
    # A file already has the output's name.
    UP_TO_DATE = "up-to-date"
    OTHER_OPTIONS = "other-options"
    OTHER_SCAN_DATA = "other-scan-data"
    BETTER_COPY = "better-copy"
    WORSE_COPY = "worse-copy"
    OTHER_COPY = "other-copy"
    OTHER_PICTURE = "other-picture"
    OUTPUT_EDITED = "output-edited"
    OUTPUT_CHANGED = "output-changed"
    OUTPUT_UNKNOWN = "output-unknown"
    OUTPUT_EXISTS = "output-exists"
    OUTPUT_IS_INPUT = "output-is-input"
    # Nothing could be done.
    UNREADABLE = "unreadable"
    NEEDS_REPAIR = "needs-repair"
    DISC_PROBLEM = "disc-problem"
    NAME_TAKEN = "name-taken"
    LOCKED = "locked"
    CANNOT_WRITE = "cannot-write"
    NO_MEMORY = "no-memory"
    WORKER_FAILED = "worker-failed"
    # Files differ from a record.
    NOT_AS_RECORDED = "not-as-recorded"
    TAGS_EDITED = "tags-edited"
    RECORDED_FAULT = "recorded-fault"


@dataclass(frozen=True)
class Outcome:
    """What became of one picture, or of a source that has trouble as a whole.

    source: its name, safe to print. `source_path` is absolute and unescaped, and can be given as a source again.
    status: "converted"; "damaged", but done as far as it goes; "skipped", as a sound output exists; "failed";
        or, from `verify`, "sound".
    reason: why it has that status. `detail` has what the reason leaves open, such as the cause of an error.
    output: the file that holds the picture, if there is one. `target` is the name that it was to have in any case.
    level, tone, options: what the output was made with, if that is known. `stamp` has all that the output notes.
    sha256, extension_sha256, output_sha256: the files' checksums, if a record is kept.
    message: a line for a person, unless all went well.
    remarks: lines that are worth saying but are no fault. Those on the run as a whole come with its first outcome.
    written: whether this run wrote the output.
    """

    source: str
    status: Status
    output: Path | None = None
    level: Level | None = None
    tone: str | None = None
    findings: tuple[Finding, ...] = ()
    sha256: str | None = None
    message: str | None = None
    source_path: str | None = None
    output_sha256: str | None = None
    options: dict[str, Any] | None = field(default=None, hash=False)
    written: bool = False
    time: datetime = field(default_factory=lambda: datetime.now(UTC), compare=False)
    version: str = VERSION
    reason: Reason = Reason.DONE
    detail: str | None = None
    target: Path | None = None
    remarks: tuple[str, ...] = ()
    extension_sha256: str | None = None
    stamp: str | None = field(default=None, repr=False)

    def as_dict(self) -> dict[str, Any]:
        """Every field, as JSON values."""
        return vars(self) | {
            "output": self.output and str(self.output),
            "level": self.level and self.level.value,
            "findings": [finding_record(finding) for finding in self.findings],
            "time": self.time.isoformat(timespec="seconds"),
            "reason": self.reason.value,
            "target": self.target and str(self.target),
            "remarks": list(self.remarks),
        }
