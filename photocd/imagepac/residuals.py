"""Codes one residual level against the decoded level below, and packs it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import kernels
from ..core.arrays import Array, Planes
from ..core.levels import Level, coded_planes, plane_shapes
from ..core.sectors import SECTOR, padded
from .extension_index import INDEX_NAME, POINTER, Index, Layer, pack_index
from .huffman import lengthened, optimal_table
from .rate import DIFFERENCES, EXACT, residual_counts
from .segments import PREFIX_BYTES, pack_segments
from .stream import ROW_PREFIX_BITS, RowOrder, pack_stream
from .structure import CodedLevel, coded_level_size
from .tables import CodeTable

_SECTOR_BITS = 8 * SECTOR
_END_MARK_MARGIN_BITS = 8 * 9
_SEGMENTS = 4  # to a row, which hpcdtoppm assumes
_READ_AHEAD = 8
_DATA_FILES = ("Y0001.ICR", "C1_0001.ICR", "C2_0001.ICR")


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


def _tables(level: Level, residuals: Sequence[Residual]) -> list[CodeTable]:
    tables = [optimal_table(residual.counts) for residual in residuals]
    if level is Level.X4_BASE:
        # Other readers look for 16Base from where their read-ahead stopped, so the end mark needs a margin.
        stop = -level.size[1] * ROW_PREFIX_BITS % _SECTOR_BITS
        return [lengthened(tables[0], residuals[0].counts, _SECTOR_BITS, range(stop - _END_MARK_MARGIN_BITS, stop))]
    return tables


def pack_level(level: Level, residuals: Sequence[Residual]) -> CodedLevel:
    """4Base or 16Base."""
    tables = _tables(level, residuals)
    stream, starts = pack_stream([residual.samples for residual in residuals], tables)
    return CodedLevel(b"".join(table.pack() for table in tables), stream, starts)


def pack_extension(residuals: Sequence[Residual]) -> dict[str, bytes]:
    """The files of 64Base, by name."""
    files, layers = {}, []
    for number, (residual, table) in enumerate(zip(residuals, _tables(Level.X64_BASE, residuals), strict=True)):
        data, offsets = pack_segments(residual.samples, table, number, _SEGMENTS)
        files[_DATA_FILES[number]] = padded(data + bytes(_READ_AHEAD))
        pointers = np.empty(offsets.shape, POINTER)
        pointers["file"], pointers["offset"] = number, offsets
        width = residual.samples.shape[1]
        layers.append(Layer(width, 0, width // _SEGMENTS, pointers, table.pack()))
    return files | {INDEX_NAME: pack_index(Index(layers, [(name, len(data)) for name, data in files.items()]))}


def room_for_codes(level: Level, size: int) -> int:
    """About how many bits of codes the level can hold in `size` bytes."""
    if level is Level.X64_BASE:
        segments = _SEGMENTS * sum(height for height, _ in plane_shapes(level))
        return 8 * (size - segments * (PREFIX_BYTES + POINTER.itemsize + 1) - 5 * SECTOR)
    marks = RowOrder(level.size[1], coded_planes(level)).rows + 1
    return 8 * (size // SECTOR * SECTOR - coded_level_size(level, 0)) - marks * ROW_PREFIX_BITS
