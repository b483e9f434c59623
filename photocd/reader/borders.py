"""Finds a flat frame around a picture. In doubt it finds none, since a sky or a backdrop is flat too."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.framing import Box
from ..imagepac.pyramid import doubled

# A border's width, as a share of the picture. The wider it is, the more it needs the other sides to agree.
_WIDEST_ALONE, _WIDEST_IN_A_FRAME, _WIDEST_BAR = 0.05, 0.15, 0.35
_MOST_GRAIN = 2.5  # standard deviation, in codes
_DUST = 0.01  # the share of a flat line that may stray
_STRAIGHT = 0.4  # the share of the line inside a border that must stand out from it
_RINGING, _BLUR = 6, 3  # lines that an edge disturbs, through the chroma's filter, and over which it rises
# Left, top, right and bottom, in lines. In a larger level the edge may lie part of a line further in, and most of all
# on the far sides, since a sample stands at the start of its pixel.
_MARGINS = (0.45, 0.45, 0.75, 0.75)


class _Border(NamedTuple):
    """The border along one side.

    `lines` (N, length, 3) run inwards from one side. The first `depth` are within `tolerance` of `shade`.
    """

    lines: Array
    shade: Array
    tolerance: float
    depth: int

    @property
    def share(self) -> float:
        return self.depth / len(self.lines)

    def matches(self, other: "_Border") -> bool:
        return bool(np.abs(self.shade - other.shade).max() <= self.tolerance + other.tolerance)


def inside_frame(planes: Planes) -> Box:
    """The part of the stored picture that is not frame."""
    ycc = np.dstack([planes.y, doubled(planes.c1), doubled(planes.c2)])
    columns = ycc.swapaxes(0, 1)
    borders = [_flat_border(lines) for lines in (columns, ycc, columns[::-1], ycc[::-1])]
    cuts = [_cut(border, borders[1 - side % 2 :: 2]) for side, border in enumerate(borders)]
    left, top, right, bottom = (
        (cuts[side] + _MARGINS[side]) / len(border.lines) if _is_frame(side, borders, cuts) else 0
        for side, border in enumerate(borders)
    )
    return left, top, 1 - right, 1 - bottom


def _distance(lines: Array, shade: Array) -> Array:
    return np.asarray(np.abs(lines - shade).max(axis=-1))


def _flat_border(lines: Array) -> _Border:
    shade = np.median(lines[0], axis=0)
    grain = float(np.percentile(_distance(lines[0], shade), 95)) / 2
    tolerance, depth = 2 + 3 * min(grain, _MOST_GRAIN), 0
    while depth < len(lines) // 2 and np.mean(_distance(lines[depth], shade) > tolerance) <= _DUST:
        depth += 1
    return _Border(lines, shade, tolerance, depth)


def _cut(border: _Border, neighbours: list[_Border]) -> int:
    """The first line that is all picture, or 0 unless the border ends in a straight edge."""
    if not border.depth:
        return 0
    start, stop = (other.depth if other.share <= _WIDEST_BAR else 0 for other in neighbours)
    last_flat = border.depth - 1
    edge = border.lines[last_flat : last_flat + _RINGING + 2, start : border.lines.shape[1] - stop]
    distances = _distance(edge, border.shade)
    strengths = distances.mean(axis=1)
    rises = strengths[_BLUR:] - strengths[:-_BLUR]
    inside = int(np.argmax(rises)) + _BLUR
    is_sudden = rises.max() > strengths[-1] / 2  # a sky brightens by degrees
    if not is_sudden or np.mean(distances[inside] > border.tolerance + 2) < _STRAIGHT:
        return 0
    return last_flat + int(np.argmax(strengths >= 0.85 * strengths[inside]))


def _is_frame(side: int, borders: list[_Border], cuts: list[int]) -> bool:
    border, opposite, neighbours = borders[side], (side + 2) % 4, range(1 - side % 2, 4, 2)
    agreeing = {
        other
        for other in range(4)
        if cuts[other] and borders[other].share <= _WIDEST_BAR and border.matches(borders[other])
    }
    if side not in agreeing:
        return False
    if border.share <= _WIDEST_ALONE:
        return True
    # Beside a backdrop, a subject's straight side is no frame.
    beside = max((borders[other].share for other in neighbours if border.matches(borders[other])), default=0)
    if border.share <= _WIDEST_IN_A_FRAME:
        return beside <= _WIDEST_IN_A_FRAME and (opposite in agreeing or agreeing.issuperset(neighbours))
    is_centred = abs(border.share - borders[opposite].share) <= 0.01
    return beside <= _WIDEST_ALONE and opposite in agreeing and is_centred
