"""The residual stream of 4Base and 16Base: its sync marks and its rows. Specification: sections 6.2 and 6.4."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import kernels
from ..core.arrays import Array, Planes
from ..kernels.threads import split_rows
from .pyramid import doubled_planes
from .tables import CodeTable

SYNC_MARK = 0xFFFFFE
ROW_PREFIX_BITS = 40  # the sync mark and the header
#: Residuals are decoded by adding them to a plane of this value, from which no signed byte reaches a clamp.
NO_RESIDUAL = 128
_MOST_MARKS_A_ROW = 4  # more than this is noise, and decoding it all would take long


class RowOrder(NamedTuple):
    """The order of rows in a stream. A row's place in it is its slot; the end mark has the last slot."""

    height: int
    planes: int

    @property
    def rows(self) -> int:
        return self.height * (1 if self.planes == 1 else 2)

    def locate(self, slots: Array) -> tuple[Array, Array]:
        """The plane (0-2) and the row of that plane, for each slot."""
        beyond = slots - self.height
        return np.where(beyond < 0, 0, 1 + beyond % 2), np.where(beyond < 0, slots, beyond // 2)

    def slots_of(self, plane: int) -> slice:
        return slice(self.height + plane - 1, self.rows, 2) if plane else slice(self.height)

    def headers(self) -> Array:
        """The header of every slot."""
        planes, rows = self.locate(np.arange(self.rows))
        headers = np.where(planes == 0, rows << 1, (planes + 1) << 14 | rows << 2)
        return np.append(headers, (0 if self.planes == 1 else 3) << 14 | self.height << 1).astype(np.int64)


@functools.cache
def _slot_table(order: RowOrder) -> Array:
    """The slot of each header, or -1."""
    slot_of = np.full(1 << 16, -1, np.int16)
    slot_of[np.arange(4) << 14 | order.height << 1] = order.rows  # an end mark may name any plane
    slot_of[order.headers()] = np.arange(order.rows + 1)
    return slot_of


def find_marks(data: Array, most: int) -> tuple[Array, Array]:
    """The bit position of each sync mark, and the 16 bits after it. The search ends after `most`."""
    positions, headers = np.empty((2, most), np.int64)
    count = kernels.active.find_marks(data, positions, headers)
    return positions[:count], headers[:count]


def add_rows(
    data: Array, starts: Array, table: CodeTable, width: int, plane: Array, offsets: Array, threads: int
) -> Array:
    """Add rows of residuals to a plane. Returns the bit after each row, or -1 for one that was not added."""
    starts, offsets = np.ascontiguousarray(starts, np.int64), np.ascontiguousarray(offsets, np.int64)
    ends = np.empty_like(starts)
    codes = table.for_decoding()

    def decode(first: int, last: int) -> None:
        share = slice(first, last)
        kernels.active.decode_rows(data, starts[share], codes, width, plane, offsets[share], ends[share])

    split_rows(decode, len(starts), threads)
    return ends


def as_residuals(samples: Array) -> Array:
    """The int8 residuals that were added to a plane of NO_RESIDUAL."""
    return np.asarray(samples ^ NO_RESIDUAL).view(np.int8)


class DecodedRows(NamedTuple):
    """Rows of int8 residuals, and the bit after each; -1 for a row that could not be decoded."""

    residuals: Array
    ends: Array


class Stream:
    """A stream with its tables, and each sync mark in it with the slot that it claims."""

    def __init__(self, data: bytes, tables: Sequence[CodeTable | None], height: int, width: int) -> None:
        self.order = RowOrder(height, len(tables))
        self.data = np.frombuffer(data, np.uint8)
        self.tables = tables
        self.widths = (width, width // 2, width // 2)
        self.marks, headers = find_marks(self.data, _MOST_MARKS_A_ROW * self.order.rows + 4096)
        self.slots = _slot_table(self.order)[headers].astype(np.int64)

    @property
    def is_in_order(self) -> bool:
        """Whether the marks name every row in turn and then the end, as those of a sound stream do."""
        count = self.order.rows + 1
        return np.array_equal(self.slots[:count], np.arange(count))

    def forget_marks(self, bits: range) -> None:
        """Takes the marks within these bits as naming no row."""
        self.slots[(self.marks >= bits.start) & (self.marks < bits.stop)] = -1

    def residuals(self, plane: int, marks: Array, table: CodeTable | None = None, threads: int = 1) -> DecodedRows:
        """The rows of a plane that are at these marks. A mark of -1 gives a row of zeros.

        They are decoded with the plane's own table, unless another is given.
        """
        width, present = self.widths[plane], np.flatnonzero(marks >= 0)
        samples, ends = np.full((len(marks), width), NO_RESIDUAL, np.uint8), np.full_like(marks, -1)
        if table := table or self.tables[plane]:
            starts = marks[present] + ROW_PREFIX_BITS
            ends[present] = add_rows(self.data, starts, table, width, samples, present * width, threads)
        return DecodedRows(as_residuals(samples), ends)

    def recompose(self, marks: Array, below: Planes, threads: int) -> tuple[Planes, Array]:
        """`below` doubled, plus the row at each slot's mark unless that is -1; and the bit after each row."""
        ends = np.full_like(marks, -1)

        def add(index: int, plane: Array, first: int, last: int) -> None:
            if index < len(self.tables) and (table := self.tables[index]):
                slots = self.order.slots_of(index)
                numbers = first + np.flatnonzero(marks[slots][first:last] >= 0)
                starts, width = marks[slots][numbers] + ROW_PREFIX_BITS, self.widths[index]
                ends[slots][numbers] = add_rows(self.data, starts, table, width, plane, numbers * width, 1)

        return doubled_planes(below, threads, add), ends


def pack_stream(residuals: Sequence[Array], tables: Sequence[CodeTable]) -> tuple[bytes, Array]:
    """The stream for one or three int8 planes, and the bit at which each slot's sync mark starts."""
    order = RowOrder(len(residuals[0]), len(residuals))
    books = np.stack([table.for_encoding() for table in tables])
    parts = [(residuals[0], books[:1])]
    if len(residuals) == 3:
        parts.append((np.stack(residuals[1:], axis=1).reshape(-1, residuals[1].shape[1]), books[1:]))
    parts.append((np.empty((1, 0), np.int8), books[:1]))
    headers = order.headers()
    starts = np.empty_like(headers)
    out = np.zeros(2 * sum(plane.size for plane in residuals) + 8 * len(headers) + 8, np.uint8)
    position = slot = 0
    for rows, part_books in parts:
        share = slice(slot, slot + len(rows))
        position = kernels.active.encode_rows(rows, part_books, headers[share], 16, False, out, position, starts[share])
        slot = share.stop
    return out[: -(-position // 8)].tobytes(), starts
