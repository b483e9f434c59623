"""Traces the last small disagreements between exactly reduced levels to the samples or sectors that caused them.

A disagreement of another shape, such as a watermark on one level, is no proof of damage and is left alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..container.layout import interleave_plain
from ..container.sectors import SECTOR
from ..core.arrays import Array, Planes
from ..core.text import runs
from .agreement import BASE, MIDDLE, SMALL, PlainLevels, as_planes, by_plane, disputed_share
from .filler import FOREIGN
from .filters import fits, shadow, spread
from .foreign_sectors import DENSE

_FOOTPRINT = 4  # coarse samples, each way, that one fine sample can change
_BAND_GAP = 8  # pairs of rows without a mismatch, which part two bands
_MOST_FAINT = 32  # patches that are off by one code; more are a pattern
_MOST_PATCHES = 600
_MOST_ROUNDS = 12
_ROUNDING = 1.2  # by how much rounding can lower the true sample's fit
_MARGIN = 4


class _Patch(NamedTuple):
    """Mismatches that touch each other, in one plane of the coarser level."""

    plane: int
    rows: Array
    columns: Array

    @property
    def height(self) -> int:
        return int(np.ptp(self.rows)) + 1

    @property
    def width(self) -> int:
        return int(np.ptp(self.columns)) + 1

    def around(self, plane: Array, margin: int, shrink: int = 1) -> Array:
        top, left = (max(0, int(at.min()) // shrink - margin) for at in (self.rows, self.columns))
        return plane[top : self.rows.max() // shrink + margin + 1, left : self.columns.max() // shrink + margin + 1]


def blame_changes(levels: PlainLevels) -> None:
    """Base against Base/4, with Base/16 as the judge; then Base/4 against Base/16."""
    by_middle, by_base = (levels.discrepancy(finer, SMALL) != 0 for finer in (MIDDLE, BASE))
    judge = by_middle.astype(np.int8) - by_base
    levels.excused = excused = _Relation(levels, BASE, levels.discrepancy(BASE, MIDDLE), judge).blame()
    unchecked = levels.testimony(BASE, MIDDLE).blind
    # Where Base does not vouch for Base/4, nothing can judge, and the finer level is blamed.
    judge = 1 - 2 * by_plane(shadow, unchecked).astype(np.int8)
    _Relation(levels, MIDDLE, levels.discrepancy(MIDDLE, SMALL) * ~by_plane(shadow, excused), judge).blame()
    orphaned = (levels.discrepancy(BASE, SMALL) != 0) & by_plane(shadow, levels.lost[MIDDLE])
    if orphaned.any() and not excused.any():
        levels.lost[BASE] |= by_plane(lambda mask: _widened(spread(mask)), orphaned, 2)


def _widened(mask: Array) -> Array:
    return spread(shadow(mask))


class _Relation:
    """A level against the next coarser. `judge` adds up to more than 0 around a fault of the coarser one."""

    def __init__(self, levels: PlainLevels, finer: int, discrepancy: Array, judge: Array) -> None:
        self.levels, self.finer, self.coarser = levels, finer, finer - 1
        self.discrepancy = discrepancy
        self.planes, self.judge = as_planes(discrepancy), as_planes(judge)

    def blame(self) -> Array:
        """Marks what is lost, and returns the mismatches that prove nothing."""
        mismatch: Array = self.discrepancy != 0
        if not mismatch.any():
            return mismatch
        dense = disputed_share(self.levels.samples[self.finer], mismatch) >= DENSE
        patches = [patch for index, plane in enumerate(self.planes) for patch in _patches(index, plane != 0)]
        if dense.mean() > 0.5:
            return mismatch
        faint = [np.abs(self.planes[p.plane][p.rows, p.columns]).max() == 1 for p in patches]
        shapely = [
            self._has_the_shape_of_damage(patch) and not (is_faint and sum(faint) > _MOST_FAINT)
            for patch, is_faint in zip(patches, faint, strict=True)
        ]
        proven = []
        for band in self._bands(mismatch):
            inside = [number for number, patch in enumerate(patches) if _row_pair(patch) in band]
            weight = sum(len(patches[number].rows) * (1 if shapely[number] else -1) for number in inside)
            per_pair = len(dense) / len(self.planes.c1)
            if weight > 0 or dense[int(band.start * per_pair) : int(band.stop * per_pair) + 1].any():
                proven += [patches[number] for number in inside]
        self._blame_coarser([patch for patch in proven if self._is_coarsers_fault(patch)])
        blamed = as_planes(self.levels.lost[self.coarser])
        self._blame_finer([p for p in proven if not blamed[p.plane][p.rows, p.columns].all()], dense)
        return np.asarray(mismatch & ~self._mask(proven))

    def _bands(self, mismatch: Array) -> list[range]:
        """Stretches of the picture whose patches are judged together, in pairs of rows."""
        pairs = mismatch.reshape(len(self.planes.c1), -1).any(axis=1)
        return runs(np.flatnonzero(np.convolve(pairs, np.ones(_BAND_GAP + 1), "same")).tolist())

    def _mask(self, patches: list[_Patch]) -> Array:
        planes = Planes(*(np.zeros(plane.shape, bool) for plane in self.planes))
        for patch in patches:
            planes[patch.plane][patch.rows, patch.columns] = True
        return interleave_plain(planes)

    def _is_coarsers_fault(self, patch: _Patch) -> bool:
        shrink = len(self.planes.y) // len(self.judge.y)
        votes = int(patch.around(self.judge[patch.plane], 2 if shrink > 1 else 0, shrink).sum())
        return votes > 0 if votes else self._is_too_smooth_to_blame(patch)

    def _is_too_smooth_to_blame(self, patch: _Patch) -> bool:
        """A sample that moves the next level by this much would stand out from its neighbours."""
        top, left = (max(0, 2 * int(at.min()) - 1) for at in (patch.rows, patch.columns))
        fine = as_planes(self.levels.samples[self.finer])[patch.plane]
        near = fine[top : 2 * patch.rows.max() + 2, left : 2 * patch.columns.max() + 2]
        amplitude = np.abs(self.planes[patch.plane][patch.rows, patch.columns]).max()
        return bool(len(patch.rows) == 1 and amplitude >= 4 and np.ptp(near) < 1.5 * amplitude)

    def _has_the_shape_of_damage(self, patch: _Patch) -> bool:
        """Bytes go wrong one at a time or in a stretch, which lies along the rows."""
        spans = patch.width > 0.9 * self.planes[patch.plane].shape[1]
        most = 2 if self._is_coarsers_fault(patch) else _FOOTPRINT + 1
        return patch.height <= (2 * _FOOTPRINT if spans else most)

    def _blame_coarser(self, patches: list[_Patch]) -> None:
        mask = self._mask(patches)
        self.levels.lost[self.coarser] |= mask
        shares = [disputed_share(self.levels.samples[self.coarser], each) for each in (self.discrepancy != 0, mask)]
        for sector in np.flatnonzero((shares[0] >= DENSE) & (shares[1] >= DENSE / 2)).tolist():
            self.levels.lose(self.coarser, sector, FOREIGN)

    def _blame_finer(self, patches: list[_Patch], dense: Array) -> None:
        if not patches:
            return
        lost, samples = self.levels.lost[self.finer], as_planes(self.levels.samples[self.finer])
        fit = as_planes(by_plane(fits, self.discrepancy * self._mask(patches)))
        strays = [
            self._stray(patch, fit[patch.plane], samples[patch.plane]) if len(patches) <= _MOST_PATCHES else None
            for patch in patches
        ]
        stretches = [patch for patch, stray in zip(patches, strays, strict=True) if stray is None]
        self._blame_sectors(self.discrepancy * self._mask(stretches), dense)
        explained, suspects = as_planes(by_plane(shadow, lost)), as_planes(np.zeros_like(lost))
        for patch, stray in zip(patches, strays, strict=True):
            if stray is not None and not explained[patch.plane][patch.rows, patch.columns].all():
                suspects[patch.plane][tuple(stray.T)] = True
        lost |= interleave_plain(suspects)

    def _stray(self, patch: _Patch, fit: Array, samples: Array) -> Array | None:
        """The (row, column) of each sample that could have made the patch alone; None if none could."""
        if max(patch.height, patch.width) > _FOOTPRINT:
            return None
        top, left = (max(0, 2 * int(at.min()) - 1) for at in (patch.rows, patch.columns))
        near = fit[top : 2 * patch.rows.max() + 2, left : 2 * patch.columns.max() + 2]
        energy = np.square(self.planes[patch.plane][patch.rows, patch.columns], dtype=float).sum()
        if near.max() < 0.9 * energy - 3:
            return None
        suspects = np.argwhere(near >= max(near.max() - _ROUNDING, 0.1)) + np.array([top, left])
        if len(suspects) > 1:
            flipped = [self._is_flipped_bit(patch, samples, *at) for at in suspects.tolist()]
            return np.asarray(suspects[flipped] if any(flipped) else suspects)
        return np.asarray(suspects)

    def _is_flipped_bit(self, patch: _Patch, samples: Array, row: int, column: int) -> bool:
        """Whether turning one of the sample's bits makes the patch, and all around it, agree again."""
        top, left = (max(0, at // 2 - _MARGIN) for at in (row, column))
        size = 2 * _MARGIN + 2
        window = samples[2 * top : 2 * (top + size), 2 * left : 2 * (left + size)].copy()
        wanted = self.levels.rule(window) - self.planes[patch.plane][top : top + size, left : left + size]
        for bit in range(8):
            window[row - 2 * top, column - 2 * left] = samples[row, column] ^ 1 << bit
            if np.array_equal(self.levels.rule(window), wanted):
                return True
        return False

    def _blame_sectors(self, discrepancy: Array, dense: Array) -> None:
        """The sectors that fit best, until they account for every mismatch; and the dense ones between them."""
        blamed = np.zeros(len(dense), bool)
        for _ in range(_MOST_ROUNDS):
            if not discrepancy.any():
                break
            scores = by_plane(fits, discrepancy).reshape(-1, SECTOR).sum(axis=1)
            rivals = np.lib.stride_tricks.sliding_window_view(np.pad(scores, _FOOTPRINT), 2 * _FOOTPRINT + 1)
            blamed |= (scores > 0) & (scores == rivals.max(axis=1))
            discrepancy = discrepancy * ~by_plane(shadow, blamed.repeat(SECTOR))
        for run in runs(np.flatnonzero(dense).tolist()):
            if len(inside := run.start + np.flatnonzero(blamed[run.start : run.stop])):
                blamed[inside[0] : inside[-1]] = True
        for sector in np.flatnonzero(blamed).tolist():
            self.levels.lose(self.finer, sector, FOREIGN if dense[sector] else None)


def _row_pair(patch: _Patch) -> int:
    return int(patch.rows[0]) // (1 if patch.plane else 2)


def _patches(plane: int, mismatch: Array) -> Iterator[_Patch]:
    """Mismatches belong together if the cells of 2 x 2 samples that hold them touch."""
    rows, columns = np.nonzero(mismatch)
    stride = mismatch.shape[1] // 2 + 1
    cells = rows // 2 * stride + columns // 2
    steps = [down * stride + across for down in (-1, 0, 1) for across in (-1, 0, 1)]
    unvisited, labels = set(cells.tolist()), np.zeros(len(mismatch) // 2 * stride, int)
    while unvisited:
        members = [unvisited.pop()]
        for cell in members:
            touching = unvisited.intersection(cell + step for step in steps)
            unvisited -= touching
            members += touching
        labels[members] = min(members)
    order = np.argsort(labels[cells], kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(labels[cells][order])) + 1) if len(order) else ():
        yield _Patch(plane, rows[group], columns[group])
