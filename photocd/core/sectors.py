"""The 2048-byte sectors in which a CD, and every file on it, is read."""

import enum
from collections.abc import Mapping
from typing import Protocol

SECTOR = 2048


class Fault(enum.Enum):
    """What a source knows of a sector. All but a corrected one read as zeros."""

    CORRECTED = "corrected"
    UNCORRECTABLE = "uncorrectable"
    DROPPED = "dropped"


class Readable(Protocol):
    """Bytes that can be fetched by offset. A read past the end is short."""

    name: str
    size: int

    def read(self, offset: int, count: int) -> bytes: ...

    @property
    def faults(self) -> Mapping[int, Fault]:
        """The fault of each sector that has one, among those that have been read."""


def read_sectors(source: Readable, first: int, count: int = 1) -> bytes:
    return source.read(first * SECTOR, count * SECTOR)


def sectors_for(size: int) -> int:
    return -(-size // SECTOR)


def padded(data: bytes) -> bytes:
    """The data with zeros to the end of its last sector."""
    return data + bytes(-len(data) % SECTOR)


def is_blank(data: bytes) -> bool:
    return data.count(0) == len(data)
