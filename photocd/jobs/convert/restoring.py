"""Finds the options that restore a faded roll."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

from ...colour.fading import PictureSummary, estimate_fade, summarise
from ...core.errors import DiscError, PhotoCDError
from ...core.levels import PLANE_NAMES, Level
from ...core.options import Options
from ...disc.pictures import PictureRef
from ...reader.decoder import open_picture
from ..sources import Sources, scan_sources


def estimate(sources: Sources) -> Options:
    """The `exposure`, `balance`, `black` and `contrast` that undo the fade of these pictures, taken as one roll.

    Pictures that are blank or unreadable are left out. If all are, the options change nothing.
    """
    opened = scan_sources(sources)
    if failure := next((source.failure for source in opened if source.failure), None):
        raise DiscError(failure)
    return estimate_roll(ref for source in opened for ref in source.contents.pictures)[0]


def estimate_roll(refs: Iterable[PictureRef]) -> tuple[Options, int]:
    """The options, and the number of pictures that they rest on."""
    roll = [found for ref in refs if (found := _summary(ref)) is not None]
    return estimate_fade(roll), len(roll)


def _summary(ref: PictureRef) -> PictureSummary | None:
    with contextlib.suppress(PhotoCDError, OSError), open_picture(ref) as pac:
        _, planes, findings = pac.decode(Level.BASE_16, 1, thorough=False)
        lost = [finding for finding in findings if finding.level is Level.BASE_16 and not finding.harmless]
        return summarise(planes, {row << (f.plane in PLANE_NAMES[1:]) for f in lost for row in f.rows})
    return None


def as_flags(options: Options) -> str:
    """As the command line would take them."""
    words = {name: ",".join(map(str, v)) if isinstance(v, list) else str(v) for name, v in options.items()}
    return " ".join(f"--{name}={word}" for name, word in words.items())
