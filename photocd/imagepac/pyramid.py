"""Moving planes up and down the pyramid. Specification: sections 6.3 and 10."""

import functools
import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from .. import kernels
from ..core.arrays import Array, Planes, allocate
from ..core.levels import LEVELS, Level
from ..kernels.threads import parallel_map, shares


def doubled(plane: Array) -> Array:
    fine = np.empty((2 * plane.shape[0], 2 * plane.shape[1]), np.uint8)
    kernels.active.double(plane, fine, 0, len(fine))
    return fine


def reduced(plane: Array) -> Array:
    """The next smaller level, exactly as Kodak's encoder makes it."""
    coarse = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.uint8)
    kernels.active.reduce(plane, coarse)
    return coarse


def subsampled(plane: Array) -> Array:
    """The same filter at its best, for chroma. Up to version 0.2.0 it also made the levels."""
    coarse = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.uint8)
    kernels.active.subsample(plane, coarse)
    return coarse


def doubled_planes(
    planes: Planes, threads: int = 1, then: Callable[[int, Array, int, int], object] | None = None
) -> Planes:
    """Each thread calls `then(index, plane, first, last)` on the rows that it has just doubled."""
    fine = Planes(*allocate([(2 * plane.shape[0], 2 * plane.shape[1]) for plane in planes]))

    def work(piece: tuple[int, range]) -> None:
        index, rows = piece
        kernels.active.double(planes[index], fine[index], rows.start, rows.stop)
        if then:
            then(index, fine[index], rows.start, rows.stop)

    # The small chroma planes come last, and go to whichever thread is first done with its luma.
    counts = (threads, *[-(-threads // 2)] * 2)
    parallel_map(work, [(n, rows) for n, count in enumerate(counts) for rows in shares(len(fine[n]), count)], threads)
    return fine


def reduced_planes(planes: Planes) -> Planes:
    return Planes(*map(reduced, planes))


def plane_error(first: Sequence[Array], second: Sequence[Array]) -> tuple[float, int]:
    """The PSNR in decibels over all samples of the planes, and the largest difference."""
    squares = largest = 0
    for a, b in zip(first, second, strict=True):
        if a is not b:
            difference = np.maximum(a, b) - np.minimum(a, b)
            squares += int(np.square(difference, dtype=np.uint16).sum(dtype=np.int64))
            largest = max(largest, int(difference.max()))
    samples = sum(plane.size for plane in first)
    return 10 * math.log10(255**2 * samples / squares) if squares else math.inf, largest


def build_pyramid(top: Planes, level: Level, *, within_reach: bool) -> dict[Level, Planes]:
    """Every level from `level` down to Base/16, by Kodak's reduction.

    `within_reach` moves coarse samples where it must, so that every residual fits a signed byte.
    """
    pyramid = {level: top}
    for coarser, finer in reversed(list(pairwise(LEVELS[: LEVELS.index(level) + 1]))):
        fine = pyramid[finer]
        y, *chroma = reduced_planes(fine)
        if within_reach and finer > Level.BASE:
            y = _within_reach(y, fine.y)
            # 4Base has no chroma of its own, so Base chroma predicts 16Base chroma.
            predicted = pyramid.get(Level.X16_BASE) if coarser is Level.BASE else fine
            if predicted and coarser is not Level.X4_BASE:
                chroma = [_within_reach(*pair) for pair in zip(chroma, predicted[1:], strict=True)]
        if level is finer is Level.X4_BASE:
            chroma = [_undoubled(*pair) for pair in zip(chroma, fine[1:], strict=True)]
        pyramid[coarser] = Planes(y, *chroma)
    return pyramid


def _undoubled(filtered: Array, fine: Array) -> Array:
    """The plane that `fine` was doubled from, if it was; otherwise `filtered`."""
    even = np.ascontiguousarray(fine[::2, ::2])
    return even if np.array_equal(doubled(even), fine) else filtered


def reach(fine: Array, step: int) -> tuple[Array, Array]:
    """The least and most that each coarse sample may be, for a signed byte to reach all the samples it predicts."""
    brightest, darkest = (_over_window(fine, step, combine).astype(np.int16) for combine in (np.maximum, np.minimum))
    return brightest - 127, darkest + 128


def _within_reach(coarse: Array, fine: Array) -> Array:
    """Clamp coarse samples into [max - 127, min + 128] of what they predict, sparing those that do no harm."""
    step = len(fine) // len(coarse)
    clamped: Array = np.clip(coarse, *reach(fine, step)).astype(np.uint8)
    for _ in range(4):
        difference = fine.astype(np.int16) - (doubled(coarse) if step == 2 else doubled(doubled(coarse)))
        out_of_reach = difference != difference.astype(np.int8)
        if not out_of_reach.any():
            return coarse
        coarse = np.where(_over_window(out_of_reach, step, np.maximum), clamped, coarse)
    return clamped


def _over_window(fine: Array, step: int, combine: np.ufunc) -> Array:
    """For each coarse sample, the fine samples that it helps to predict, combined."""
    for _ in range(2):
        padded = np.pad(fine, ((step - 1, step - 1), (0, 0)), mode="edge")
        fine = functools.reduce(combine, (padded[k : k + len(fine) : step] for k in range(2 * step - 1))).T
    return np.ascontiguousarray(fine)
