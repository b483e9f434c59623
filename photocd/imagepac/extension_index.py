"""INFO.IC, the index of a 64Base extension."""

import re
import struct
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.findings import ExtensionError
from ..core.levels import PLANE_NAMES, Level, plane_shapes
from ..core.sectors import padded
from .segments import SEGMENT, segment_headers

INDEX_NAME = "INFO.IC"
LARGEST_INDEX = 4 << 20
LARGEST_DATA = 128 << 20  # all data files together; 16-bit codes throughout would need 73 MiB
MOST_FILES = 10
MOST_SEGMENTS = 32  # to a row: the header has five bits for them
POINTER = np.dtype([("file", ">u2"), ("offset", ">u4")])

_HEAD = struct.Struct(">44x4I")
_LAYER = struct.Struct(">HBxHHHIII")
_FILE = struct.Struct(">12sI")
_LONGEST_TABLE = 1 + 4 * 256
_PLAIN_NAME = re.compile(r"[\w-][\w.;-]*", re.ASCII)


@dataclass(frozen=True)
class Layer:
    """The residuals of one plane. `left` counts that plane's own columns; `pointers` is (rows, segments)."""

    width: int
    left: int
    segment: int
    pointers: Array
    table: bytes


@dataclass(frozen=True)
class Index:
    layers: list[Layer]
    files: list[tuple[str, int]]


def parse_index(data: bytes) -> Index:
    try:
        layers_at, files_at, _, _ = _HEAD.unpack_from(data)
        files = _parse_files(data, files_at)
        [count] = struct.unpack_from(">H", data, layers_at)
        if count not in (1, 3):
            raise ExtensionError(f"{INDEX_NAME} lists {count} layers; expected 1 or 3")
        layers = []
        record_at = layers_at + 2
        for plane in range(count):
            layers.append(_parse_layer(data, record_at, plane, len(files)))
            record_at += _LAYER.unpack_from(data, record_at)[0]
        return Index(layers, files)
    except struct.error:
        raise ExtensionError(f"{INDEX_NAME} points beyond its own end, at {len(data):,} bytes") from None


def _parse_files(data: bytes, offset: int) -> list[tuple[str, int]]:
    [count] = struct.unpack_from(">H", data, offset)
    if not 1 <= count <= MOST_FILES:
        raise ExtensionError(f"{INDEX_NAME} lists {count} data files; expected 1 to {MOST_FILES}")
    files = []
    for number in range(count):
        field, size = _FILE.unpack_from(data, offset + 2 + number * _FILE.size)
        name = field.partition(b"\0")[0].decode("latin-1").rstrip()
        if not _PLAIN_NAME.fullmatch(name):
            raise ExtensionError(f"{INDEX_NAME} lists {name!r}, which is not the name of a file in its folder")
        files.append((name, size))
    total = sum(size for _, size in files)
    if total > LARGEST_DATA:
        raise ExtensionError(f"{INDEX_NAME} lists {total:,} bytes of data; the limit is {LARGEST_DATA >> 20} MiB")
    return files


def _parse_layer(data: bytes, offset: int, plane: int, file_count: int) -> Layer:
    length, _, width, height, luma_left, segment, pointers_at, table_at = _LAYER.unpack_from(data, offset)
    frame_height, frame_width = plane_shapes(Level.X64_BASE)[plane]
    left = luma_left // 2 if plane else luma_left
    where = f"{INDEX_NAME}: the {PLANE_NAMES[plane]} layer"
    if length < _LAYER.size:
        raise ExtensionError(f"{where} has a record of {length} bytes; expected at least {_LAYER.size}")
    if not (0 < width <= frame_width - left and 0 < height <= frame_height):
        raise ExtensionError(
            f"{where} is {width} x {height} at column {left}, which does not fit {frame_width} x {frame_height}"
        )
    if not width / MOST_SEGMENTS <= segment <= frame_width:
        raise ExtensionError(f"{where} has segments of {segment} samples in rows of {width}")
    count = height * -(-width // segment)
    if pointers_at + count * POINTER.itemsize > len(data):
        raise ExtensionError(f"{where} has pointers beyond the file's end, at {len(data):,} bytes")
    pointers = np.frombuffer(data, POINTER, count, pointers_at).reshape(height, -1)
    if pointers["file"].max() >= file_count:
        raise ExtensionError(f"{where} points into data file {pointers['file'].max() + 1} of {file_count}")
    return Layer(width, left, segment, pointers, data[table_at : table_at + _LONGEST_TABLE])


def segments_by_file(index: Index) -> list[Array]:
    """The segments of each data file, in their order there."""
    listed = []
    for number, layer in enumerate(index.layers):
        rows, across = layer.pointers.shape
        segments = np.empty((rows, across), SEGMENT)
        columns = np.arange(across) * layer.segment
        segments["layer"], segments["row"] = number, np.arange(rows)[:, None]
        segments["column"], segments["width"] = (layer.left + columns, np.minimum(layer.segment, layer.width - columns))
        segments["header"] = segment_headers(number, rows, across)
        segments["file"], segments["offset"] = layer.pointers["file"], layer.pointers["offset"]
        listed.append(segments.ravel())
    joined = np.concatenate(listed)
    joined = joined.take(np.argsort(joined["file"] << 32 | joined["offset"], kind="stable"))
    return np.split(joined, np.searchsorted(joined["file"], range(1, len(index.files))))


def pack_index(index: Index) -> bytes:
    layers_at = _HEAD.size
    files_at = layers_at + 2 + _LAYER.size * len(index.layers)
    pointers_at = files_at + 2 + _FILE.size * len(index.files)
    tables_at = pointers_at + sum(layer.pointers.nbytes for layer in index.layers)
    head = b" " * 40 + _HEAD.pack(layers_at, files_at, pointers_at, tables_at)[40:]
    records = len(index.layers).to_bytes(2)
    pointers = tables = b""
    for plane, layer in enumerate(index.layers):
        geometry = (layer.width, len(layer.pointers), layer.left * (2 if plane else 1), layer.segment)
        records += _LAYER.pack(_LAYER.size, plane, *geometry, pointers_at + len(pointers), tables_at + len(tables))
        pointers += layer.pointers.tobytes()
        tables += layer.table
    files = len(index.files).to_bytes(2) + b"".join(_FILE.pack(name.encode(), size) for name, size in index.files)
    return padded(head + records + files + pointers + tables)
