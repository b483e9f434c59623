"""The first three sectors of an Image Pac, and the copies of its attributes. Specification: sections 4 and 9.2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..core.sectors import SECTOR, Readable, is_blank, read_sectors, sectors_for
from .layout import (
    FIXED_COPIES,
    INFORMATION_SIZE,
    LARGEST_IMAGE_PAC,
    RECORD_OFFSETS,
    RECORD_SIZE,
    USED_OF_RECORD,
    Attributes,
    parse_attributes,
)
from .sectors import ATTRIBUTES_KIND, LEAD_IN, pack_over, pack_redundant, parse_redundant

HEADER_SECTORS = 3
_SEARCH_STEP = 128  # sectors


class HeaderSectors(NamedTuple):
    """The first three sectors as stored: a copy of the attributes, the picture information, and five records."""

    copy: bytes
    information: bytes
    records: tuple[bytes, ...]

    def stating(self, attributes: Attributes) -> HeaderSectors:
        """The header with other attributes. Spare records that the file's writer left blank stay blank."""
        first, *spares = self.records
        spares = [spare if is_blank(spare) else attributes.pack_over(spare) for spare in spares]
        return HeaderSectors(
            copy_stating(self.copy, attributes), self.information, (attributes.pack_over(first), *spares)
        )


def parse_header(data: bytes) -> HeaderSectors:
    """The header at the start of a file. In a file that is cut short, its last parts are short or empty."""
    records = tuple(data[offset : offset + RECORD_SIZE] for offset in RECORD_OFFSETS)
    return HeaderSectors(data[:SECTOR], data[SECTOR : SECTOR + INFORMATION_SIZE], records)


def build_header(attributes: Attributes, information: bytes) -> HeaderSectors:
    record = attributes.pack()
    records = (record.ljust(RECORD_SIZE, b"\0"),) * len(RECORD_OFFSETS)
    return HeaderSectors(pack_redundant(ATTRIBUTES_KIND, record), information, records)


def attribute_records(start: bytes) -> list[bytes]:
    """The record and its four plain copies, from the first three sectors. Those that are cut off are left out."""
    records = (start[offset : offset + USED_OF_RECORD] for offset in RECORD_OFFSETS)
    return [record for record in records if len(record) == USED_OF_RECORD]


def attributes_copy(sector: bytes) -> Attributes | None:
    """The attributes in a redundant sector. Kodak's copy at S4 may have any kind and index."""
    redundant = parse_redundant(sector)
    return parse_attributes(redundant.payload) if redundant and len(redundant.payload) == USED_OF_RECORD else None


def copy_stating(sector: bytes, attributes: Attributes) -> bytes:
    """A copy of the attributes with others in their place. A sector that is no such copy is returned as it is."""
    content = parse_redundant(sector)
    if content is None or attributes_copy(sector) is None:
        return sector
    payload = attributes.pack_over(content.payload)
    return sector if payload == content.payload else pack_over(sector, content._replace(payload=payload))


def checked_copies(source: Readable) -> Iterator[Attributes]:
    """The copies that pass their checks, of those whose place does not depend on the attributes."""
    return filter(None, (attributes_copy(read_sectors(source, sector)) for sector in FIXED_COPIES))


def displaced_copies(source: Readable) -> Iterator[tuple[int, Attributes]]:
    """Each copy with its sector, wherever it lies."""
    for first in range(0, sectors_for(min(source.size, LARGEST_IMAGE_PAC)), _SEARCH_STEP):
        data = read_sectors(source, first, _SEARCH_STEP)
        for at in range(0, len(data), SECTOR):
            if data.startswith(LEAD_IN, at) and (copy := attributes_copy(data[at : at + SECTOR])):
                yield first + at // SECTOR, copy
