"""Finds the options that restore a faded roll."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterable

from ...colour.fading import Estimate, PictureSummary, estimate_fade, summarise
from ...core.errors import DiscError, PhotoCDError
from ...core.levels import PLANE_NAMES, Level
from ...core.options import Options
from ...core.text import counted
from ...disc.pictures import PictureRef
from ...reader.decoder import open_picture
from ..sources import Sources, scan_sources


def estimate(sources: Sources) -> Options:
    """The `exposure`, `balance`, `black` and `contrast` that undo the fade of these pictures, taken as one roll.

    Pictures that are blank or unreadable are left out. If all are, the options change nothing.
    If the cast may be the subject's own colour, the options correct less, and a UserWarning says so.
    """
    opened = scan_sources(sources)
    if failure := next((source.failure for source in opened if source.failure), None):
        raise DiscError(failure)
    found, count = estimate_roll(ref for source in opened for ref in source.contents.pictures)
    if found.is_doubtful:
        warnings.warn(describe_estimate(found, count), stacklevel=2)
    return found.options


def estimate_roll(refs: Iterable[PictureRef]) -> tuple[Estimate, int]:
    """The estimate, and the number of pictures that it rests on."""
    roll = [found for ref in refs if (found := _summary(ref)) is not None]
    return estimate_fade(roll), len(roll)


def _summary(ref: PictureRef) -> PictureSummary | None:
    with contextlib.suppress(PhotoCDError, OSError), open_picture(ref) as pac:
        _, planes, findings = pac.decode(Level.BASE_16, 1, thorough=False)
        lost = [finding for finding in findings if finding.level is Level.BASE_16 and not finding.harmless]
        return summarise(planes, {row << (f.plane in PLANE_NAMES[1:]) for f in lost for row in f.rows})
    return None


def describe_estimate(found: Estimate, count: int) -> str:
    judged = f"judging by {counted(count, 'picture')}"
    if not found.is_doubtful:
        return f"{judged}, restored with {_as_flags(found.options)}"
    share = "none of it is applied"
    if found.trust:
        share = f"only {found.trust:.0%} of it is applied ({_as_flags(found.options)})"
    return (
        f"{judged}, the estimate is doubtful, since the cast may be the subject's own colour, and so {share}. "
        f"If the film has faded, try {_as_flags(found.in_full)}"
    )


def _as_flags(options: Options) -> str:
    """As the command line would take them."""
    words = {name: ",".join(map(str, v)) if isinstance(v, list) else str(v) for name, v in options.items()}
    return " ".join(f"--{name}={word}" for name, word in words.items())
