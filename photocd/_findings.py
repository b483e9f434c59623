"""What damage was found, and how it is reported."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ._errors import CodeTableError, DamageError, DamageWarning, ExtensionError, TruncatedError
from ._levels import Level, title
from ._text import abridged, numbered


@dataclass(frozen=True)
class Finding:
    """One piece of damage. `str(finding)` is a line for a person.

    `rows` are rows of `plane` as stored. `sectors` count from the start of the Image Pac, or of the
    64Base data file that the message names. A `harmless` finding costs no pixel.
    """

    kind: str
    message: str
    level: Level | None = None
    plane: str | None = None
    rows: tuple[int, ...] = ()
    sectors: tuple[int, ...] = ()
    harmless: bool = False

    def __str__(self) -> str:
        where = [
            title(self.level) if self.level else "",
            self.plane or "",
            numbered("row", self.rows) if self.rows else "",
            f"({numbered('sector', self.sectors)})" if self.sectors else "",
        ]
        place = " ".join(filter(None, where))
        return f"{place}: {self.message}" if place else self.message


def finding_record(finding: Finding) -> dict[str, Any]:
    """The finding as JSON values."""
    return asdict(finding) | {"level": finding.level and finding.level.value, "text": str(finding)}


def summary(findings: Sequence[Finding]) -> str:
    return abridged([str(finding) for finding in findings], 4, "; ")


def damage_error(name: str, findings: Sequence[Finding]) -> DamageError:
    by_kind = {"truncated": TruncatedError, "code-table": CodeTableError, "extension": ExtensionError}
    cause = next((by_kind[f.kind] for f in findings if f.kind in by_kind), DamageError)
    error = cause(f'{name} is damaged: {summary(findings)}. on_damage="conceal" saves what is left.')
    error.findings = tuple(findings)
    return error


def warn_of_damage(name: str, findings: Sequence[Finding], stacklevel: int) -> None:
    warning = DamageWarning(f"{name} is damaged: {summary(findings)}")
    warning.findings = tuple(findings)
    warnings.warn(warning, stacklevel=stacklevel + 1)
