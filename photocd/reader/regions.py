"""A part of a picture, from only the rows that it needs."""

import operator
from collections.abc import Sequence
from typing import Any

from ..core.arrays import Array
from ..core.errors import OptionError
from ..core.findings import Finding
from ..core.framing import Framing
from ..core.levels import PLANE_NAMES, Level
from .bands import Band, rows_needed
from .decoder import Decoder
from .renderer import Renderer


def part_of(renderer: Renderer, level: Level, box: Sequence[Any]) -> Renderer:
    """The renderer of a (left, top, right, bottom) in pixels of what another one gives."""
    width, height = renderer.size(level)
    try:
        left, top, right, bottom = map(operator.index, box)
    except (TypeError, ValueError):
        left = top = right = bottom = 0
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        raise OptionError(
            f"the region is {box!r:.80}; expected left, top, right and bottom, in pixels of {width} x {height}"
        )
    return renderer._replace(framing=renderer.framing.within(level.size, (left, top, right, bottom)))


def rows_shown(framing: Framing, level: Level) -> range:
    """The stored rows of a level that a framing shows."""
    _, top, _, bottom = framing.window(level.size)
    return range(top, bottom)


def render_band(band: Band, level: Level, renderer: Renderer, threads: int) -> Array:
    """What the renderer gives of a level, from a band that has the rows which it shows."""
    left, top, right, bottom = renderer.framing.window(level.size)
    height, width = band.planes.y.shape
    kept = (left / width, (top - band.top) / height, right / width, (bottom - band.top) / height)
    return renderer._replace(framing=renderer.framing.keeping(kept)).apply(band.planes, threads)


def sound_region(pac: Decoder, level: Level, renderer: Renderer, threads: int = 1) -> Array | None:
    """What the renderer gives of a level. None unless the rows that it shows prove sound on their own."""
    band = pac.band(level, rows_shown(renderer.framing, level))
    return band and render_band(band, level, renderer, threads)


def bearing_on(findings: list[Finding], level: Level, framing: Framing) -> list[Finding]:
    """The findings that cost a pixel of what the framing shows."""
    if not findings:
        return []
    needed = rows_needed(level, rows_shown(framing, level))

    def bears(finding: Finding) -> bool:
        if finding.level not in needed or not finding.rows:
            return finding.level is None or finding.level in needed
        luma, chroma = needed[finding.level]
        if finding.plane is None:  # its rows are those of luma, and stand for all planes
            luma = range(min(luma.start, 2 * chroma.start), max(luma.stop, 2 * chroma.stop))
        return not set(chroma if finding.plane in PLANE_NAMES[1:] else luma).isdisjoint(finding.rows)

    return [finding for finding in findings if not finding.harmless and bears(finding)]
