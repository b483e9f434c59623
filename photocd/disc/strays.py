"""The Image Pacs of a disc image that no directory leads to, and their numbers by INFO.PCD's list."""

from collections.abc import Iterable, Sequence

from ..core.sectors import SECTOR, read_sectors
from ..imagepac.disc_files import read_picture_list
from ..imagepac.header import attribute_records, attributes_copy, checked_copies
from ..imagepac.layout import parse_attributes
from ..imagepac.metadata import SIGNATURE
from ..storage.byte_sources import ByteSource, Reader
from .signs import find_all

_HFS_BLOCK = 512
_GAPS = (0, 6900, 11_400)  # sectors between recording sessions, which a rip may leave out
_MOST_LISTS = 100


def stated_size(byte_source: ByteSource) -> int | None:
    """The size that an Image Pac's header gives."""
    with Reader(byte_source) as reader:
        plain = map(parse_attributes, attribute_records(read_sectors(reader, 0, 3)))
        attributes = next(checked_copies(reader), None) or next(filter(None, plain), None)
    return attributes.size if attributes else None


def unaligned_starts(reader: Reader) -> Iterable[int]:
    """The byte at which each Image Pac starts, on a file system whose files need not start with a sector."""
    starts = (at - SECTOR for at in find_all(reader, SIGNATURE, SECTOR, reader.size))
    return (at for at in starts if at % _HFS_BLOCK == 0 or attributes_copy(reader.read(at, SECTOR)))


def numbers_by_list(tracks: ByteSource, descriptions: Sequence[int], positions: set[int]) -> dict[int, int]:
    """The number of the picture at each position, by the longest list that fits.

    `descriptions` are the positions of the INFO.PCD files, of which each recording session writes one.
    """
    best: dict[int, int] = {}
    for at in descriptions[:_MOST_LISTS]:
        with Reader(tracks.part(at * SECTOR, 64 * SECTOR)) as reader:
            best = max(best, _fitted(read_picture_list(reader), positions, tracks.size // SECTOR), key=len)
    return best


def _fitted(sessions: list[list[int]], positions: set[int], end: int) -> dict[int, int]:
    """The number of the picture at each position, for the sessions that fit.

    A session fits if one shift takes all its addresses to pictures, or beyond the end of a short rip.
    """
    numbers: dict[int, int] = {}
    shift, first = 0, 1
    for addresses in filter(None, sessions):
        free = positions - numbers.keys()

        def fits(by: int, addresses: list[int] = addresses, free: set[int] = free) -> bool:
            return addresses[0] - by in free and all(at - by in free or at - by >= end for at in addresses)

        shifts = [shift + gap for gap in _GAPS if fits(shift + gap)][:1]
        if not shifts and len(addresses) > 1:  # any shift would fit one picture
            shifts = [
                addresses[0] - at for at in free if addresses[1] - addresses[0] + at in free and fits(addresses[0] - at)
            ]
            shifts = [by for by in shifts if all(at - by in free for at in addresses)] or shifts
        if len(shifts) == 1:
            [shift] = shifts
            numbers |= {at - shift: number for number, at in enumerate(addresses, first) if at - shift in free}
        first += len(addresses)
    return numbers
