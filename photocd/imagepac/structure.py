"""Puts the parts of an Image Pac in their sectors."""

from collections.abc import Mapping
from typing import NamedTuple

from ..core.arrays import Array, Planes
from ..core.levels import PLAIN_LEVELS, Level
from ..core.sectors import SECTOR, padded, sectors_for
from .layout import BASE_END, RECORD_SIZE, Attributes, join_plain, pointed_rows, residual_layout
from .metadata import Metadata, pack_metadata
from .sectors import ATTRIBUTES_KIND, POINTERS_KIND, pack_redundant


class CodedLevel(NamedTuple):
    """4Base or 16Base: packed code tables, the stream, and the bit at which each row's sync mark starts."""

    tables: bytes
    stream: bytes
    starts: Array


def coded_level_size(level: Level, stream_bytes: int) -> int:
    return (residual_layout(level, 0, 0).stream.start + sectors_for(stream_bytes)) * SECTOR


def pack_image_pac(metadata: Metadata, plain: Mapping[Level, Planes], coded: Mapping[Level, CodedLevel]) -> bytes:
    ends = [BASE_END]
    for level, parts in coded.items():
        ends.append(ends[-1] + coded_level_size(level, len(parts.stream)) // SECTOR)
    information = pack_metadata(metadata)
    top = max(coded, default=Level.BASE)
    record = Attributes(metadata.quarter_turns, top, metadata.compression_class, *ends[1:]).pack()
    opener = pack_redundant(ATTRIBUTES_KIND, record)
    pieces = [opener, information, record.ljust(RECORD_SIZE, b"\0") * 5]
    for level in PLAIN_LEVELS:
        pieces += [opener, join_plain(plain[level])]
    for level, parts in coded.items():
        layout = residual_layout(level, 0, 0)
        pointers = (parts.starts[pointed_rows(level)] // (8 * SECTOR) + layout.stream.start).astype(">u2").tobytes()
        tables = parts.tables.ljust(len(layout.tables) * SECTOR, b"\0")
        pieces += [opener, pack_redundant(POINTERS_KIND, pointers), padded(pointers), tables, padded(parts.stream)]
    if not coded:
        pieces.append(opener)  # readers that fetch one sector ahead expect it
    return b"".join(pieces)
