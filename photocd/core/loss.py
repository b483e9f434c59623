"""What damage means for a picture, in words for someone who does not know the format."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

from .findings import Finding, FindingKind
from .levels import PLANE_NAMES, Level

_THIN = 0.1  # of the picture's height


class Condition(enum.StrEnum):
    """The state of a picture as a whole."""

    WHOLE = "whole"
    MENDED = "mended"
    HEALED = "healed"
    CUT_SHORT = "cut short"
    LOST = "lost"


class Loss(NamedTuple):
    """A picture's condition, and a sentence on it unless it is whole."""

    condition: Condition
    words: str = ""


LOST = Loss(Condition.LOST, "No picture can be read from this file.")


def loss_of(findings: Sequence[Finding]) -> Loss:
    """The loss that the findings from decoding one level amount to."""
    lost = [finding for finding in findings if not finding.harmless and finding.kind is not FindingKind.HEADER]
    if not findings:
        return Loss(Condition.WHOLE)
    if not lost:
        has_header = all(finding.harmless for finding in findings)
        what = "The file has damage" if has_header else "The notes on the film and the scan are damaged"
        return Loss(Condition.MENDED, f"{what}, but the picture is whole.")
    lowest = min((finding.level for finding in lost if finding.level), default=None)
    if lowest is None:
        return Loss(Condition.MENDED, "The file has damage, but none can be found in the picture.")
    there = [finding for finding in lost if finding.level is lowest]
    detail = "only the finest detail is lost" if lowest >= Level.X16_BASE else "only a small version survives"
    if any(finding.kind is FindingKind.TRUNCATED for finding in there):
        return Loss(Condition.CUT_SHORT, f"The file is cut short, so {detail}.")
    if not all(finding.rows for finding in there):
        return Loss(Condition.CUT_SHORT, f"Part of the file cannot be read, so {detail}.")
    rows = {row for f in there for n in f.rows for row in ((2 * n, 2 * n + 1) if f.plane in PLANE_NAMES[1:] else (n,))}
    part = "a thin band" if len(rows) <= _THIN * lowest.size[1] else "a large part"
    what = f"the fine detail of {part}" if lowest > Level.BASE else part
    return Loss(Condition.HEALED, f"Healed: {what} was lost, and has been filled in.")
