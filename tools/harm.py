"""The ways in which discs and rippers damage a sector, and the regions of an Image Pac that they may hit."""

from collections.abc import Callable, Sequence

import numpy as np

from photocd import Level
from photocd.core.levels import title
from photocd.core.sectors import SECTOR
from photocd.damage.header import trusted_header
from photocd.imagepac.layout import PLAIN_SECTORS
from photocd.storage.byte_sources import Reader, as_byte_source

Harm = Callable[[bytes, int, np.random.Generator], bytes]


def sector_of(data: bytes, number: int) -> bytes:
    return data[number * SECTOR : (number + 1) * SECTOR]


def replaced(data: bytes, number: int, content: bytes) -> bytes:
    """With any number of bytes in place of a sector."""
    return data[: number * SECTOR] + content + data[(number + 1) * SECTOR :]


def flipped(data: bytes, offset: int, bits: int) -> bytes:
    return data[:offset] + bytes([data[offset] ^ bits]) + data[offset + 1 :]


def speckled(data: bytes, sectors: Sequence[int], count: int, random: np.random.Generator) -> bytes:
    """With this many bytes of these sectors changed at random, or all of them if they have fewer."""
    places = random.choice(len(sectors) * SECTOR, min(count, len(sectors) * SECTOR), replace=False)
    changed = np.frombuffer(data, np.uint8).copy()
    changed[np.array(sectors)[places // SECTOR] * SECTOR + places % SECTOR] ^= random.integers(
        1, 256, len(places), np.uint8
    )
    return changed.tobytes()


def _filled(pattern: bytes) -> Harm:
    return lambda data, number, _: replaced(data, number, (pattern * SECTOR)[:SECTOR])


KINDS: dict[str, Harm] = {
    "zeros": _filled(b"\0"),
    "0xFF": _filled(b"\xff"),
    "0x55": _filled(b"\x55"),
    "text": _filled(b"-=(BAD SECTOR)=-"),
    "sector before": lambda data, number, _: replaced(data, number, sector_of(data, max(0, number - 1))),
    "dropped": lambda data, number, _: replaced(data, number, b""),
    "doubled": lambda data, number, _: replaced(data, number, 2 * sector_of(data, number)),
    "one bit": lambda data, number, random: flipped(
        data, number * SECTOR + int(random.integers(SECTOR)), 1 << int(random.integers(8))
    ),
}


def regions(data: bytes) -> dict[str, Sequence[int]]:
    """Every sector of a sound file, by what it is for."""
    with Reader(as_byte_source(data)) as reader:
        attributes = trusted_header(reader).attributes
    layouts = {level: attributes.layout(level) for level in attributes.levels if level > Level.BASE}
    return {
        "header": range(3),
        "copies and pointers": [
            *(sectors.start - 1 for sectors in PLAIN_SECTORS.values()),
            *(number for layout in layouts.values() for number in range(layout.opener, layout.tables.start)),
        ],
        **{title(level): attributes.sectors(level) for level in attributes.levels},
        "code tables": [number for layout in layouts.values() for number in layout.tables],
    }
