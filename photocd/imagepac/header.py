"""The attribute record at the start of an Image Pac, and its checksummed copies."""

from collections.abc import Iterator

from ..core.sectors import SECTOR, Readable, read_sectors, sectors_for
from .layout import FIXED_COPIES, LARGEST_IMAGE_PAC, RECORD_OFFSETS, Attributes, parse_attributes
from .sectors import LEAD_IN, parse_redundant

_USED = 10  # bytes of the attribute record
_SEARCH_STEP = 128  # sectors


def attribute_records(start: bytes) -> list[bytes]:
    """The record and its four plain copies, from the first three sectors. Those that are cut off are left out."""
    return [start[offset : offset + _USED] for offset in RECORD_OFFSETS if offset + _USED <= len(start)]


def attributes_copy(sector: bytes) -> Attributes | None:
    """The attributes in a redundant sector. Kodak's copy at S4 may have any kind and index."""
    redundant = parse_redundant(sector)
    return parse_attributes(redundant.payload) if redundant and len(redundant.payload) == _USED else None


def checked_copies(source: Readable) -> Iterator[Attributes]:
    return filter(None, (attributes_copy(read_sectors(source, sector)) for sector in FIXED_COPIES))


def displaced_copies(source: Readable) -> Iterator[tuple[int, Attributes]]:
    """Each copy with its sector, wherever it lies."""
    for first in range(0, sectors_for(min(source.size, LARGEST_IMAGE_PAC)), _SEARCH_STEP):
        data = read_sectors(source, first, _SEARCH_STEP)
        for at in range(0, len(data), SECTOR):
            if data.startswith(LEAD_IN, at) and (copy := attributes_copy(data[at : at + SECTOR])):
                yield first + at // SECTOR, copy
