"""Finds the size and the offset of an image's sectors from its data, where they are none of the usual ones."""

from collections.abc import Iterator
from itertools import islice

from ..core.errors import DiscError
from ..core.sectors import SECTOR
from ..imagepac.header import attributes_copy
from ..imagepac.metadata import SIGNATURE
from ..imagepac.sectors import LEAD_IN
from ..storage.byte_sources import Reader
from ..storage.check_codes import SYNC
from ..storage.tracks import VOLUME_SIGNATURE, Geometry
from .signs import LONGEST_SECTOR, find_all

_VOLUME_SEARCH = 1 << 20  # bytes
_MOST_TRIED = 64
_SUBHEADER = 8


class LostBytesError(DiscError):
    """An image lacks a part of every sector."""


def search_geometry(reader: Reader) -> Geometry | None:
    """The geometry by which two sectors that must follow each other do so. Raises for an image that has lost bytes."""
    of_volumes = next(_volume_pairs(reader), None)
    if not (pair := of_volumes or next(_picture_pairs(reader), None)):
        return None
    at, stride = pair
    if stride == SECTOR and at % SECTOR == _SUBHEADER and reader.read(at - 8, 4) == reader.read(at - 4, 4):
        raise LostBytesError(
            f"{reader.name} has lost the last 8 bytes of every sector, as happens when mdf2iso converts a Mode 2 disc; "
            "give photocd the .mdf that it was made from"
        )
    if stride == SECTOR and at % SECTOR and not of_volumes:
        return None  # pictures in an unknown archive, each at an offset of its own
    is_raw = stride >= 2352
    data_at = next((n for n in (16, 24) if is_raw and at >= n and reader.read(at - n, len(SYNC)) == SYNC), 0)
    return Geometry(stride, data_at, (at - data_at) % stride)


def _volume_pairs(reader: Reader) -> Iterator[tuple[int, int]]:
    """The place of a primary volume descriptor, and the distance to the descriptor after it."""
    for at in islice(find_all(reader, VOLUME_SIGNATURE, most=_VOLUME_SEARCH), _MOST_TRIED):
        if (beyond := reader.read(at + SECTOR + 1, LONGEST_SECTOR - SECTOR + 5).find(VOLUME_SIGNATURE[1:])) >= 0:
            yield at, SECTOR + beyond


def _picture_pairs(reader: Reader) -> Iterator[tuple[int, int]]:
    """The place of an Image Pac's first sector, and the distance to its second."""
    for second in islice(find_all(reader, SIGNATURE), _MOST_TRIED):
        start = max(0, second - LONGEST_SECTOR)
        data = reader.read(start, second - start)
        for at in range(len(data) - SECTOR + 1):
            if data.startswith(LEAD_IN, at) and attributes_copy(data[at : at + SECTOR]):
                yield start + at, len(data) - at
                break
