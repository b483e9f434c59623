"""Traces the mismatches between levels that follow an exact rule to the sectors and samples that are wrong.

The mismatch itself is the proof. The constants here only place the damage, and a sound file never meets them.
"""

import functools
import itertools

import numpy as np

from ..core.arrays import Array
from ..core.sectors import SECTOR
from ..imagepac.pyramid import doubled
from .filters import Filter, Reduction, affected_by, around, enlarged, reduction
from .plain_levels import BASE, MIDDLE, PAIRS, SMALL, PlainLevels, by_chunk, by_plane
from .watermark import watermark

_VISIBLE = 8  # codes; healing would not improve on a sample that is nearer than this
_STRAY_SIZES = (48, 48, 32, 24, 16, 12, _VISIBLE, _VISIBLE)  # the largest go first, since they hide the others
_SECTOR_ROUNDS = 3
_MOST_SUSPECTS = 12  # for one wrong bit
_ROUNDING = 1.2  # squared codes by which rounding can lower the true sample's fit
_LEAST_GAIN = 4 * SECTOR  # squared codes: a foreign sector is at least two codes out


def mark_mismatches(levels: PlainLevels) -> None:
    """Marks what is wrong. Of two levels that differ, the one that also differs from the third is wrong."""
    excused = watermark([levels.compare(*pair)[0] != 0 for pair in PAIRS])
    vouched = _vouched(levels, excused)
    for finer, coarser in PAIRS:
        pair = _Pair(levels, finer, coarser, excused[coarser])
        if not (difference := pair.difference()).any():
            continue
        if coarser == SMALL:
            base, valid = levels.compare(BASE, MIDDLE)
            is_right, is_wrong = ~by_plane(affected_by, ~valid | (base != 0)), np.zeros_like(excused[SMALL])
        else:
            is_right, is_wrong = vouched
        pair.mark_coarser((difference != 0) & (is_right | (~is_wrong & pair.coarser_stands_out())))
        # Some specks of the coarser level are too faint for the third to show. They go with the many that it did.
        rest, specks = pair.difference() != 0, levels.lost[coarser].reshape(-1, SECTOR).sum(axis=1) % SECTOR
        if not (rest & is_wrong).any() and 4 * rest.sum() <= specks.sum():
            pair.mark_coarser(rest)
        pair.mark_finer()


def _vouched(levels: PlainLevels, excused: list[Array]) -> tuple[Array, Array]:
    """The places of Base/4 where Base/16 sides with Base, and those where it sides with Base/4."""
    sides = []
    for finer in (BASE, MIDDLE):
        mismatch = (levels.compare(finer, SMALL)[0] != 0) & ~excused[SMALL]
        sides.append(by_plane(lambda plane: enlarged(around(np.maximum, plane, 2)), mismatch))
    against_base, against_middle = sides
    return against_middle & ~against_base, against_base & ~against_middle


class _Pair:
    """A finer level and a coarser one, outside the `excused` samples of the coarser."""

    def __init__(self, levels: PlainLevels, finer: int, coarser: int, excused: Array) -> None:
        self._levels, self._finer, self._coarser, self._excused = levels, finer, coarser, excused
        self._steps = finer - coarser

    def difference(self) -> Array:
        return np.asarray(self._levels.compare(self._finer, self._coarser)[0] * ~self._excused)

    def coarser_stands_out(self) -> Array:
        """Where no third level can judge: the samples that suit their column far worse than their prediction does."""
        stored, expected = self._levels.samples[self._coarser], self._levels.predict(self._finer, self._coarser)[0]
        usual = by_plane(lambda plane: _median(plane, 9), stored).astype(np.int16)
        return np.asarray(np.abs(stored - usual) > 4 * np.abs(expected - usual) + _VISIBLE // 2)

    def mark_coarser(self, wrong: Array) -> None:
        self._levels.lost[self._coarser] |= wrong
        mostly = by_chunk(wrong).mean(axis=2) > 0.5
        for sector in np.flatnonzero(mostly.mean(axis=1) > 0.5).tolist():
            self._levels.lose(self._coarser, sector)

    def mark_finer(self) -> None:
        levels, samples = self._levels, self._levels.samples[self._finer]
        if not self.difference().any():
            return
        strays, cleaned = self._strays(samples)
        # What is left of the coarser level's own losses would mislead the guess.
        coarse = levels.samples[self._coarser]
        coarse = np.where(levels.lost[self._coarser], by_plane(levels.rule, cleaned, self._steps), coarse)
        guess = by_plane(doubled, coarse, self._steps)
        offsets = np.abs(np.median(by_chunk(samples.astype(np.int16) - guess), axis=2))
        if foreign := self._foreign_sectors(cleaned, guess):
            for sector in (sector for sector in foreign if np.mean(offsets[sector] > 2) >= 0.4):
                levels.lose(self._finer, sector)
            # In the others, a stretch of bytes may be wrong.
            chunks = np.isin(range(len(offsets)), foreign)[:, None] & (offsets > _VISIBLE)
            implied = np.abs(by_chunk(self._implied_errors(self.difference()))).mean(axis=2)
            by_chunk(levels.lost[self._finer])[chunks & (implied > offsets / 2)] = True
            strays, _ = self._strays(samples)
        levels.lost[self._finer] |= strays
        # The fewest sectors explain most: those that are already hit go first.
        hit = levels.lost[self._finer].reshape(-1, SECTOR).any(axis=1).repeat(SECTOR)
        rest, near = self.difference(), by_plane(affected_by, hit, self._steps)
        suspects = self._likeliest(rest * near, hit) | self._likeliest(rest * ~near, ~hit)
        if (flipped := self._flipped_bit(np.flatnonzero(suspects))) is None:
            levels.doubted[self._finer] |= suspects
        else:
            levels.lost[self._finer][flipped] = True

    def _flipped_bit(self, suspects: Array) -> int | None:
        """The one sample in which turning a bit makes the levels agree again, if there is just one."""
        valid = self._levels.compare(self._finer, self._coarser)[1] & ~self._excused
        found = set()
        for at, bit in itertools.product(suspects.tolist() if len(suspects) <= _MOST_SUSPECTS else (), range(8)):
            (trial := self._levels.samples[self._finer].copy())[at] ^= 1 << bit
            if not self._misfit(trial, valid).any():
                found.add(at)
        return found.pop() if len(found) == 1 else None

    def _likeliest(self, difference: Array, among: Array) -> Array:
        """The samples that would best explain small mismatches. Rounding may leave several for one mismatch."""
        if not difference.any():
            return np.zeros_like(among)
        fit = np.square(self._implied_errors(difference)) * self._weights() * among
        best = by_plane(lambda plane: around(np.maximum, plane, 4 * self._steps), fit)
        return np.asarray((fit >= best - _ROUNDING / self._steps**4) & (fit > best / 2))

    def _strays(self, samples: Array) -> tuple[Array, Array]:
        """The samples that stand out from their neighbours by what the mismatch shows; and the level without them."""
        valid = self._levels.compare(self._finer, self._coarser)[1] & ~self._excused
        strays, cleaned, weights = np.zeros(samples.size, bool), samples, self._weights()
        for least in _STRAY_SIZES:
            errors, implied = _outliers(cleaned), self._implied_errors(self._misfit(cleaned, valid))
            gains = weights * errors * (2 * implied - errors) * (np.abs(errors) >= least)
            found = gains > 0.5 * weights * np.square(errors) + _ROUNDING / self._steps**4
            if least < _STRAY_SIZES[0]:  # a smaller one must explain the mismatch better than any neighbour does
                found &= gains == by_plane(lambda plane: around(np.maximum, plane, 2 * self._steps), gains)
            strays |= found
            cleaned = (cleaned - errors * found).astype(np.uint8)
        # The picture's own detail can pass for a small stray, where other strays leave a mismatch to explain.
        detail = by_plane(lambda plane: around(np.add, plane, 2), np.abs(_outliers(cleaned))) / 25
        return strays & (np.abs(samples.astype(np.int16) - cleaned) > _VISIBLE * detail), cleaned

    def _foreign_sectors(self, samples: Array, guess: Array) -> list[int]:
        """The sectors without which the levels agree much better. Those that lie far apart are tried at once."""
        valid = self._levels.compare(self._finer, self._coarser)[1] & ~self._excused
        count, apart, bands = samples.size // SECTOR, 16 * self._steps, 64 << self._coarser
        replaced = np.zeros(count, bool)

        def cost(chosen: Array) -> Array:
            trial = np.where(chosen[:, None], guess.reshape(count, -1), samples.reshape(count, -1)).ravel()
            return np.asarray(np.square(self._misfit(trial, valid), dtype=np.int32).reshape(bands, -1).sum(axis=1))

        costs, least = cost(replaced), _LEAST_GAIN / 4**self._steps
        for _ in range(_SECTOR_ROUNDS if costs.sum() > least else 0):
            for first in range(apart):
                tried = np.arange(first, count, apart)
                nearest = np.abs((np.arange(bands)[:, None] + 0.5) * count / bands - tried - 0.5).argmin(axis=1)
                gains = np.bincount(nearest, costs - cost(replaced ^ np.isin(range(count), tried)), len(tried))
                if len(changed := tried[gains > np.where(replaced[tried], -least, least)]):
                    replaced[changed] ^= True
                    costs = cost(replaced)
        return list(np.flatnonzero(replaced).tolist())

    def _misfit(self, samples: Array, valid: Array) -> Array:
        expected = by_plane(self._levels.rule, samples, self._steps)
        return np.asarray((expected.astype(np.int16) - self._levels.samples[self._coarser]) * valid)

    def _implied_errors(self, difference: Array) -> Array:
        """For each fine sample, the error in it alone that would best explain the difference."""
        return np.asarray(by_plane(_back_projected, difference.astype(np.float32), self._steps) / self._weights())

    def _weights(self) -> Array:
        return _weights(self._finer, self._steps)


def _outliers(samples: Array) -> Array:
    """By how much each sample lies outside the medians of its row and of its column. An edge or a line does not."""
    across, down = _median(samples, 5), by_plane(lambda plane: _median(plane, 5), samples)
    return np.asarray(samples - np.clip(samples, np.minimum(across, down), np.maximum(across, down)).astype(np.float32))


def _median(samples: Array, length: int) -> Array:
    """The running median down the first axis."""
    padded = np.pad(samples, [(length // 2, length // 2)] + [(0, 0)] * (samples.ndim - 1), mode="reflect")
    rows = [padded[shift : shift + len(samples)] for shift in range(length)]
    for _ in range(length // 2 + 1):  # each pass takes out the largest, far quicker than a sort
        for at in range(len(rows) - 1):
            rows[at], rows[at + 1] = np.minimum(rows[at], rows[at + 1]), np.maximum(rows[at], rows[at + 1])
        largest = rows.pop()
    return np.asarray(largest)


def _back_projected(plane: Array) -> Array:
    for down in (False, True):
        plane = _transposed_reduction(2 * plane.shape[1], down)(np.ascontiguousarray(plane.T))
    return plane


@functools.cache
def _transposed_reduction(size: int, down: bool) -> Filter:
    return reduction(size, (Reduction.KODAK,), down=down).transposed()


@functools.cache
def _weights(index: int, steps: int) -> Array:
    """For each sample of a level, the squared change in the reduced level for a change of one code in it."""

    def of_plane(plane: Array) -> Array:
        chain, (height, width) = (Reduction.KODAK,) * steps, plane.shape
        filters = (reduction(height, chain, down=True), reduction(width, chain))
        down, across = (np.square(each.transposed().weights).sum(axis=1) for each in filters)
        return np.asarray(np.maximum(np.outer(down, across), 1e-6))

    return by_plane(of_plane, np.empty(18 * SECTOR << 2 * index, bool))
