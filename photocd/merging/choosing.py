"""Chooses each sector of a file from among its copies."""

import enum
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.sectors import SECTOR
from ..core.text import runs

_TRIED_TOGETHER = 3  # neighbouring sectors, since a row may need both of two to be right
_MOST_VARIANTS = 4


class Trust(enum.IntEnum):
    ABSENT = 0
    FILLER = 1
    BLAMED = 2  # as foreign, though with little around it to go by that may be unjust
    DOUBTED = 3  # a fault lies in it or nearby
    SOUND = 4
    CHECKED = 5  # by the disc's check code as well


class Version(NamedTuple):
    """A file as [sector, byte], with the trust of each sector."""

    sectors: Array
    trust: Array

    def padded(self, count: int) -> "Version":
        room = max(0, count - len(self.trust))
        return Version(np.pad(self.sectors[:count], ((0, room), (0, 0))), np.pad(self.trust[:count], (0, room)))


def as_sectors(data: bytes) -> Array:
    return np.frombuffer(data + bytes(-len(data) % SECTOR), np.uint8).reshape(-1, SECTOR)


#: How wrong the file is, as far as these sectors bear on it.
Cost = Callable[[Array, range], float]


class Choice:
    """The choice among the copies of one file.

    `merged` has the most trusted variant of each sector, and `open` the variants of those that are in question.
    """

    def __init__(self, versions: Sequence[Version], count: int) -> None:
        versions = [version.padded(count) for version in versions]
        trusts = np.array([version.trust for version in versions])
        self.merged = Version(np.zeros((count, SECTOR), np.uint8), trusts.max(axis=0))
        for index, version in enumerate(versions):
            best = (trusts.argmax(axis=0) == index) & (version.trust > Trust.ABSENT)
            self.merged.sectors[best] = version.sectors[best]
        differing = [(v.sectors != self.merged.sectors).any(axis=1) & (v.trust > Trust.ABSENT) for v in versions]
        self.open: dict[int, list[Array]] = {}
        for number in np.flatnonzero(np.any(differing, axis=0)).tolist():
            variants = _contenders([(version.sectors[number], int(version.trust[number])) for version in versions])
            self.merged.sectors[number] = variants[0]
            if len(variants) > 1:
                self.open[number] = variants

    def settle(self, within: range, cost: Cost, margin: float = 0) -> None:
        """Try the variants of these sectors. The cheapest stands, and stays in question only with rivals as cheap."""
        for run in runs(number for number in self.open if number in within):
            for start in range(run.start, run.stop, _TRIED_TOGETHER):
                self._settle(range(start, min(start + _TRIED_TOGETHER, run.stop)), cost, margin)

    def _settle(self, numbers: range, cost: Cost, margin: float) -> None:
        sectors, costs = self.merged.sectors, {}
        variants = [self.open.pop(number) for number in numbers]
        for picks in itertools.product(*(range(len(each)) for each in variants)):
            sectors[numbers] = [each[pick] for each, pick in zip(variants, picks, strict=True)]
            costs[picks] = cost(sectors, numbers)
        ranked = sorted(costs, key=costs.__getitem__)
        least = costs[ranked[0]]
        # A perfect fit needs no margin.
        rivals = [picks for picks in ranked if costs[picks] <= least + (margin if least else 0)]
        for index, number in enumerate(numbers):
            left = [variants[index][pick] for pick in dict.fromkeys(picks[index] for picks in rivals)]
            sectors[number] = left[0]
            if len(left) > 1:
                self.open[number] = left
        self.open = dict(sorted(self.open.items()))

    def settle_spare(self, number: int) -> None:
        """Settles a sector that is checked, and rebuilt, afterwards. Its unused bytes were written as zeros."""
        self.merged.sectors[number] = min(self.open.pop(number), key=lambda v: np.count_nonzero(v) or SECTOR + 1)

    def settle_padding(self, number: int, used: int) -> None:
        """Settles a sector whose variants agree in their first `used` bytes: padding was written as zeros."""
        variants = self.open.get(number, [])
        if variants and all(np.array_equal(variant[:used], variants[0][:used]) for variant in variants):
            self.merged.sectors[number] = min(self.open.pop(number), key=np.count_nonzero)


def _contenders(copies: list[tuple[Array, int]]) -> list[Array]:
    """The variants of a sector that deserve a trial, likeliest first."""
    best = max(trust for _, trust in copies)
    least = best - 1 if best in (Trust.SOUND, Trust.DOUBTED) else best
    standing = [(sector, trust) for sector, trust in copies if trust >= least]
    support: dict[bytes, list[int]] = {}
    for sector, trust in standing:
        support.setdefault(sector.tobytes(), []).append(trust)
    ranked = sorted(support, key=lambda variant: (max(support[variant]), len(support[variant])), reverse=True)
    if best >= Trust.SOUND and 2 * len(support[ranked[0]]) > len(standing):
        ranked = ranked[:1]
    elif len(ranked) > 2:
        # Copies that are each wrong in other bytes still have a majority for every byte.
        ordered = np.sort([sector for sector, _ in standing], axis=0)
        middle = ordered[len(ordered) // 2]
        if ((ordered == middle).sum(axis=0) * 2 > len(ordered)).all():
            ranked = [middle.tobytes()] if best >= Trust.SOUND else list(dict.fromkeys([middle.tobytes(), *ranked]))
    return [np.frombuffer(variant, np.uint8) for variant in ranked[:_MOST_VARIANTS]]
