"""The three plain levels side by side: what each says of the others, and which rule made them.

A level is held as its bytes lie in the file, so that masks and differences can be read by sector as well as by plane.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..codec.pyramid import doubled
from ..container.layout import PLAIN_SECTORS, interleave_plain, split_plain
from ..container.sectors import SECTOR
from ..container.stored import Stored
from ..core.arrays import Array, Planes
from ..core.levels import PLAIN_LEVELS
from .filler import CUT_SHORT, Cause, known_losses
from .filters import Step, shadow, spread
from .spares import should_have_copies

SMALL, MIDDLE, BASE = INDEXES = range(3)
#: A chunk lies in one row of one plane, and in one sector.
CHUNK = 32
_NEAR = 2  # codes by which another way of rounding may differ
_TEXTURE = 3  # codes; a row that varies less suits any filter
_FEWEST_ROWS = 8
_BY_SIZE = {len(sectors) * SECTOR: level for level, sectors in PLAIN_SECTORS.items()}


def as_planes(samples: Array) -> Planes:
    return split_plain(samples, _BY_SIZE[samples.size])


def by_plane(function: Callable[[Array], Array], samples: Array, times: int = 1) -> Array:
    for _ in range(times):
        samples = interleave_plain(Planes(*map(function, as_planes(samples))))
    return samples


def by_chunk(samples: Array) -> Array:
    """[sector, chunk, sample]"""
    return samples.reshape(-1, SECTOR // CHUNK, CHUNK)


def chunk_sums(samples: Array) -> Array:
    return np.asarray(np.einsum("scn->sc", by_chunk(samples), dtype=np.int16))


def in_chunk(mask: Array) -> Array:
    """Which chunks have a sample of the mask."""
    first, second, third, fourth = np.moveaxis(by_chunk(mask).view(np.uint64), 2, 0)  # far quicker than `any`
    return np.asarray(first | second | third | fourth != 0)


class Testimony(NamedTuple):
    """What one level expects of another, except where it is `blind`."""

    expected: Array
    blind: Array


class PlainLevels:
    """`lost` marks samples, and `causes` has the sectors that are lost as a whole, by their number in the file.

    `rule` made the levels, to within `tolerance` codes. That is None if the file follows no known rule.
    `excused` marks where Base/4 and Base disagree in a way that is no proof of damage.
    """

    def __init__(self, stored: Stored) -> None:
        self.samples: list[Array] = []
        self.lost: list[Array] = []
        self.causes: dict[int, Cause] = {}
        self.rule = Step.KODAK
        self.tolerance: int | None = None
        self.excused = np.zeros(len(PLAIN_SECTORS[PLAIN_LEVELS[MIDDLE]]) * SECTOR, bool)
        self.has_copies = should_have_copies(stored.source, stored.attributes)
        for index, (level, sectors) in enumerate(PLAIN_SECTORS.items()):
            data = stored.samples(level)
            self.samples.append(np.frombuffer(data.ljust(len(sectors) * SECTOR, b"\0"), np.uint8))
            self.lost.append(np.zeros(len(sectors) * SECTOR, bool))
            self.lost[-1][len(data) :] = True
            self.causes |= dict.fromkeys(sectors[len(data) // SECTOR :], CUT_SHORT)
            for number, cause in known_losses(stored.source, sectors).items():
                self.lose(index, number - sectors.start, cause)

    def lose(self, index: int, sector: int, cause: Cause | None) -> None:
        """`sector` counts from the level's first. Without a cause, only some unknown part of it is wrong."""
        self.lost[index][sector * SECTOR : (sector + 1) * SECTOR] = True
        if cause:
            self.causes.setdefault(PLAIN_SECTORS[PLAIN_LEVELS[index]][sector], cause)

    def testimony(self, witness: int, index: int, distrusted: Array | bool = False) -> Testimony:
        """From a finer level it is exact; from a coarser one it is good only for the mean of a chunk."""
        lost, steps = self.lost[witness] | distrusted, abs(witness - index)
        move, reach = (self.rule, shadow) if witness > index else (doubled, _doubled_mask)
        blind = by_plane(reach, lost, steps) if lost.any() else np.zeros_like(self.lost[index])
        return Testimony(by_plane(move, self.samples[witness], steps), blind)

    def discrepancy(self, finer: int, coarser: int) -> Array:
        """The finer level reduced, less the coarser one; zero where either is lost."""
        expected, blind = self.testimony(finer, coarser)
        return np.asarray((expected.astype(np.int16) - self.samples[coarser]) * ~(blind | self.lost[coarser]))

    def find_rule(self) -> None:
        """Damage leaves most rows as they were, while another filter changes nearly every row that has texture."""
        rules = [(*self._row_errors(rule), rule) for rule in (Step.KODAK, Step.EARLIER)]
        errors, textured, self.rule = max(rules, key=lambda tried: np.count_nonzero(tried[0] == 0))
        if textured.sum() >= _FEWEST_ROWS or not self.has_copies:
            errors = errors[textured]
        if not len(errors):
            self.tolerance = 0 if self.has_copies else None
        elif np.mean(errors == 0) >= (0.1 if self.has_copies else 0.75):
            self.tolerance = 0
        else:
            self.tolerance = _NEAR if self.has_copies and np.median(errors) <= _NEAR else None

    def _row_errors(self, rule: Step) -> tuple[Array, Array]:
        """The largest discrepancy of each row that can be checked, and whether it has texture."""
        self.rule, errors, textured = rule, [], []
        for coarser in (SMALL, MIDDLE):
            expected, blind = self.testimony(coarser + 1, coarser)
            sides = (expected, self.samples[coarser], blind | self.lost[coarser])
            for ours, theirs, unknown in zip(*map(as_planes, sides), strict=True):
                known = ~unknown.any(axis=1)
                errors.append(np.abs(ours.astype(np.int16) - theirs).max(axis=1)[known])
                textured.append((_has_texture(ours) & _has_texture(theirs))[known])
        return np.concatenate(errors), np.concatenate(textured)


def _doubled_mask(mask: Array) -> Array:
    return doubled(mask * np.uint8(255)) > 0


def _has_texture(plane: Array) -> Array:
    rises = np.abs(np.diff(plane.astype(np.int16), axis=0, prepend=plane[:1])).max(axis=1)
    return np.asarray((np.ptp(plane, axis=1) > _TEXTURE) | (rises > _TEXTURE))


def disputed_share(samples: Array, mismatch: Array, blind: Array | None = None) -> Array:
    """For each sector, the share of its chunks with a mismatch, which may be given at a coarser level.

    In a grey picture, chroma that agrees has no say: a sector of another grey picture would have the same.
    """
    while mismatch.size < samples.size:
        mismatch = by_plane(spread, mismatch)
    disputed, (luma, *chroma) = in_chunk(mismatch), as_planes(samples)
    heard = np.ones_like(disputed)
    if all(np.mean(plane == plane[len(plane) // 2, 0]) > 0.9 for plane in chroma) and np.mean(luma == luma[0, 0]) < 0.5:
        row_pair = 3 * luma.shape[1]
        heard = disputed | (np.arange(0, samples.size, CHUNK) % row_pair < row_pair * 2 // 3).reshape(disputed.shape)
    if blind is not None:
        heard &= ~in_chunk(blind)
    return np.asarray((disputed & heard).sum(axis=1) / np.maximum(heard.sum(axis=1), 1))
