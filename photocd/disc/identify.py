"""Tells what a file is from its content, and finds the Image Pac inside a Mac wrapper."""

import enum
import re
from dataclasses import replace
from itertools import islice

from ..container.disc_files import INFO_SIGNATURE, OVERVIEW_SIGNATURE
from ..container.header import attributes_copy, checked_copies, displaced_copies
from ..container.layout import LARGEST_IMAGE_PAC, LARGEST_SHIFT
from ..container.metadata import SIGNATURE
from ..container.sectors import SECTOR, is_blank, read_sectors
from ..core.errors import NotImagePacError
from ..core.text import decode_text
from ..storage.names import folded
from ..storage.places import Place, Reader
from ..storage.tracks import detect_geometry

WRAPPER_SEARCH = 16 << 20
_MACBINARY_HEADER = 128
_PICT_MARK = bytes.fromhex("001102ff0c00")
_PICT_MARK_AT = 522
_POINT_CLOUD = re.compile(rb"# \.PCD|(?:#.*\n|\s)*+(?:VERSION +[0-9.]+(?:#.*\n|\s)*+)?(?:FIELDS|COLUMNS) +\w")
_CUE_LINE = re.compile(r"^[ \t]*+FILE\s++.++(?:REM.*+|\s)*+TRACK\s+\d", re.IGNORECASE | re.MULTILINE)


class Kind(enum.Enum):
    """The value completes "the file is ..."."""

    IMAGE_PAC = "an Image Pac"
    OVERVIEW = "a disc's overview, which holds only thumbnails; open_disc and the convert command read it"
    INFO = "a disc's description (INFO.PCD), which holds no picture; the pictures are in the IMAGES folder"
    DISC_IMAGE = "a disc image; open_disc and the convert command read it"
    CUE_SHEET = "a cue sheet; open_disc and the convert command read it"
    POINT_CLOUD = "a point cloud (Point Cloud Library files are named .pcd too)"
    COMPANION = "a Mac companion file (AppleDouble); the picture is the file without ._ in its name"
    PICT = f"a Mac PICT file with no Image Pac in its first {WRAPPER_SEARCH >> 20} MiB"
    JPEG = "a JPEG picture"
    PNG = "a PNG picture"
    TIFF = "a TIFF picture"
    GIF = "a GIF picture"
    ZIP = "a zip archive"
    EMPTY = "empty"
    BLANK = "blank at its start (only zeros)"
    UNKNOWN = "of an unknown kind (PCD_IPI was expected at byte 2048)"


_BY_FIRST_BYTES = {
    OVERVIEW_SIGNATURE: Kind.OVERVIEW,
    INFO_SIGNATURE: Kind.INFO,
    b"\0\5\x16\7": Kind.COMPANION,
    b"\xff\xd8\xff": Kind.JPEG,
    b"\x89PNG": Kind.PNG,
    b"II*\0": Kind.TIFF,
    b"MM\0*": Kind.TIFF,
    b"GIF8": Kind.GIF,
    b"PK\3\4": Kind.ZIP,
}


def identify(reader: Reader) -> tuple[Kind, Place]:
    """The kind of file, and its place; for a wrapped Image Pac, the place of the Image Pac."""
    place = reader.place
    start = read_sectors(reader, 0, 2)
    if not start:
        return Kind.EMPTY, place
    if start.startswith(SIGNATURE, SECTOR) or attributes_copy(start[:SECTOR]):
        return Kind.IMAGE_PAC, place
    for first_bytes, kind in _BY_FIRST_BYTES.items():
        if start.startswith(first_bytes):
            return kind, place
    if _POINT_CLOUD.match(start):
        return Kind.POINT_CLOUD, place
    if start[0] == 0 and start.startswith(SIGNATURE, _MACBINARY_HEADER + SECTOR):
        return Kind.IMAGE_PAC, _inside(place, _MACBINARY_HEADER, int.from_bytes(start[83:87]) or place.size)
    if any(start.startswith(_PICT_MARK, lead + _PICT_MARK_AT) for lead in (0, _MACBINARY_HEADER)):
        offset = _find_wrapped(reader)
        return (Kind.PICT, place) if offset is None else (Kind.IMAGE_PAC, _inside(place, offset, place.size))
    if detect_geometry(reader, 0, reader.size):
        return Kind.DISC_IMAGE, place
    if _has_lost_its_start(reader, start):
        return Kind.IMAGE_PAC, place
    if _CUE_LINE.search(decode_text(start).replace("\r", "\n")):
        return Kind.CUE_SHEET, place
    return Kind.BLANK if is_blank(start) else Kind.UNKNOWN, place


def _has_lost_its_start(reader: Reader, start: bytes) -> bool:
    """Whether it is an Image Pac whose first sectors are dropped, doubled or overwritten."""
    # Two copies in their places are no accident of an archive or a disc image that holds an Image Pac.
    if len(list(islice(checked_copies(reader), 2))) > (0 if is_blank(start[:SECTOR]) else 1):
        return True
    # Weaker signs count only with the name, or with none.
    if reader.size > LARGEST_IMAGE_PAC or not (folded(reader.name).endswith(".PCD") or reader.name.startswith("<")):
        return False
    if SIGNATURE in (start[: len(SIGNATURE)], reader.read(2 * SECTOR, len(SIGNATURE))):
        return True
    for sector, copy in islice(displaced_copies(reader), 1):
        opens_a_level = any(abs(sector - copy.opener(level)) <= LARGEST_SHIFT for level in copy.levels)
        return opens_a_level and SIGNATURE not in read_sectors(reader, max(0, sector - 2), 4)
    return False


def _inside(wrapper: Place, offset: int, size: int) -> Place:
    return replace(wrapper.part(offset, size), wrapper=wrapper)


def not_an_image_pac(name: str, kind: Kind) -> NotImagePacError:
    return NotImagePacError(f"{name} is not an Image Pac: it is {kind.value}")


def _find_wrapped(reader: Reader) -> int | None:
    """The Image Pac's offset. It is known by its first sector, or failing that by its signature alone."""
    step, most_tries = 1 << 18, 64
    signatures: list[int] = []
    for start in range(SECTOR, min(reader.size, WRAPPER_SEARCH + SECTOR), step):
        for match in re.finditer(SIGNATURE, reader.read(start, step + len(SIGNATURE) - 1)):
            signatures.append(start + match.start() - SECTOR)
            if attributes_copy(reader.read(signatures[-1], SECTOR)):
                return signatures[-1]
            if len(signatures) == most_tries:
                return signatures[0]
    return signatures[0] if signatures else None
