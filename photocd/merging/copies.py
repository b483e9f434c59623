"""One copy of an Image Pac: its sectors in their places, and how far each can be trusted."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.errors import LimitError
from ..core.findings import Finding, FindingKind
from ..core.levels import Level
from ..core.sectors import SECTOR, Fault, is_blank
from ..damage.examination import Examination
from ..damage.filler import is_noise, looks_like_filler
from ..disc.pictures import PictureRef
from ..imagepac.header import attributes_copy
from ..imagepac.layout import BASE_END, LARGEST_IMAGE_PAC, PLAIN_SECTORS, Attributes
from ..imagepac.metadata import SIGNATURE
from ..imagepac.sectors import parse_intact
from ..imagepac.stored import Stored
from ..reader.decoder import open_picture
from ..reader.structures import refuse_thumbnail
from .choosing import Trust, Version, as_sectors

#: A picture is compared in this many bands, each eight rows of Base.
BANDS = 64


class Copy(NamedTuple):
    """One copy of an Image Pac.

    `tail` is what the file has after its last level. `stream_rows` says which luma rows of 4Base, and which of
    16Base, are sound, by bands of the picture.
    """

    attributes: Attributes
    version: Version
    tail: bytes
    findings: list[Finding]
    stream_rows: Array


class Assembled:
    """Sectors in memory as a source, in which those that are `lost` are known to be."""

    name = "the merged picture"

    def __init__(self, sectors: Array, lost: Array | None = None) -> None:
        self._bytes = sectors.reshape(-1)
        self.size = sectors.size
        numbers = [] if lost is None else np.flatnonzero(lost).tolist()
        self.faults: Mapping[int, Fault] = dict.fromkeys(numbers, Fault.UNCORRECTABLE)

    def read(self, offset: int, count: int) -> bytes:
        return self._bytes[offset : offset + count].tobytes()


def stored_in(version: Version, attributes: Attributes) -> Stored:
    return Stored(Assembled(version.sectors, version.trust <= Trust.FILLER), attributes)


def load_copy(ref: PictureRef) -> Copy:
    refuse_thumbnail(ref)
    with open_picture(ref) as pac:
        if (size := pac.header.attributes.size) > LARGEST_IMAGE_PAC:
            raise LimitError(f"{pac.name} claims {size:,} bytes; the limit is {LARGEST_IMAGE_PAC >> 20} MiB")
        examined, findings = pac.examine()
        source, attributes = examined.stored.source, examined.stored.attributes
        data = source.read(0, size + SECTOR)
        sectors = as_sectors(data[:size])
        trust = np.full(len(sectors), Trust.CHECKED if pac.source.is_checked else Trust.SOUND, np.uint8)
        # A sector that was corrected, or followed by one too many, is itself sound.
        faults = [f for f in findings if not (f.harmless and f.kind in (FindingKind.CHECK_CODE, FindingKind.REPEATED))]
        _lower(trust, [number for finding in faults for number in finding.sectors], Trust.DOUBTED)
        _lower(trust, [1] if pac.header.information is None else [], Trust.FILLER)
        _weigh_levels(trust, examined, pac.levels, findings)
        _weigh_filler(trust, sectors)
        _lower(trust, [n for n, fault in source.faults.items() if fault is not Fault.CORRECTED], Trust.ABSENT)
        trust[len(data) // SECTOR :] = Trust.ABSENT
    tail = data[size:]
    if ref.byte_source.wrapper and not attributes_copy(tail):
        tail = b""  # the wrapper's own bytes
    streams = [examined.stream(level).sound_rows(0) for level in attributes.levels[3:]]
    stream_rows = np.array([rows.reshape(BANDS, -1).any(axis=1) for rows in streams], bool).reshape(-1, BANDS)
    return Copy(attributes, Version(sectors, trust), tail, findings, stream_rows)


def _lower(trust: Array, numbers: list[int] | range, most: Trust) -> None:
    """Lowers the trust in these sectors to `most`."""
    inside = [number for number in numbers if number < len(trust)]
    trust[inside] = np.minimum(trust[inside], most)


def _weigh_levels(trust: Array, examined: Examination, levels: tuple[Level, ...], findings: list[Finding]) -> None:
    _lower(trust, list(examined.plain.causes), Trust.BLAMED)
    for level in (level for level in levels if Level.BASE < level < Level.X64_BASE):
        scan = examined.stream(level)
        # Without its table nothing is known of a stream, and past a break only the pointers keep it in place.
        is_adrift = scan.findings and any(f.kind is FindingKind.POINTERS and f.level is level for f in findings)
        is_known = all(scan.stream.tables) and not is_adrift
        _lower(trust, sorted(scan.doubted) if is_known else scan.layout.stream, Trust.DOUBTED)
        _lower(trust, list(scan.causes), Trust.BLAMED)


def _weigh_filler(trust: Array, sectors: Array) -> None:
    """Lowers the trust in each sector that looks like filler and has no reason to.

    A flat picture may look like filler, and so may padding and the markers. Nothing else does in a sound file.
    """
    odd = looks_like_filler(sectors.reshape(-1))
    odd[:BASE_END] |= is_noise(sectors[:BASE_END].reshape(-1))
    for number in np.flatnonzero(odd).tolist():
        sector, is_plain = sectors[number].tobytes(), any(number in part for part in PLAIN_SECTORS.values())
        is_excused = is_plain or parse_intact(sector) or (number > 0 and is_blank(sector)) or _is_header(number, sector)
        if trust[number] < (Trust.DOUBTED if is_plain else Trust.SOUND) or not is_excused:
            _lower(trust, [number], Trust.FILLER)


def _is_header(number: int, sector: bytes) -> bool:
    """Whether this is a sector of the header, which is mostly zeros and text, and so may look like filler."""
    is_sparse = SECTOR - 64 < sector.count(0) < SECTOR
    return sector.startswith(SIGNATURE) if number == 1 else number in (0, 2) and is_sparse
