"""Raw sectors as a drive gives them in audio mode: all but the sync pattern is scrambled, as ECMA-130 has it."""

import functools

import numpy as np

from ..core.arrays import Array
from .byte_sources import ByteSource, Content, Extent, Packed, Reader
from .check_codes import SYNC
from .tracks import header_address

RAW = 2352
_LEAD_IN = 45_150  # sectors that redumper leaves before address 0
_PROBE_STEP = 256  # sectors; a recording session is longer, and the gap before one much longer


@functools.cache
def sequence() -> Array:
    """What a sector is XORed with: the shift register x^15 + x + 1, from 1, low bit first."""
    state, bits = 1, []
    for _ in range(8 * (RAW - len(SYNC))):
        bits.append(state & 1)
        state = state >> 1 | ((state ^ state >> 1) & 1) << 14
    return np.concatenate([np.zeros(len(SYNC), np.uint8), np.packbits(bits, bitorder="little")])


def _first_byte(reader: Reader, near: int) -> int | None:
    """The byte at which address 0 would start, by the first scrambled sector that follows this one."""
    data = reader.read(near, 3 * RAW) if near < reader.size else b""
    if (at := data.find(SYNC)) < 0 or not data.startswith(SYNC, at + RAW) or len(data) < at + RAW + 16:
        return None
    first, second = (np.frombuffer(data, np.uint8, 16, start) ^ sequence()[:16] for start in (at, at + RAW))
    address = header_address(first.tobytes())
    if address is None or first[15] not in (1, 2) or header_address(second.tobytes()) != address + 1:
        return None
    return near + at - address * RAW


def is_scrambled(reader: Reader) -> bool:
    probes = [0, 16 * RAW, (_LEAD_IN + 16) * RAW, *(reader.size * part // 8 for part in range(1, 8))]
    return any(_first_byte(reader, near) is not None for near in probes)


def descrambled(reader: Reader) -> ByteSource:
    """The plain raw sectors, from address 0 or else from the first that is there.

    The drive's offset shifts the sectors in the file, and each recording session may be shifted differently.
    """
    found = [(near, _first_byte(reader, near)) for near in range(0, reader.size, _PROBE_STEP * RAW)]
    starts: list[tuple[int, int]] = []  # where each stretch starts in the file, and its byte of address 0
    seen = 0
    for near, zero in found:
        if zero is not None and (not starts or (zero - starts[-1][1]) % RAW):
            earliest = max(seen, zero) if not starts else min(near, seen + _PROBE_STEP * RAW)
            starts.append((earliest + (zero - earliest) % RAW - (RAW if -RAW < zero < 0 == earliest else 0), zero))
        seen = near if zero is not None else seen
    extents = []
    for (start, _), (end, _) in zip(starts, [*starts[1:], (reader.size + RAW - 1, 0)], strict=True):
        stretch = _Descrambled(reader.byte_source, start, max(0, (end - start) // RAW * RAW))
        extents.append(Extent(stretch, 0, stretch.size))
    return reader.byte_source.with_extents(extents)


class _Descrambled(Packed):
    """`size` bytes of whole sectors, from byte `start` of a file. That may lie a little before the file does."""

    def __init__(self, packed: ByteSource, start: int, size: int) -> None:
        self.packed, self.start, self.size = packed, start, size

    @property
    def is_costly(self) -> bool:
        return False

    def is_sound(self) -> bool:
        return True

    def open(self) -> Content:
        return _Descrambler(Reader(self.packed), self.start)


class _Descrambler:
    def __init__(self, reader: Reader, start: int) -> None:
        self._reader, self._start = reader, start

    def close(self) -> None:
        self._reader.close()

    def read(self, offset: int, count: int) -> bytes:
        first, within = divmod(offset, RAW)
        at, size = self._start + first * RAW, -(-(within + count) // RAW) * RAW
        data = bytes(max(0, -at)) + self._reader.read(max(0, at), size + min(0, at))
        sectors = np.frombuffer(data.ljust(size, b"\0"), np.uint8).reshape(-1, RAW)
        plain = sectors ^ sequence()
        plain[~sectors.view(np.uint64).any(axis=1)] = 0  # what the ripper could not read stays blank
        return plain.tobytes()[within : within + count]
