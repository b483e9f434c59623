"""The residual stream of 4Base and 16Base: finding its rows, judging them, and adding them to planes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import kernels
from .._arrays import Array, Planes
from ..kernels.threads import split_rows
from .pyramid import doubled_planes
from .tables import CodeTable

SYNC_MARK = 0xFFFFFE
ROW_PREFIX_BITS = 40  # the sync mark and the header
_MOST_MARKS_A_ROW = 4  # more than this is noise, and decoding it all would take long


@dataclass(frozen=True)
class RowOrder:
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

    def slots(self, headers: Array) -> Array:
        """The slot of each header, or -1."""
        return _slot_table(self)[headers].astype(np.int64)


@functools.cache
def _slot_table(order: RowOrder) -> Array:
    slot_of = np.full(1 << 16, -1, np.int16)
    slot_of[np.arange(4) << 14 | order.height << 1] = order.rows  # an end mark may name any plane
    slot_of[order.headers()] = np.arange(order.rows + 1)
    return slot_of


@dataclass(frozen=True)
class RowMap:
    """Where the rows were found, in bits, by slot; -1 for a lost row. `marked` also has unsound rows."""

    starts: Array
    ends: Array
    marked: Array
    repeated: Array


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


def measure_rows(data: Array, starts: Array, table: CodeTable, width: int) -> Array:
    """Where each row would end, without changing any plane."""
    return add_rows(data, starts, table, width, np.zeros((1, width), np.uint8), np.zeros_like(starts), 1)


class Stream:
    """A stream with its tables. A plane whose table is None loses all its rows."""

    def __init__(self, data: bytes, tables: Sequence[CodeTable | None], height: int, width: int) -> None:
        self.order = RowOrder(height, len(tables))
        self._data = np.frombuffer(data, np.uint8)
        self._tables = tables
        self._widths = (width, width // 2, width // 2)
        self._marks, headers = find_marks(self._data, _MOST_MARKS_A_ROW * self.order.rows + 4096)
        self._slots = self.order.slots(headers)

    def as_marked(self) -> RowMap | None:
        """The rows as the marks give them, if these are in perfect order. `recompose` shows whether it is true."""
        count = self.order.rows + 1
        if not np.array_equal(self._slots[:count], np.arange(count)):
            return None
        marks = self._marks[:count]
        return RowMap(marks[:-1], marks[1:], marks[:-1], np.empty(0, np.int64))

    def survey(self) -> RowMap:
        """Try every mark. A row is sound if its codes end where another mark starts."""
        rows, marks, slots = self.order.rows, self._marks, self._slots
        ends = np.full(len(marks), -1)
        planes = np.where((slots >= 0) & (slots < rows), self.order.locate(slots)[0], -1)
        for plane, table in enumerate(self._tables):
            if table:
                starts = marks[planes == plane] + ROW_PREFIX_BITS
                ends[planes == plane] = measure_rows(self._data, starts, table, self._widths[plane])
        slot_at = dict(zip(marks.tolist(), slots.tolist(), strict=True))
        found = np.full((3, rows), -1)
        repeated = set()
        covered = 0
        for mark, end, slot in zip(marks.tolist(), ends.tolist(), slots.tolist(), strict=True):
            if mark < covered:
                continue  # codes inside a sound row that only look like a mark
            if slot == rows and found[0, -1] >= 0:
                break
            if not 0 <= slot < rows:
                continue
            found[2, slot] = mark
            if end in slot_at:
                covered = end
                if found[0, slot] >= 0:
                    repeated.add(slot)
                # Of two claims to a slot, believe the one that the next row follows.
                if found[0, slot] < 0 or slot_at[int(found[1, slot])] != slot + 1:
                    found[:2, slot] = mark, end
        return RowMap(found[0], found[1], found[2], np.array(sorted(repeated), np.int64))

    def recompose(self, rows: RowMap, below: Planes, threads: int) -> tuple[Planes, bool]:
        """`below` doubled, plus the mapped rows; and whether each of them ended where the map says."""
        ends = np.full_like(rows.starts, -1)

        def add(index: int, plane: Array, first: int, last: int) -> None:
            if index < len(self._tables) and (table := self._tables[index]):
                slots = self.order.slots_of(index)
                numbers = first + np.flatnonzero(rows.starts[slots][first:last] >= 0)
                starts, width = rows.starts[slots][numbers] + ROW_PREFIX_BITS, self._widths[index]
                ends[slots][numbers] = add_rows(self._data, starts, table, width, plane, numbers * width, 1)

        planes = doubled_planes(below, threads, add)
        return planes, bool(np.all((ends == rows.ends) | (rows.starts < 0)))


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
