"""The tests by which `kinds` tells files apart. Each gets a Sample, and may give the bytes of what a wrapper holds."""

import functools
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from ..core.sectors import SECTOR, is_blank, read_sectors
from ..core.text import decode_text
from ..imagepac.header import attribute_records, attributes_copy, checked_copies, displaced_copies
from ..imagepac.layout import BASE_END, LARGEST_IMAGE_PAC, LARGEST_SHIFT, parse_attributes
from ..imagepac.metadata import SIGNATURE
from ..imagepac.sectors import LEAD_IN
from ..storage.byte_sources import ByteSource, Reader
from ..storage.names import folded
from ..storage.scrambling import is_scrambled
from ..storage.tracks import detect_geometry

LONGEST_SECTOR = 2 * SECTOR  # bytes, with all that any ripper may add
WRAPPER_SEARCH = 16 << 20
_LARGEST_SEARCHED = 1 << 30  # more than any CD holds
_MACBINARY_HEADER = 128
_PICT_MARK = bytes.fromhex("001102ff0c00")
_PICT_MARK_AT = 522


@dataclass(eq=False, repr=False)
class Sample:
    """A file to be recognised, with its first two sectors."""

    reader: Reader
    start: bytes

    @functools.cached_property
    def end(self) -> bytes:
        return self.reader.read(max(0, self.reader.size - 512), 512)

    @functools.cached_property
    def text(self) -> str:
        return decode_text(self.start).replace("\r", "\n")


Sniffer: TypeAlias = Callable[[Sample], ByteSource | bool]


def magic(*choices: bytes, at: int = 0) -> Sniffer:
    return lambda sample: sample.start.startswith(choices, at)


def text(pattern: str) -> Sniffer:
    return lambda sample: bool(re.search(pattern, sample.text, re.IGNORECASE | re.MULTILINE))


def suffix(*suffixes: str) -> Sniffer:
    return lambda sample: folded(sample.reader.name).endswith(suffixes)


def tar(sample: Sample) -> bool:
    """Whether this is a tar archive. One whose first header is blank is known by its name."""
    has_name = re.search(r"\.(TAR|TGZ|TXZ|TBZ2?)(\.\w+)?$", folded(sample.reader.name))
    return sample.start.startswith(b"ustar", 257) or bool(
        has_name and sample.start.startswith(bytes(512)) and not sample.start.startswith(bytes(1024))
    )


def ends_a_split_zip(sample: Sample) -> bool:
    """Whether this ends in the record of a zip with several parts, whose first part may be missing."""
    return sample.end[-22:-18] == b"PK\5\6" and any(sample.end[-18:-16]) and len(sample.reader.byte_source.extents) > 1


def arj(sample: Sample) -> bool:
    """Its signature has only two bytes, so the checksum of its first header must hold too."""
    start, end = sample.start, 4 + int.from_bytes(sample.start[2:4], "little")
    return start.startswith(b"\x60\xea") and start[end : end + 4] == zlib.crc32(start[4:end]).to_bytes(4, "little")


def point_cloud(sample: Sample) -> bool:
    header = rb"# \.PCD|(?:#.*\n|\s)*+(?:VERSION +[0-9.]+(?:#.*\n|\s)*+)?(?:FIELDS|COLUMNS) +\w"
    return sample.start[:1] in b"#VFC \t\r\n" and bool(re.match(header, sample.start))


def image_pac(sample: Sample) -> bool:
    return sample.start.startswith(SIGNATURE, SECTOR) or bool(attributes_copy(sample.start[:SECTOR]))


def image_pacs_end_to_end(sample: Sample) -> bool:
    """Whether this is an image with no directory, whose first picture starts at its first sector."""
    attributes = image_pac(sample) and next(filter(None, map(parse_attributes, attribute_records(sample.start))), None)
    if not attributes or sample.reader.size < attributes.size + BASE_END * SECTOR:
        return False
    return SIGNATURE in (read_sectors(sample.reader, attributes.size // SECTOR, 512)[at:][:7] for at in _starts(512))


def _starts(sectors: int) -> range:
    return range(0, sectors * SECTOR, SECTOR)


def macbinary(sample: Sample) -> ByteSource | bool:
    start, file = sample.start, sample.reader.byte_source
    is_wrapped = start[0] == 0 and start.startswith(SIGNATURE, _MACBINARY_HEADER + SECTOR)
    return is_wrapped and inside(file, _MACBINARY_HEADER, int.from_bytes(start[83:87]) or file.size)


def pict(sample: Sample) -> bool:
    return any(sample.start.startswith(_PICT_MARK, lead + _PICT_MARK_AT) for lead in (0, _MACBINARY_HEADER))


def pict_with_image_pac(sample: Sample) -> ByteSource | bool:
    """The Image Pac inside a PICT file, which is found by its first sector, or else by its signature."""
    reader = sample.reader
    starts = (
        [at - SECTOR for at in islice(find_all(reader, SIGNATURE, SECTOR, WRAPPER_SEARCH), 64)] if pict(sample) else []
    )
    best = next((at for at in starts if attributes_copy(reader.read(at, SECTOR))), starts[0] if starts else None)
    return best is not None and inside(reader.byte_source, best, reader.size)


def inside(wrapper: ByteSource, offset: int, size: int) -> ByteSource:
    return wrapper.part(offset, size)._replace(wrapper=wrapper.wrapper or wrapper)


def find_all(reader: Reader, wanted: bytes, start: int = 0, most: int = _LARGEST_SEARCHED) -> Iterator[int]:
    """The offset of each occurrence in so many bytes."""
    step = 1 << 20
    for first in range(start, min(reader.size, start + most), step):
        data, at = reader.read(first, step + len(wanted) - 1), -1
        while (at := data.find(wanted, at + 1)) >= 0:
            yield first + at


def disc_image(sample: Sample) -> bool:
    is_nero = sample.end[-12:-8] == b"NER5" or sample.end[-8:-4] == b"NERO"
    return is_nero or bool(detect_geometry(sample.reader, 0, sample.reader.size) or other_file_system(sample.reader))


def scrambled(sample: Sample) -> bool:
    if sample.reader.size < BASE_END * SECTOR:
        return False
    return is_scrambled(sample.reader)


def other_file_system(reader: Reader) -> str | None:
    """The name of a file system that is known but not read. Two letters alone would match too many files."""
    start = reader.read(0, SECTOR)
    volume = start[1024:1048]
    is_mapped = start.startswith(b"PM\0\0", 512) and (b"Apple_HFS" in start or start.startswith(b"ER"))
    is_plus = volume[:2] in (b"H+", b"HX") and volume[2:4] in (b"\0\0", b"\0\4", b"\0\5")
    if is_mapped or is_plus or (volume.startswith(b"BD") and int.from_bytes(volume[20:]) % 512 == 0):
        return "HFS"
    return "High Sierra" if reader.read(16 * SECTOR + 9, 5) == b"CDROM" else None


def later_image_pac(sample: Sample) -> bool:
    """Whether this is an image with no directory, whose first picture starts after its first sector.

    A file that is named as one picture is taken for a picture with extra sectors at its start.
    """
    reader = sample.reader
    if reader.size < BASE_END * SECTOR or not (is_blank(sample.start[:SECTOR]) or any(checked_copies(reader))):
        return False
    data = read_sectors(reader, 0, BASE_END + 2)
    starts = [at for at in _starts(BASE_END) if data.startswith(SIGNATURE, at + SECTOR)]
    if not starts or not _may_be_one_picture(reader):
        return bool(starts)
    return len(list(islice(find_all(reader, SIGNATURE, starts[0] + BASE_END * SECTOR), 1))) > 0


def _may_be_one_picture(reader: Reader) -> bool:
    return reader.size <= LARGEST_IMAGE_PAC and (folded(reader.name).endswith(".PCD") or reader.name.startswith("<"))


def image_pac_without_its_start(sample: Sample) -> bool:
    """Whether this is an Image Pac whose first sectors are dropped, doubled or overwritten."""
    reader, start = sample.reader, sample.start
    # Two copies in their places are no accident of an archive or a disc image that holds an Image Pac.
    if len(list(islice(checked_copies(reader), 2))) > (0 if is_blank(start[:SECTOR]) else 1):
        return True
    # Weaker signs count only with the name, or with none.
    if not _may_be_one_picture(reader):
        return False
    if SIGNATURE in (start[: len(SIGNATURE)], reader.read(2 * SECTOR, len(SIGNATURE))):
        return True
    for sector, copy in islice(displaced_copies(reader), 1):
        opens_a_level = any(abs(sector - copy.opener(level)) <= LARGEST_SHIFT for level in copy.levels)
        return opens_a_level and SIGNATURE not in read_sectors(reader, max(0, sector - 2), 4)
    return False


def has_photo_cd_signatures(reader: Reader) -> bool:
    """Whether an Image Pac starts anywhere in a large file. A program that reads them has the word alone."""
    if reader.size < BASE_END * SECTOR:
        return False
    signatures = (at for at in islice(find_all(reader, SIGNATURE), 1000) if at >= SECTOR)
    starts = ((max(0, at - LONGEST_SECTOR), at - SECTOR + len(LEAD_IN)) for at in signatures)
    return any(LEAD_IN in reader.read(first, last - first) for first, last in starts)
