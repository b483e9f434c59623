"""The sector formats of disc images."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..core.errors import LimitError
from ..core.sectors import SECTOR
from .byte_sources import ByteSource, Extent, Origin, Reader, read_all
from .check_codes import SYNC

LARGEST_IMAGE = 9 << 30
VOLUME_SIGNATURE = b"\1CD001"
VOLUME_SECTOR = 16
PREGAP = 150  # sectors before address 0, which some rips include
_RIFF_HEADER = 44


class Geometry(NamedTuple):
    """The bytes from one sector to the next, and where in a sector its 2048 data bytes start.

    `lead` counts the bytes before the first sector. A `data_at` of 0 says that sectors have no check codes to read.
    """

    stride: int
    data_at: int
    lead: int = 0

    @property
    def is_raw(self) -> bool:
        return self.stride >= 2352


#: Cooked; raw Mode 2 Form 1 and Mode 1; Mode 2 without sync and header; raw with subchannel data; a Mac's, which keeps
#: the subheader; and the length of Form 2.
GEOMETRIES = tuple(
    Geometry(stride, data_at)
    for stride, data_at in (
        (SECTOR, 0),
        (2352, 24),
        (2352, 16),
        (2336, 8),
        (2448, 24),
        (2448, 16),
        (2056, 8),
        (2324, 0),
    )
)


def track_extent(file: ByteSource, start: int, size: int, geometry: Geometry) -> Extent:
    """The data in `size` bytes of a file, from byte `start`. A last, partial sector counts as far as it goes."""
    start, size = start + geometry.lead, size - geometry.lead
    sectors, rest = divmod(max(0, size), geometry.stride)
    data = sectors * SECTOR + min(max(0, rest - geometry.data_at), SECTOR)
    origin: Origin = file
    if len(file.extents) == 1 and file.extents[0].stride == SECTOR:
        origin, start = file.extents[0].origin, file.extents[0].start + file.skip + start
    return Extent(origin, start + geometry.data_at, data, geometry.stride, geometry.data_at)


def join_tracks(named_as: ByteSource, extents: Sequence[Extent]) -> ByteSource:
    """The tracks end to end, each but the last filled to a whole sector."""
    joined = []
    for extent in extents:
        joined += [extent, Extent(None, 0, -extent.size % SECTOR)]
    tracks = named_as.with_extents(extent for extent in joined[:-1] if extent.size)
    if tracks.size > LARGEST_IMAGE:
        raise LimitError(f"{named_as.name} is beyond the limit of {LARGEST_IMAGE >> 30} GiB for a disc image")
    return tracks


def inside_cdxa(file: ByteSource, start: bytes) -> ByteSource | None:
    """The data inside a RIFF CDXA wrapper, or None if the file has no such wrapper.

    Windows may hand over a file of an XA disc as raw sectors behind a RIFF header.
    """
    if not (start.startswith(b"RIFF") and start.startswith(b"CDXA", 8)) or file.wrapper:
        return None
    extent = track_extent(file, _RIFF_HEADER, file.size - _RIFF_HEADER, Geometry(2352, 24))
    return file.with_extents([extent])._replace(wrapper=file)


def unwrapped(file: ByteSource) -> ByteSource:
    """The file without any RIFF CDXA wrapper. A file that cannot be read is left for its reader to report."""
    with contextlib.suppress(OSError):
        return inside_cdxa(file, read_all(file.part(0, _RIFF_HEADER))) or file
    return file


def detect_geometry(reader: Reader, start: int, size: int) -> Geometry | None:
    """The format of a track, from its volume descriptor or else from the framing of its sectors."""
    for sector, geometry in itertools.product((VOLUME_SECTOR, PREGAP + VOLUME_SECTOR), GEOMETRIES):
        at = sector * geometry.stride + geometry.data_at
        if at < size and reader.read(start + at, len(VOLUME_SIGNATURE)) == VOLUME_SIGNATURE:
            return geometry
    for stride in (2352, 2448):
        for sector in _probes(size // stride - 1):
            header, following = (reader.read(start + n * stride, 16) for n in (sector, sector + 1))
            if header.startswith(SYNC) and following.startswith(SYNC) and header[15] in (1, 2):
                return Geometry(stride, 16 if header[15] == 1 else 24)
    return None


def _probes(sectors: int) -> Iterator[int]:
    """A few sectors spread over a track, since any one of them may be unreadable."""
    return iter(sorted({sectors * part // 8 for part in range(8)}) if sectors > 0 else ())


def raw_address(tracks: ByteSource, position: int) -> int | None:
    """The absolute address that the sector at this position gives for itself, if it is raw."""
    offset = position * SECTOR
    for extent in tracks.extents:
        if 0 <= offset < extent.size and extent.stride == SECTOR and isinstance(extent.origin, ByteSource):
            return raw_address(extent.origin, (extent.origin.skip + extent.start + offset) // SECTOR)
        if 0 <= offset < extent.size and extent.stride >= 2352:
            start = extent.start - extent.framing + offset // SECTOR * extent.stride
            return header_address(read_all(ByteSource("", (Extent(extent.origin, start, 16),), 16)))
        offset -= extent.size
    return None


def header_address(header: bytes) -> int | None:
    """The address in the first 16 bytes of a raw sector."""
    if header.startswith(SYNC) and len(digits := header[12:15].hex()) == 6 and digits.isdecimal():
        return frames(int(digits[:2]), int(digits[2:4]), int(digits[4:])) - PREGAP
    return None


def frames(minutes: int, seconds: int, frame: int) -> int:
    """The number of sectors in a time on a CD."""
    return (minutes * 60 + seconds) * 75 + frame
