"""The best planes that a damaged Image Pac allows: each level is healed before the next is built on it."""

import numpy as np

from ..core.arrays import Array, Planes
from ..core.levels import PLAIN_LEVELS, Level, levels_under
from ..imagepac.pyramid import doubled
from .examination import Examination
from .filters import enlarged
from .healing import Above, Below, Healer
from .plain_checks import MID_GREY
from .plain_levels import BASE, MIDDLE, SMALL, as_planes


def salvage(examined: Examination, top: Level, threads: int) -> Planes:
    plain, *streams = levels_under(top)
    index = PLAIN_LEVELS.index(plain)
    planes = base = as_planes(examined.plain.samples[index])
    if examined.plain.lost[index].any():
        planes = base = Planes(*(_plain_pyramid(examined, plane)[index] for plane in range(3)))
    for level in streams:
        scan, below = examined.stream(level), planes
        planes = scan.stream.recompose(scan.starts, below, threads)[0]
        for number in range(len(scan.stream.tables)):
            if (lost := ~scan.sound_rows(number)).any():
                source = base[number] if number else below.y  # 4Base has no chroma of its own
                belows = [Below(source, np.zeros(source.shape, bool), examined.chain(number))]
                above = _above(examined, Level.X16_BASE, 0) if level is Level.X4_BASE else None
                healer = Healer(doubled(below[number]), belows, above)
                healer.heal(planes[number], np.broadcast_to(lost[:, None], planes[number].shape))
    return planes


def _above(examined: Examination, level: Level, plane: int) -> Above | None:
    if level > examined.stored.attributes.top:
        return None
    scan = examined.stream(level)
    return Above(lambda rows: scan.residuals(plane, rows), scan.sound_rows(plane), examined.chain(plane))


def _plain_pyramid(examined: Examination, number: int) -> list[Array]:
    """One plane of the three plain levels. The smaller two follow exactly from Base, wherever that is sound."""
    levels = examined.plain
    small, middle, base = pyramid = [as_planes(samples)[number] for samples in levels.samples]
    lost = [as_planes(mask)[number] for mask in levels.lost]
    only_in_small = lost[MIDDLE] & lost[BASE][::2, ::2] & ~enlarged(lost[SMALL])

    def remake_from_base() -> None:
        np.copyto(middle, levels.rule(base), where=lost[MIDDLE])
        np.copyto(small, levels.rule(middle), where=lost[SMALL])
        np.copyto(middle, doubled(small), where=only_in_small)

    if lost[BASE].any():
        _interpolate_columns(base, lost[BASE], MID_GREY[number])
        remake_from_base()
        guess = doubled(middle)
        np.copyto(base, guess, where=lost[BASE])
        belows = [Below(middle, lost[MIDDLE], (levels.rule,))]
        belows += [Below(small, lost[SMALL], (levels.rule,) * 2)] if lost[MIDDLE].any() else []
        above = _above(examined, Level.X16_BASE if number else Level.X4_BASE, number)
        Healer(guess, belows, above).heal(base, lost[BASE])
    remake_from_base()
    return pyramid


def _interpolate_columns(plane: Array, lost: Array, grey: int) -> None:
    """Fills the lost samples with a straight line down each column between sound samples, or else with grey.

    This is the last resort, for when no other level has anything for that place.
    """
    rows = np.arange(len(plane), dtype=np.int16)[:, None]
    before = np.maximum.accumulate(np.where(lost, -1, rows))[lost]
    after = np.minimum.accumulate(np.where(lost, len(plane), rows)[::-1])[::-1][lost]
    at, columns = np.nonzero(lost)
    first, last = plane[before, columns].astype(float), plane[after % len(plane), columns]
    between = first + (last - first) * (at - before) / (after - before)
    plane[lost] = np.where((before < 0) | (after == len(plane)), grey, np.rint(between))
