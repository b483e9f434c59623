"""The segments of a 64Base data file: rows cut in pieces, each starting on a byte."""

import numpy as np

from .. import kernels
from .._arrays import Array
from .stream import SYNC_MARK
from .tables import CodeTable

PREFIX_BYTES = 6  # the sync mark and the header


def segment_headers(layer: int, rows: int, segments: int) -> Array:
    return np.asarray(layer << 20 | np.arange(rows)[:, None] << 6 | np.arange(segments) << 1, np.int64)


def _words_at(data: Array, offsets: Array) -> Array:
    """The 24 bits at each byte offset; -1 beyond the end."""
    inside = (offsets >= 0) & (offsets + 3 <= len(data))
    at = offsets[inside]
    words = np.full(offsets.shape, -1)
    words[inside] = data[at].astype(np.int64) << 16 | data[at + 1].astype(np.int64) << 8 | data[at + 2]
    return words


def has_mark(data: Array, offsets: Array) -> Array:
    return np.asarray(_words_at(data, offsets) == SYNC_MARK)


def has_prefix(data: Array, offsets: Array, headers: Array) -> Array:
    """Whether the sync mark and the expected header stand at each offset."""
    return np.asarray(has_mark(data, offsets) & (_words_at(data, offsets + 3) == headers))


def pack_segments(residuals: Array, table: CodeTable, layer: int, segments: int) -> tuple[bytes, Array]:
    """An int8 plane cut into `segments` a row, and the byte offset of each (rows, segments)."""
    headers = segment_headers(layer, len(residuals), segments)
    pieces = residuals.reshape(headers.size, -1)
    starts = np.empty(headers.size, np.int64)
    out = np.zeros(2 * residuals.size + 8 * headers.size + 8, np.uint8)
    end = kernels.active.encode_rows(pieces, table.for_encoding()[None], headers.ravel(), 24, True, out, 0, starts)
    return out[: end // 8].tobytes(), (starts // 8).reshape(headers.shape)
