"""The segments of a 64Base data file: rows cut in pieces, each starting on a byte. Specification: section 7.4."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .. import kernels
from ..core.arrays import Array, Planes
from .stream import SYNC_MARK, add_rows
from .tables import CodeTable

PREFIX_BYTES = 6  # the sync mark and the header
SEGMENT = np.dtype([(name, np.int64) for name in ("layer", "row", "column", "width", "header", "file", "offset")])
_MOST_PADDING = 2048


def segment_headers(layer: int, rows: int, segments: int) -> Array:
    return np.asarray(layer << 20 | np.arange(rows)[:, None] << 6 | np.arange(segments) << 1, np.int64)


def _words_at(data: Array, offsets: Array) -> Array:
    """The 24 bits at each byte offset; -1 beyond the end."""
    inside = (offsets >= 0) & (offsets + 3 <= len(data))
    at = offsets[inside]
    words = np.full(offsets.shape, -1)
    words[inside] = data[at].astype(np.int64) << 16 | data[at + 1].astype(np.int64) << 8 | data[at + 2]
    return words


def add_segments(
    data: Array, segments: Array, chosen: Array | bool, tables: Sequence[CodeTable], planes: Planes, threads: int
) -> tuple[Array, Array]:
    """Add the chosen segments of a file to the planes. Returns the byte after each, and whether it is whole.

    A segment is whole if only zeros lie between its codes and the next sync mark, or the file's end.
    """
    offsets = segments["offset"]
    marked = (_words_at(data, offsets) == SYNC_MARK) & (_words_at(data, offsets + 3) == segments["header"])
    ends = np.full(len(segments), -1)
    for layer, table in enumerate(tables):
        in_layer = marked & chosen & (segments["layer"] == layer)
        for width in set(segments["width"][in_layer].tolist()):
            group = in_layer & (segments["width"] == width)
            places = segments["row"][group] * planes[layer].shape[1] + segments["column"][group]
            ends[group] = add_rows(
                data, 8 * (offsets[group] + PREFIX_BYTES), table, width, planes[layer], places, threads
            )
    stops = -(-ends // 8)
    whole = (ends >= 0) & (_words_at(data, stops) == SYNC_MARK)
    # The next mark is looked for where the pointers put it only when it does not follow at once.
    for index in np.flatnonzero((ends >= 0) & ~whole).tolist():
        last = index + 1 == len(offsets)
        limit = min(stops[index] + 8, len(data)) if last else offsets[index + 1]
        in_reach = stops[index] <= limit <= stops[index] + _MOST_PADDING
        whole[index] = in_reach and (last or marked[index + 1]) and not data[stops[index] : limit].any()
    return stops, whole


def pack_segments(residuals: Array, table: CodeTable, layer: int, segment: int) -> list[bytes]:
    """The segments of an int8 layer, row by row. Each has `segment` samples, but the last of a row may have fewer."""
    height, width = residuals.shape
    lefts = range(0, width, segment)
    headers = segment_headers(layer, height, len(lefts))
    columns = [
        _pack_column(residuals[:, left : left + segment], table, headers[:, number])
        for number, left in enumerate(lefts)
    ]
    return [piece for row in zip(*columns, strict=True) for piece in row]


def _pack_column(residuals: Array, table: CodeTable, headers: Array) -> list[bytes]:
    """A segment for each row of the residuals."""
    residuals, headers = np.ascontiguousarray(residuals), np.ascontiguousarray(headers)
    starts = np.empty(len(headers), np.int64)
    out = np.zeros(2 * residuals.size + 8 * len(headers) + 8, np.uint8)
    end = kernels.active.encode_rows(residuals, table.for_encoding()[None], headers, 24, True, out, 0, starts)
    data = out[: end // 8].tobytes()
    return [data[start:stop] for start, stop in pairwise([*(starts // 8).tolist(), len(data)])]
