"""The three plain levels of a file, with masks of what is known to be wrong in them.

A level is held as its bytes lie in the file, so that masks and differences can be read by sector as well as by plane.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.levels import PLAIN_LEVELS
from ..core.sectors import SECTOR
from ..imagepac.layout import PLAIN_SECTORS
from ..imagepac.plain import interleave_plain, split_plain
from ..imagepac.pyramid import doubled
from ..imagepac.stored import Stored
from .filler import CUT_SHORT, Cause, cause_of, known_losses, whole_sectors
from .filters import Reduction, affected_by
from .redundancy import should_have_copies

SMALL, MIDDLE, BASE = INDEXES = range(3)
#: Each finer level with a coarser one that it can be compared with.
PAIRS = ((BASE, MIDDLE), (MIDDLE, SMALL), (BASE, SMALL))
#: A chunk is this many samples. It lies in one row of one plane, and in one sector.
CHUNK = 32
_BY_SIZE = {len(sectors) * SECTOR: level for level, sectors in PLAIN_SECTORS.items()}


def as_planes(samples: Array) -> Planes:
    return split_plain(samples, _BY_SIZE[samples.size])


def by_plane(function: Callable[[Array], Array], samples: Array, times: int = 1) -> Array:
    """A level with the function applied to each of its planes."""
    for _ in range(times):
        samples = interleave_plain(Planes(*map(function, as_planes(samples))))
    return samples


def by_chunk(samples: Array) -> Array:
    """A level as [sector, chunk, sample]."""
    return samples.reshape(-1, SECTOR // CHUNK, CHUNK)


def chunk_sums(samples: Array) -> Array:
    return np.asarray(np.einsum("scn->sc", by_chunk(samples), dtype=np.int16))


class Prediction(NamedTuple):
    """A level as another one predicts it. It is `invalid` where it rests on samples that may be wrong."""

    expected: Array
    invalid: Array


class PlainLevels:
    """The plain levels and their masks. Each list has an entry for Base/16, Base/4 and Base.

    `lost` marks the samples that are proven wrong, and `doubted` those of which one or another must be.
    `causes` has the sectors that are lost as a whole, by their number in the file.
    `rule` is the reduction that fits best, and `is_exact` says that the file is shown to follow it.
    """

    def __init__(self, samples: list[Array], has_copies: bool) -> None:
        self.samples, self.has_copies = samples, has_copies
        self.lost = [np.zeros(level.size, bool) for level in samples]
        self.doubted = [np.zeros(level.size, bool) for level in samples]
        self.causes: dict[int, Cause] = {}
        self.rule, self.is_exact = Reduction.KODAK, False

    def lose(self, index: int, sector: int, cause: Cause | None = None) -> None:
        """Marks a whole sector, counted from the level's first. By default its content gives the cause."""
        self.lost[index][sector * SECTOR : (sector + 1) * SECTOR] = True
        cause = cause or cause_of(whole_sectors(self.samples[index])[sector])
        self.causes.setdefault(PLAIN_SECTORS[PLAIN_LEVELS[index]][sector], cause)

    def unsound(self, index: int) -> Array:
        return np.asarray(self.lost[index] | self.doubted[index])

    def predict(self, reference: int, index: int) -> Prediction:
        """A level from a finer reference level by the rule, or roughly from a coarser one by doubling."""
        unsound, steps = self.unsound(reference), abs(reference - index)
        move, reach = (self.rule, affected_by) if reference > index else (doubled, _doubled_mask)
        invalid = by_plane(reach, unsound, steps) if unsound.any() else np.zeros_like(self.lost[index])
        return Prediction(by_plane(move, self.samples[reference], steps), invalid)

    def compare(self, finer: int, coarser: int) -> tuple[Array, Array]:
        """The finer level reduced, less the coarser one; and where both are believed. Elsewhere the first is 0."""
        expected, invalid = self.predict(finer, coarser)
        valid = ~(invalid | self.unsound(coarser))
        return (expected.astype(np.int16) - self.samples[coarser]) * valid, valid


def read_plain_levels(stored: Stored) -> PlainLevels:
    """The levels, with the losses that need no check: the end of a short file, and what the source gives up."""
    content = [stored.samples(level) for level in PLAIN_LEVELS]
    whole = [np.frombuffer(stored.samples(level).ljust(size, b"\0"), np.uint8) for size, level in _BY_SIZE.items()]
    levels = PlainLevels(whole, should_have_copies(stored.source, stored.attributes))
    for index, sectors in enumerate(PLAIN_SECTORS.values()):
        levels.lost[index][len(content[index]) :] = True
        levels.causes |= dict.fromkeys(sectors[len(content[index]) // SECTOR :], CUT_SHORT)
        for number, cause in known_losses(stored.source, sectors).items():
            levels.lose(index, number - sectors.start, cause)
    return levels


def _doubled_mask(mask: Array) -> Array:
    return doubled(mask * np.uint8(255)) > 0
