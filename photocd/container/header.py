"""The attribute record at the start of an Image Pac, and its checksummed copies."""

from collections.abc import Iterator

from .layout import FIXED_COPIES, RECORD_OFFSETS, Attributes, parse_attributes
from .sectors import Readable, parse_redundant, read_sectors

_USED = 10  # bytes of the attribute record


def attribute_records(start: bytes) -> list[bytes]:
    """The record and its four plain copies, from the first three sectors. Those that are cut off are left out."""
    return [start[offset : offset + _USED] for offset in RECORD_OFFSETS if offset + _USED <= len(start)]


def attributes_copy(sector: bytes) -> Attributes | None:
    """The attributes in a redundant sector. Kodak's copy at S4 may have any kind and index."""
    redundant = parse_redundant(sector)
    return parse_attributes(redundant.payload) if redundant and len(redundant.payload) == _USED else None


def checked_copies(source: Readable) -> Iterator[Attributes]:
    return filter(None, (attributes_copy(read_sectors(source, sector)) for sector in FIXED_COPIES))
