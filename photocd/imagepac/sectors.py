"""Redundant sectors, which hold every byte four times and carry their own checks. Specification: section 9.1."""

from typing import NamedTuple

import numpy as np

from ..core.sectors import SECTOR

ATTRIBUTES_KIND = 5
POINTERS_KIND = 6
LARGEST_PAYLOAD = 496
LEAD_IN = b"\xff" * 32

_REPEATS = 4
_CHECKS_SIZE = 4  # the XOR and the sum
_PAYLOAD_AT = 8  # after the checks, the kind, the index and the length


class Redundant(NamedTuple):
    """The content of a redundant sector. `number` is its index in a series of such sectors."""

    kind: int
    number: int
    payload: bytes


def _checks(body: bytes) -> bytes:
    return bytes([np.bitwise_xor.reduce(np.frombuffer(body, np.uint8))]) + sum(body).to_bytes(3)


def pack_over(sector: bytes, content: Redundant) -> bytes:
    """The sector with this content in place of its own. The bytes after the payload stay as they are."""
    body = bytes([content.kind, content.number]) + len(content.payload).to_bytes(2) + content.payload
    packed = LEAD_IN + np.frombuffer(_checks(body) + body, np.uint8).repeat(_REPEATS).tobytes()
    return packed + sector[len(packed) :]


def pack_redundant(kind: int, payload: bytes) -> bytes:
    """As many redundant sectors as the payload needs."""
    pieces = [payload[start : start + LARGEST_PAYLOAD] for start in range(0, len(payload), LARGEST_PAYLOAD)]
    return b"".join(pack_over(bytes(SECTOR), Redundant(kind, number, piece)) for number, piece in enumerate(pieces))


def parse_redundant(sector: bytes) -> Redundant | None:
    """The first of the four interleaved copies that passes both checks, if any does."""
    if len(sector) != SECTOR:
        return None
    for copy in range(_REPEATS):
        logical = sector[len(LEAD_IN) + copy :: _REPEATS]
        length = int.from_bytes(logical[6:_PAYLOAD_AT])
        end = _PAYLOAD_AT + length
        if 0 < length <= LARGEST_PAYLOAD and logical[:_CHECKS_SIZE] == _checks(logical[_CHECKS_SIZE:end]):
            return Redundant(logical[4], logical[5], logical[_PAYLOAD_AT:end])
    return None


def parse_intact(sector: bytes) -> Redundant | None:
    """The content of a redundant sector, but only if all four of its copies agree."""
    copies = {sector[len(LEAD_IN) + copy :: _REPEATS] for copy in range(_REPEATS)}
    return parse_redundant(sector) if sector.startswith(LEAD_IN) and len(copies) == 1 else None
