"""The residuals of one level against the decoded level below, and their tables. Specification: sections 10 and 11."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import kernels
from ..core.arrays import Array, Planes
from ..core.levels import Level, coded_planes, plane_shapes
from ..core.sectors import SECTOR
from ..kernels.threads import parallel_map, shares
from .coded_level import coded_level_size
from .extension import USUAL_SEGMENTS
from .extension_index import POINTER
from .huffman import lengthened, optimal_table
from .rate import DIFFERENCES, EXACT, residual_counts
from .rules import END_MARK_MARGIN
from .segments import PREFIX_BYTES
from .stream import ROW_PREFIX_BITS, RowOrder
from .tables import CodeTable

_SECTOR_BITS = 8 * SECTOR


class Residual(NamedTuple):
    """One plane's residuals, with the histogram of the differences that `mapping` made them from."""

    samples: Array
    histogram: Array
    mapping: Array

    @property
    def counts(self) -> Array:
        return residual_counts(self.histogram, self.mapping)

    @property
    def is_exact(self) -> bool:
        return not self.histogram[self.mapping != DIFFERENCES].any()


def subtract(target: Array, predicted: Array, mapping: Array = EXACT) -> Residual:
    residual = Residual(np.empty(target.shape, np.int8), np.empty(len(DIFFERENCES), np.int64), mapping)
    kernels.active.subtract(target, predicted, mapping, residual.samples, residual.histogram)
    return residual


def recompose(target: Planes, predicted: Planes, residuals: Sequence[Residual]) -> Planes:
    """What a decoder will make of the residuals."""
    planes = list(predicted)
    for index, residual in enumerate(residuals):
        if residual.is_exact:
            planes[index] = target[index]
        else:
            planes[index] = np.clip(predicted[index] + residual.samples, 0, 255).astype(np.uint8)
    return Planes(*planes)


def count_residuals(residuals: Array, threads: int = 1) -> Array:
    """How often each of -128 to 127 occurs in an int8 plane."""

    def count_bytes(rows: range) -> Array:
        # The histogram of a subtraction from zero, since the kernel's is several times faster than numpy's.
        share = residuals[rows.start : rows.stop].view(np.uint8)
        return np.asarray(subtract(share, np.zeros(share.shape, np.uint8)).histogram[DIFFERENCES >= 0])

    by_byte: Array = np.sum(parallel_map(count_bytes, shares(len(residuals), threads), threads), axis=0)
    return np.roll(by_byte, 128)


def best_tables(level: Level, counts: Sequence[Array]) -> list[CodeTable]:
    """The shortest tables that keep the rules for a writer, for planes whose residuals occur `counts` times."""
    tables = [optimal_table(plane_counts) for plane_counts in counts]
    if level is Level.X4_BASE:
        # Other readers look for 16Base from where their read-ahead stopped, so the end mark needs a margin.
        stop = -level.size[1] * ROW_PREFIX_BITS % _SECTOR_BITS
        return [lengthened(tables[0], counts[0], _SECTOR_BITS, range(stop - 8 * END_MARK_MARGIN, stop))]
    return tables


def room_for_codes(level: Level, size: int) -> int:
    """About how many bits of codes the level can hold in `size` bytes."""
    if level is Level.X64_BASE:
        segments = USUAL_SEGMENTS * sum(height for height, _ in plane_shapes(level))
        return 8 * (size - segments * (PREFIX_BYTES + POINTER.itemsize + 1) - 5 * SECTOR)
    marks = RowOrder(level.size[1], coded_planes(level)).rows + 1
    return 8 * (size // SECTOR * SECTOR - coded_level_size(level, 0)) - marks * ROW_PREFIX_BITS
