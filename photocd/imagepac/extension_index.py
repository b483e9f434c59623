"""INFO.IC, the index of a 64Base extension. Specification: sections 7.2 and 7.3."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.findings import CodeTableError, ExtensionError
from ..core.levels import PLANE_NAMES, Level, plane_shapes
from ..core.sectors import padded
from .segments import SEGMENT, segment_headers
from .tables import LONGEST_TABLE, CodeTable, parse_table

INDEX_NAME = "INFO.IC"
LARGEST_INDEX = 4 << 20
LARGEST_DATA = 128 << 20  # all data files together; 16-bit codes throughout would need 73 MiB
MOST_FILES = 10
MOST_SEGMENTS = 32  # to a row: the header has five bits for them
POINTER = np.dtype([("file", ">u2"), ("offset", ">u4")])
USUAL_RECORD_LENGTH = 22
USUAL_PART_ORDER = ("layers", "files", "pointers", "tables")

_NAME_SIZE = 40
_OFFSETS_AT = 44
_OFFSETS = struct.Struct(">4I")
_RECORD_START = struct.Struct(">HB")  # the record's length and colour, which a byte of unknown use follows
_GEOMETRY_AT = 4
_GEOMETRY = struct.Struct(">HHHIII")
_FILE = struct.Struct(">12sI")
_COUNT = struct.Struct(">H")
_PLAIN_NAME = re.compile(r"[\w-][\w.;-]*", re.ASCII)


@dataclass(frozen=True)
class Layer:
    """What the index says of one plane's residuals.

    `left` counts that plane's own columns. `segment` is the number of samples in a segment, and `pointers` has
    the data file and offset of each, as (rows, segments).
    """

    width: int
    left: int
    segment: int
    pointers: Array
    table: CodeTable
    colour: int
    record_length: int = USUAL_RECORD_LENGTH

    @property
    def height(self) -> int:
        return len(self.pointers)


class Offsets(NamedTuple):
    """The byte of INFO.IC at which each part starts. The last two fields have an offset for each layer."""

    layers: int
    files: int
    pointers: int
    tables: int
    layer_pointers: tuple[int, ...]
    layer_tables: tuple[int, ...]


@dataclass(frozen=True)
class Index:
    """The content of INFO.IC. `files` has the name and size of each data file."""

    layers: Sequence[Layer]
    files: Sequence[tuple[str, int]]
    offsets: Offsets


def parse_index(data: bytes) -> Index:
    """Raises ExtensionError if the index makes no sense, or is beyond a limit."""
    try:
        layers_at, files_at, pointers_at, tables_at = _OFFSETS.unpack_from(data, _OFFSETS_AT)
        files = _parse_files(data, files_at)
        [count] = _COUNT.unpack_from(data, layers_at)
        if count not in (1, 3):
            raise ExtensionError(f"{INDEX_NAME} lists {count} layers; expected 1 or 3")
        records, record_at = [], layers_at + _COUNT.size
        for plane in range(count):
            records.append(_parse_layer(data, record_at, plane, len(files)))
            record_at += records[-1][0].record_length
    except struct.error:
        raise ExtensionError(f"{INDEX_NAME} points beyond its own end, at {len(data):,} bytes") from None
    except CodeTableError as error:
        raise ExtensionError(f"{INDEX_NAME}: {error}") from None
    layers, layer_pointers, layer_tables = zip(*records, strict=True)
    return Index(layers, files, Offsets(layers_at, files_at, pointers_at, tables_at, layer_pointers, layer_tables))


def _parse_files(data: bytes, offset: int) -> list[tuple[str, int]]:
    [count] = _COUNT.unpack_from(data, offset)
    if not 1 <= count <= MOST_FILES:
        raise ExtensionError(f"{INDEX_NAME} lists {count} data files; expected 1 to {MOST_FILES}")
    files = []
    for number in range(count):
        field, size = _FILE.unpack_from(data, offset + _COUNT.size + number * _FILE.size)
        name = _name_in(field)
        if not _PLAIN_NAME.fullmatch(name):
            raise ExtensionError(f"{INDEX_NAME} lists {name!r}, which is not the name of a file in its folder")
        files.append((name, size))
    total = sum(size for _, size in files)
    if total > LARGEST_DATA:
        raise ExtensionError(f"{INDEX_NAME} lists {total:,} bytes of data; the limit is {LARGEST_DATA >> 20} MiB")
    return files


def _name_in(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("latin-1").rstrip()


def _parse_layer(data: bytes, offset: int, plane: int, file_count: int) -> tuple[Layer, int, int]:
    """A layer, with the offsets of its pointers and of its table."""
    length, colour = _RECORD_START.unpack_from(data, offset)
    width, height, luma_left, segment, pointers_at, table_at = _GEOMETRY.unpack_from(data, offset + _GEOMETRY_AT)
    frame_height, frame_width = plane_shapes(Level.X64_BASE)[plane]
    left = luma_left // 2 if plane else luma_left
    where = f"{INDEX_NAME}: the {PLANE_NAMES[plane]} layer"
    if length < USUAL_RECORD_LENGTH:
        raise ExtensionError(f"{where} has a record of {length} bytes; expected at least {USUAL_RECORD_LENGTH}")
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
    table, _ = parse_table(data[table_at : table_at + LONGEST_TABLE])
    return Layer(width, left, segment, pointers, table, colour, length), pointers_at, table_at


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


class Arrangement(NamedTuple):
    """How the parts of a new index follow each other.

    `parts` is their order, and `layers` the order of the layers within the pointers and within the tables.
    `gap` is the number of unused bytes before each part, and before each layer's share of a part.
    """

    parts: Sequence[str] = USUAL_PART_ORDER
    layers: Sequence[int] = (0, 1, 2)
    gap: int = 0


def arrange_index(layers: Sequence[Layer], file_count: int, arrangement: Arrangement) -> Offsets:
    """The offsets of the parts of a new index."""
    order = [number for number in arrangement.layers if number < len(layers)]
    sizes = {
        "layers": {0: _COUNT.size + sum(layer.record_length for layer in layers)},
        "files": {0: _COUNT.size + _FILE.size * file_count},
        "pointers": {number: layers[number].pointers.nbytes for number in order},
        "tables": {number: len(layers[number].table.pack()) for number in order},
    }
    starts: dict[str, list[int]] = {}
    position = _OFFSETS_AT + _OFFSETS.size
    for part in arrangement.parts:
        starts[part] = [0] * len(sizes[part])
        for number, size in sizes[part].items():
            starts[part][number] = position + arrangement.gap
            position += arrangement.gap + size
    layers_at, files_at, pointers_at, tables_at = (min(starts[part]) for part in USUAL_PART_ORDER)
    return Offsets(layers_at, files_at, pointers_at, tables_at, tuple(starts["pointers"]), tuple(starts["tables"]))


def pack_index(index: Index, background: bytes = b" " * _NAME_SIZE) -> bytes:
    """The file INFO.IC. Every byte that the index does not define is taken from `background`, or else is zero."""
    data, offsets = bytearray(background), index.offsets

    def put(offset: int, content: bytes) -> None:
        data.extend(bytes(max(0, offset - len(data))))
        data[offset : offset + len(content)] = content

    put(_OFFSETS_AT, _OFFSETS.pack(offsets.layers, offsets.files, offsets.pointers, offsets.tables))
    put(offsets.layers, _COUNT.pack(len(index.layers)))
    record_at = offsets.layers + _COUNT.size
    for plane, layer in enumerate(index.layers):
        pointers_at, table_at = offsets.layer_pointers[plane], offsets.layer_tables[plane]
        luma_left = 2 * layer.left if plane else layer.left
        geometry = _GEOMETRY.pack(layer.width, layer.height, luma_left, layer.segment, pointers_at, table_at)
        put(record_at, _RECORD_START.pack(layer.record_length, layer.colour))
        put(record_at + _GEOMETRY_AT, geometry)
        put(pointers_at, layer.pointers.tobytes())
        put(table_at, layer.table.pack())
        record_at += layer.record_length
    put(offsets.files, _COUNT.pack(len(index.files)))
    for number, (name, size) in enumerate(index.files):
        entry_at = offsets.files + _COUNT.size + number * _FILE.size
        field = background[entry_at : entry_at + 12]
        put(entry_at, _FILE.pack(field if _name_in(field) == name else name.encode(), size))
    return bytes(data) if len(data) == len(background) else padded(bytes(data))
