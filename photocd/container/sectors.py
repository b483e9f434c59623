"""Sectors, and the redundant kind that carries its own checks."""

import enum
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

SECTOR = 2048
ATTRIBUTES_KIND = 5
POINTERS_KIND = 6
LARGEST_PAYLOAD = 496
LEAD_IN = b"\xff" * 32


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


class Redundant(NamedTuple):
    kind: int
    number: int
    payload: bytes


def read_sectors(source: Readable, first: int, count: int = 1) -> bytes:
    return source.read(first * SECTOR, count * SECTOR)


def sectors_for(size: int) -> int:
    return -(-size // SECTOR)


def padded(data: bytes) -> bytes:
    """The data with zeros to the end of its last sector."""
    return data + bytes(-len(data) % SECTOR)


def is_blank(data: bytes) -> bool:
    return data.count(0) == len(data)


def _checks(body: bytes) -> bytes:
    return bytes([np.bitwise_xor.reduce(np.frombuffer(body, np.uint8))]) + sum(body).to_bytes(3)


def pack_redundant(kind: int, payload: bytes) -> bytes:
    """As many redundant sectors as the payload needs."""
    sectors = []
    for number, start in enumerate(range(0, len(payload), LARGEST_PAYLOAD)):
        part = payload[start : start + LARGEST_PAYLOAD]
        body = bytes([kind, number]) + len(part).to_bytes(2) + part
        logical = np.frombuffer((_checks(body) + body).ljust(504, b"\0"), np.uint8)
        sectors.append(LEAD_IN + logical.repeat(4).tobytes())
    return b"".join(sectors)


def parse_redundant(sector: bytes) -> Redundant | None:
    """The first of the four interleaved copies that passes both checks, if any does."""
    if len(sector) != SECTOR:
        return None
    for copy in range(4):
        logical = sector[len(LEAD_IN) + copy :: 4]
        length = int.from_bytes(logical[6:8])
        if 0 < length <= LARGEST_PAYLOAD and logical[:4] == _checks(logical[4 : 8 + length]):
            return Redundant(logical[4], logical[5], logical[8 : 8 + length])
    return None


def parse_intact(sector: bytes) -> Redundant | None:
    """The content of a redundant sector, but only if all four of its copies agree."""
    copies = {sector[len(LEAD_IN) + copy :: 4] for copy in range(4)}
    return parse_redundant(sector) if sector.startswith(LEAD_IN) and len(copies) == 1 else None
