"""What became of a picture."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from ..core.findings import Finding, finding_record
from ..core.levels import Level
from ..core.version import VERSION

Status = Literal["converted", "damaged", "skipped", "failed"]


@dataclass(frozen=True)
class Outcome:
    """What became of one picture, or of a source that has trouble as a whole.

    source: its name, safe to print. `source_path` is absolute and unescaped, and can be given as a source again.
    status: "converted"; "damaged", but converted as far as it goes; "skipped", as a sound output exists; or "failed".
    level, tone, options: what the output was made with, if that is known.
    sha256, output_sha256: those of the two files, if a record is kept.
    message: a line for a person, unless all went well.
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

    def as_dict(self) -> dict[str, Any]:
        """As JSON values: one line of the record."""
        return vars(self) | {
            "output": self.output and str(self.output),
            "level": self.level and self.level.value,
            "findings": [finding_record(finding) for finding in self.findings],
            "time": self.time.isoformat(timespec="seconds"),
        }
