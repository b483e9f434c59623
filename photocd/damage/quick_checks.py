"""The quick checks that every read makes. A file that fails one is examined with care, and may yet prove sound."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from ..core.arrays import Array
from ..core.levels import PLAIN_LEVELS, Level, levels_under
from ..core.sectors import Fault
from ..imagepac.pyramid import reduced, subsampled
from ..imagepac.stored import Stored
from .filler import constant_sectors, isolated_constants


def compared_levels(top: Level, *, thorough: bool) -> tuple[Level, ...]:
    """The plain level that `top` is built on, and its reference. A small picture does not wait for Base to be read."""
    if top < Level.BASE:
        return PLAIN_LEVELS[:2]
    return PLAIN_LEVELS if thorough else PLAIN_LEVELS[1:]


def looks_sound(stored: Stored, top: Level, *, thorough: bool) -> bool:
    streams = levels_under(top)[1:]
    if any(len(stored.samples(s)) < stored.size(s) or isolated_constants(stored.samples(s)) for s in streams):
        return False
    if exact_rule(stored, compared_levels(top, thorough=thorough)) is None:
        return False
    return all(fault is Fault.CORRECTED for fault in list(stored.source.faults.values()))


def exact_rule(stored: Stored, levels: Sequence[Level]) -> Callable[[Array], Array] | None:
    """The reduction by which these plain levels follow from each other, if they are whole and do."""
    if any(len(stored.samples(level)) < stored.size(level) for level in levels):
        return None
    if constant_sectors(stored.samples(levels[0])):
        return None  # filler agrees with filler
    pyramid = map(stored.planes, levels)
    # Chroma first: it is the quickest to rule a reduction out.
    pairs = [pair for below, above in pairwise(pyramid) for pair in zip(below[::-1], above[::-1], strict=True)]
    for rule in (reduced, subsampled):
        if all(coarse.tobytes() == rule(fine).tobytes() for coarse, fine in pairs):
            return rule
    return None
