"""The attribute record, and where it puts each part of an Image Pac. Specification: sections 3, 4.1 and 9.3."""

from __future__ import annotations

import functools
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.levels import LEVELS, Level
from ..core.sectors import SECTOR, sectors_for
from .sectors import LARGEST_PAYLOAD

INFORMATION_SIZE = 1536
RECORD_SIZE = 512
USED_OF_RECORD = 10  # bytes
RECORD_OFFSETS = tuple(SECTOR + INFORMATION_SIZE + RECORD_SIZE * copy for copy in range(5))
BASE_END = 384
#: Even 16-bit codes throughout need less.
LARGEST_IMAGE_PAC = 24 << 20
#: How many sectors a file may be out by, at any point, and still be put back in place.
LARGEST_SHIFT = 64
PLAIN_SECTORS = {Level.BASE_16: range(4, 22), Level.BASE_4: range(23, 95), Level.BASE: range(96, BASE_END)}
#: The redundant copies of the attributes whose place does not depend on them.
FIXED_COPIES = (0, 3, 22, 95, BASE_END)

_RECORD = struct.Struct(">2xBHH2xB")
_TOP_LEVELS = LEVELS[2:5]


class ResidualLayout(NamedTuple):
    """The sectors of 4Base or 16Base. `opener` holds a copy of the attributes."""

    opener: int
    redundant_pointers: range
    pointers: range
    tables: range
    stream: range
    pointer_bytes: int


@functools.lru_cache(16)  # a read asks for it dozens of times
def residual_layout(level: Level, opener: int, end: int) -> ResidualLayout:
    pointer_bytes, table_sectors = (512, 1) if level is Level.X4_BASE else (4096, 2)
    redundant = range(opener + 1, opener + 1 + -(-pointer_bytes // LARGEST_PAYLOAD))
    pointers = range(redundant.stop, redundant.stop + sectors_for(pointer_bytes))
    tables = range(pointers.stop, pointers.stop + table_sectors)
    return ResidualLayout(opener, redundant, pointers, tables, range(tables.stop, end), pointer_bytes)


def pointed_rows(level: Level) -> Array:
    """The rows, by their place in the stream, that the line pointers point to."""
    height = level.size[1]
    if level is Level.X4_BASE:
        return np.arange(0, height, 4)
    return np.stack([np.arange(0, height, 2), np.arange(height, 2 * height, 2)], axis=1).ravel()


@dataclass(frozen=True)
class Attributes:
    """The attribute record. `s4` and `s16` are the sectors at which 4Base and 16Base end."""

    quarter_turns: int
    top: Level
    compression_class: int
    s4: int = 0
    s16: int = 0
    interleave: int = field(default=1, compare=False)

    @property
    def flags(self) -> int:
        """Byte 2 of the record."""
        return self.quarter_turns | _TOP_LEVELS.index(self.top) << 2 | (self.compression_class - 1) << 5

    def pack(self) -> bytes:
        return _RECORD.pack(self.flags, self.s4, self.s16, self.interleave)

    def pack_over(self, record: bytes) -> bytes:
        """A stored record with these attributes in place of its own. Bits of unknown use stay as they are."""
        stored = parse_attributes(record)
        before = stored.pack() if stored else record[:USED_OF_RECORD]
        # Flipping only the bits that differ also spares the end of an absent level, which may be anything.
        flipped = (byte ^ old ^ new for byte, old, new in zip(record, before, self.pack(), strict=False))
        return bytes(flipped) + record[USED_OF_RECORD:]

    def layout(self, level: Level) -> ResidualLayout:
        if level is Level.X4_BASE:
            return residual_layout(level, BASE_END, self.s4)
        return residual_layout(level, self.s4, self.s16)

    def opener(self, level: Level) -> int:
        """The sector with the copy of the attributes that opens a level."""
        return PLAIN_SECTORS[level].start - 1 if level in PLAIN_SECTORS else self.layout(level).opener

    def sectors(self, level: Level) -> range:
        """Where the level's samples or residuals lie."""
        return PLAIN_SECTORS[level] if level in PLAIN_SECTORS else self.layout(level).stream

    @property
    def levels(self) -> tuple[Level, ...]:
        return LEVELS[: LEVELS.index(self.top) + 1]

    @property
    def size(self) -> int:
        """The bytes that the file must have."""
        return self.sectors(self.top).stop * SECTOR


def parse_attributes(record: bytes) -> Attributes | None:
    """None if the record cannot be true."""
    if len(record) < _RECORD.size:
        return None
    flags, s4, s16, interleave = _RECORD.unpack_from(record)
    top = flags >> 2 & 3
    if top == 3:
        return None
    # The ends of absent levels mean nothing.
    ends = (s4 if top >= 1 else 0, s16 if top == 2 else 0)
    attributes = Attributes(flags & 3, _TOP_LEVELS[top], (flags >> 5 & 3) + 1, *ends, interleave)
    return attributes if all(attributes.sectors(level) for level in attributes.levels) else None
