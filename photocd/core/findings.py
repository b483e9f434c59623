"""What damage was found, and how it is reported."""

import enum
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from .errors import PhotoCDError
from .levels import Level, title
from .text import abridged, numbered

REPAIR_FIRST = "Mend it with `photocd repair`, and rewrite the result"


class FindingKind(enum.StrEnum):
    """The sign by which damage shows. The manual's page on damage explains each."""

    BLANK = "blank"
    FOREIGN = "foreign"
    CHANGED = "changed"
    CHECK_CODE = "check-code"
    BROKEN = "broken"
    MISSING = "missing"
    REPEATED = "repeated"
    CODE_TABLE = "code-table"
    TRUNCATED = "truncated"
    HEADER = "header"
    EXTENSION = "extension"
    ARCHIVE = "archive"
    COPY = "copy"
    POINTERS = "pointers"
    DISPUTED = "disputed"
    DISC = "disc"


@dataclass(frozen=True)
class Finding:
    """One piece of damage. `str(finding)` is a line for a person.

    `rows` are rows of `plane` as stored. `sectors` count from the start of `file`, such as a data file of a 64Base
    extension; if that is None, of the Image Pac. A `harmless` finding costs no pixel.
    """

    kind: FindingKind
    message: str
    level: Level | None = None
    plane: str | None = None
    rows: tuple[int, ...] = ()
    sectors: tuple[int, ...] = ()
    harmless: bool = False
    file: str | None = None

    def __str__(self) -> str:
        where = [
            title(self.level) if self.level else "",
            self.plane or "",
            numbered("row", self.rows) if self.rows else "",
            f"({numbered('sector', self.sectors)})" if self.sectors else "",
        ]
        place = " ".join(filter(None, where))
        return f"{place}: {self.message}" if place else self.message


class DamageError(PhotoCDError):
    """Part of the file is lost. `findings` says which part, if a picture can still be had."""

    findings: tuple[Finding, ...] = ()


class TruncatedError(DamageError):
    """The file is cut short."""


class CodeTableError(DamageError):
    """A Huffman code table is broken."""


class ExtensionError(DamageError):
    """The 64Base extension is incomplete or makes no sense."""


class DamageWarning(UserWarning):
    """Damage was met and a picture returned all the same. `findings` lists it."""

    findings: tuple[Finding, ...] = ()


def finding_record(finding: Finding) -> dict[str, Any]:
    """The finding as JSON values."""
    return asdict(finding) | {
        "kind": str(finding.kind),
        "level": finding.level and finding.level.value,
        "text": str(finding),
    }


def summary(findings: Sequence[Finding]) -> str:
    return abridged([str(finding) for finding in findings], 4, "; ")


def damage_error(
    name: str, findings: Sequence[Finding], advice: str = 'on_damage="conceal" saves what is left'
) -> DamageError:
    by_kind = {
        FindingKind.TRUNCATED: TruncatedError,
        FindingKind.CODE_TABLE: CodeTableError,
        FindingKind.EXTENSION: ExtensionError,
    }
    cause = next((by_kind[f.kind] for f in findings if f.kind in by_kind), DamageError)
    error = cause(f"{name} is damaged: {summary(findings)}. {advice}.")
    error.findings = tuple(findings)
    return error


def warn_of_damage(name: str, findings: Sequence[Finding]) -> None:
    """The warning points at the line that called into the library, by whatever way."""
    warning = DamageWarning(f"{name} is damaged: {summary(findings)}")
    warning.findings = tuple(findings)
    depth, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "photocd":
        depth, frame = depth + 1, frame.f_back
    warnings.warn(warning, stacklevel=depth)
