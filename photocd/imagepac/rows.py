"""Finds where each row of a stream lies, by decoding from every sync mark. Specification: section 6.2."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .stream import ROW_PREFIX_BITS, Stream, add_rows


class Rows(NamedTuple):
    """Where the rows of a stream lie. Each array has a bit of the stream for each slot, or -1.

    starts, ends: the sync mark of each whole row, and the bit after its last code.
    marked: a sync mark that names the slot, whether or not a whole row follows it.
    rivals: the (slot, mark) of each whole row whose slot another row has taken.
    """

    starts: Array
    ends: Array
    marked: Array
    rivals: list[tuple[int, int]]


def ends_of_rows(stream: Stream) -> Array:
    """For each sync mark, the bit after the codes of the row that it names; -1 if they cannot be decoded."""
    ends = np.full(len(stream.marks), -1)
    names_a_row = (stream.slots >= 0) & (stream.slots < stream.order.rows)
    planes = np.where(names_a_row, stream.order.locate(stream.slots)[0], -1)
    for plane, table in enumerate(stream.tables):
        if table:
            starts = stream.marks[planes == plane] + ROW_PREFIX_BITS
            scratch_row = np.zeros((1, stream.widths[plane]), np.uint8)
            offsets = np.zeros_like(starts)
            ends[planes == plane] = add_rows(stream.data, starts, table, scratch_row.size, scratch_row, offsets, 1)
    return ends


def find_rows(stream: Stream) -> Rows:
    """The rows of a stream. A row is whole if its codes end where another sync mark starts."""
    rows = stream.order.rows
    found = Rows(np.full(rows, -1), np.full(rows, -1), np.full(rows, -1), [])
    marks, slots, ends = stream.marks, stream.slots, ends_of_rows(stream)
    # Of two claims to a slot, believe the one in the longer run of marks in order.
    run_of = np.cumsum(np.diff(slots, prepend=-2) != 1)
    lengths, strength = np.bincount(run_of)[run_of].tolist(), [0] * rows
    at_a_mark, covered = np.isin(ends, marks).tolist(), 0
    for index, (mark, end, slot) in enumerate(zip(marks.tolist(), ends.tolist(), slots.tolist(), strict=True)):
        if mark < covered:
            continue  # codes inside a whole row that only look like a mark
        if slot == rows and found.starts[-1] >= 0:
            break
        if not 0 <= slot < rows:
            continue
        found.marked[slot] = mark
        if at_a_mark[index]:
            covered = end
            if strength[slot]:
                found.rivals.append((slot, mark if lengths[index] <= strength[slot] else int(found.starts[slot])))
            if lengths[index] > strength[slot]:
                found.starts[slot], found.ends[slot], strength[slot] = mark, end, lengths[index]
    return found
