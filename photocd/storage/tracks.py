"""The sector formats of disc images."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..container.sectors import SECTOR
from ..core.errors import LimitError
from .check_codes import SYNC
from .places import Origin, Place, Reader, Run, read_place

LARGEST_IMAGE = 9 << 30
VOLUME_SIGNATURE = b"\1CD001"
VOLUME_SECTOR = 16
PREGAP = 150  # sectors before address 0, which some rips include
_RIFF_HEADER = 44


class Geometry(NamedTuple):
    """The bytes from one sector to the next, and where in a sector its 2048 data bytes start."""

    stride: int
    data_at: int

    @property
    def is_raw(self) -> bool:
        return self.stride >= 2352


#: Cooked; raw Mode 2 Form 1 and Mode 1; Mode 2 without sync and header; raw with subchannel data; a Mac's, which keeps
#: the subheader; and the length of Form 2.
GEOMETRIES = tuple(
    Geometry(*pair)
    for pair in ((SECTOR, 0), (2352, 24), (2352, 16), (2336, 8), (2448, 24), (2448, 16), (2056, 8), (2324, 0))
)


def track_run(file: Place, start: int, size: int, geometry: Geometry) -> Run:
    """The data in `size` bytes of a file, from byte `start`. A last, partial sector counts as far as it goes."""
    sectors, rest = divmod(max(0, size), geometry.stride)
    data = sectors * SECTOR + min(max(0, rest - geometry.data_at), SECTOR)
    origin: Origin = file
    if len(file.runs) == 1 and file.runs[0].stride == SECTOR:
        origin, start = file.runs[0].origin, file.runs[0].start + file.skip + start
    return Run(origin, start + geometry.data_at, data, geometry.stride, geometry.data_at)


def join_tracks(named_as: Place, runs: Sequence[Run]) -> Place:
    """The tracks end to end, each but the last filled to a whole sector."""
    joined = []
    for run in runs:
        joined += [run, Run(None, 0, -run.size % SECTOR)]
    kept = tuple(run for run in joined[:-1] if run.size)
    size = sum(run.size for run in kept)
    if size > LARGEST_IMAGE:
        raise LimitError(f"{named_as.name} is beyond the limit of {LARGEST_IMAGE >> 30} GiB for a disc image")
    return Place(named_as.name, kept, size, path=named_as.path)


def inside_cdxa(file: Place, start: bytes) -> Place | None:
    """Windows may hand over a file of an XA disc as raw sectors behind a RIFF header."""
    if not (start.startswith(b"RIFF") and start.startswith(b"CDXA", 8)) or file.wrapper:
        return None
    run = track_run(file, _RIFF_HEADER, file.size - _RIFF_HEADER, Geometry(2352, 24))
    return Place(file.name, (run,), run.size, wrapper=file, path=file.path)


def unwrapped(file: Place) -> Place:
    """A file that cannot be read is left for its reader to report."""
    with contextlib.suppress(OSError):
        return inside_cdxa(file, read_place(file.part(0, _RIFF_HEADER))) or file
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


def raw_address(tracks: Place, position: int) -> int | None:
    """The absolute address that the sector at this position gives for itself, if it is raw."""
    offset = position * SECTOR
    for run in tracks.runs:
        if 0 <= offset < run.size and run.stride == SECTOR and isinstance(run.origin, Place):
            return raw_address(run.origin, (run.origin.skip + run.start + offset) // SECTOR)
        if 0 <= offset < run.size and run.stride >= 2352:
            start = run.start - run.framing + offset // SECTOR * run.stride
            header = read_place(Place("", (Run(run.origin, start, 16),), 16))
            if header.startswith(SYNC) and len(digits := header[12:15].hex()) == 6 and digits.isdecimal():
                return frames(int(digits[:2]), int(digits[2:4]), int(digits[4:])) - PREGAP
        offset -= run.size
    return None


def frames(minutes: int, seconds: int, frame: int) -> int:
    return (minutes * 60 + seconds) * 75 + frame
