"""Tells what a file is from its content, and finds the Image Pac inside a Mac wrapper."""

import enum
import os
import re
import sys
from dataclasses import replace
from itertools import islice

from ..container.disc_files import INFO_SIGNATURE, OVERVIEW_SIGNATURE
from ..container.header import attributes_copy, checked_copies, displaced_copies
from ..container.layout import LARGEST_IMAGE_PAC, LARGEST_SHIFT
from ..container.metadata import SIGNATURE
from ..container.sectors import SECTOR, is_blank, read_sectors
from ..core.errors import NotImagePacError
from ..core.text import decode_text
from ..storage.byte_sources import ByteSource, Reader
from ..storage.names import folded
from ..storage.tracks import detect_geometry, inside_cdxa

WRAPPER_SEARCH = 16 << 20
_MACBINARY_HEADER = 128
_PICT_MARK = bytes.fromhex("001102ff0c00")
_PICT_MARK_AT = 522
_POINT_CLOUD = re.compile(rb"# \.PCD|(?:#.*\n|\s)*+(?:VERSION +[0-9.]+(?:#.*\n|\s)*+)?(?:FIELDS|COLUMNS) +\w")
_CUE_LINE = re.compile(r"^[ \t]*+FILE\s++.++(?:REM.*+|\s)*+TRACK\s+\d", re.IGNORECASE | re.MULTILINE)
_TOC_LINE = re.compile(r"^[ \t]*+TRACK[ \t]++MODE[12]|\ACD_ROM(?:_XA)?\s", re.IGNORECASE | re.MULTILINE)


class FileKind(enum.Enum):
    """The value completes "the file is ..."."""

    IMAGE_PAC = "an Image Pac"
    OVERVIEW = "a disc's overview, which holds only thumbnails; open_disc and the convert command read it"
    INFO = "a disc's description (INFO.PCD), which holds no picture; the pictures are in the IMAGES folder"
    DISC_IMAGE = "a disc image; open_disc and the convert command read it"
    CUE_SHEET = "a cue sheet; open_disc and the convert command read it"
    TOC = "cdrdao's table of contents; open_disc and the convert command read it"
    CLONE_CD = "a CloneCD descriptor; open_disc and the convert command read it"
    MEDIA_DESCRIPTOR = "a media descriptor; open_disc and the convert command read it"
    POINT_CLOUD = "a point cloud (Point Cloud Library files are named .pcd too)"
    COMPANION = "a Mac companion file (AppleDouble); the picture is the file without ._ in its name"
    PICT = f"a Mac PICT file with no Image Pac in its first {WRAPPER_SEARCH >> 20} MiB"
    JPEG = "a JPEG picture"
    PNG = "a PNG picture"
    TIFF = "a TIFF picture"
    GIF = "a GIF picture"
    ZIP = "a zip archive; open_disc and the convert command read it"
    CHD = "a CHD disc image"
    DMG = "a Mac disk image (DMG)"
    HFS = "a Mac disk image (HFS)"
    ECM = "a disc image packed by ECM"
    SEVEN_ZIP = "a 7z archive"
    RAR = "a RAR archive"
    STUFFIT = "a StuffIt archive"
    TAR = "a tar archive"
    GZIP = "compressed with gzip"
    BZIP2 = "compressed with bzip2"
    XZ = "compressed with xz"
    ZSTD = "compressed with zstd"
    EMPTY = "empty"
    BLANK = "blank at its start (only zeros)"
    UNKNOWN = "of an unknown kind (PCD_IPI was expected at byte 2048)"


DESCRIPTORS = (FileKind.CUE_SHEET, FileKind.TOC, FileKind.CLONE_CD, FileKind.MEDIA_DESCRIPTOR)
#: What may hold a disc but is not read here, with the command that unpacks it.
COMPRESSED = {
    FileKind.GZIP: "gzip -dk {file}",
    FileKind.BZIP2: "bzip2 -dk {file}",
    FileKind.XZ: "xz -dk {file}",
    FileKind.ZSTD: "zstd -d {file}",
}
UNPACKERS = COMPRESSED | {
    FileKind.CHD: "chdman extractcd -i {file} -o {cue}",
    FileKind.DMG: "7z x {file}",
    FileKind.HFS: "7z x {file}",
    FileKind.ECM: "ecm2bin {file}",
    FileKind.SEVEN_ZIP: "7z x {file}",
    FileKind.RAR: "7z x {file}",
    FileKind.STUFFIT: "unar {file}",
    FileKind.TAR: "tar xf {file}",
}
_BY_FIRST_BYTES = {
    OVERVIEW_SIGNATURE: FileKind.OVERVIEW,
    INFO_SIGNATURE: FileKind.INFO,
    b"\0\5\x16\7": FileKind.COMPANION,
    b"\xff\xd8\xff": FileKind.JPEG,
    b"\x89PNG": FileKind.PNG,
    b"II*\0": FileKind.TIFF,
    b"MM\0*": FileKind.TIFF,
    b"GIF8": FileKind.GIF,
    b"PK\3\4": FileKind.ZIP,
    b"PK\5\6": FileKind.ZIP,
    b"MEDIA DESCRIPTOR": FileKind.MEDIA_DESCRIPTOR,
    b"MComprHD": FileKind.CHD,
    b"ECM\0": FileKind.ECM,
    b"7z\xbc\xaf\x27\x1c": FileKind.SEVEN_ZIP,
    b"Rar!\x1a\7": FileKind.RAR,
    b"SIT!": FileKind.STUFFIT,
    b"StuffIt (c)": FileKind.STUFFIT,
    b"\x1f\x8b\x08": FileKind.GZIP,
    **{b"BZh%d1AY&SY" % size: FileKind.BZIP2 for size in range(1, 10)},
    b"\xfd7zXZ\0": FileKind.XZ,
    b"\x28\xb5\x2f\xfd": FileKind.ZSTD,
}


def identify(reader: Reader) -> tuple[FileKind, ByteSource]:
    """The kind of file, and its bytes; for a wrapped Image Pac, the bytes of the Image Pac."""
    byte_source = reader.byte_source
    start = read_sectors(reader, 0, 2)
    if not start:
        return FileKind.EMPTY, byte_source
    if inner := inside_cdxa(byte_source, start):
        with Reader(inner) as unwrapped:
            return identify(unwrapped)
    if start.startswith(b"ustar", 257):
        return FileKind.TAR, byte_source
    if start.startswith(SIGNATURE, SECTOR) or attributes_copy(start[:SECTOR]):
        return FileKind.IMAGE_PAC, byte_source
    by_start = next((kind for first_bytes, kind in _BY_FIRST_BYTES.items() if start.startswith(first_bytes)), None)
    if by_start and by_start not in COMPRESSED:  # a DMG may start with a compressed block
        return by_start, byte_source
    if _POINT_CLOUD.match(start):
        return FileKind.POINT_CLOUD, byte_source
    if start[0] == 0 and start.startswith(SIGNATURE, _MACBINARY_HEADER + SECTOR):
        return FileKind.IMAGE_PAC, _inside(
            byte_source, _MACBINARY_HEADER, int.from_bytes(start[83:87]) or byte_source.size
        )
    if any(start.startswith(_PICT_MARK, lead + _PICT_MARK_AT) for lead in (0, _MACBINARY_HEADER)):
        offset = _find_wrapped(reader)
        return (
            (FileKind.PICT, byte_source)
            if offset is None
            else (FileKind.IMAGE_PAC, _inside(byte_source, offset, byte_source.size))
        )
    end = reader.read(max(0, reader.size - 512), 512)
    if packed := FileKind.DMG if end.startswith(b"koly") else by_start:
        return packed, byte_source
    if detect_geometry(reader, 0, reader.size) or end[-12:-8] == b"NER5" or end[-8:-4] == b"NERO":
        return FileKind.DISC_IMAGE, byte_source
    if _has_lost_its_start(reader, start):
        return FileKind.IMAGE_PAC, byte_source
    if _is_hfs(start):
        return FileKind.HFS, byte_source
    text = decode_text(start).replace("\r", "\n")
    if text.lstrip().upper().startswith("[CLONECD]"):
        return FileKind.CLONE_CD, byte_source
    if _CUE_LINE.search(text):
        return FileKind.CUE_SHEET, byte_source
    if _TOC_LINE.search(text):
        return FileKind.TOC, byte_source
    return FileKind.BLANK if is_blank(start) else FileKind.UNKNOWN, byte_source


def _is_hfs(start: bytes) -> bool:
    """Two letters alone would match one file in every few thousand, so the block size or the version must fit too."""
    volume = start[1024:1048]
    if start.startswith(b"PM\0\0", 512):  # a partition map, as on most Mac CDs
        return b"Apple_HFS" in start or start.startswith(b"ER")
    is_plus = volume[:2] in (b"H+", b"HX") and volume[2:4] in (b"\0\0", b"\0\4", b"\0\5")
    return is_plus or (volume.startswith(b"BD") and int.from_bytes(volume[20:]) % 512 == 0)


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


def _inside(wrapper: ByteSource, offset: int, size: int) -> ByteSource:
    return replace(wrapper.part(offset, size), wrapper=wrapper.wrapper or wrapper)


def not_an_image_pac(name: str, kind: FileKind, *, is_packed: bool = False) -> NotImagePacError:
    if kind not in UNPACKERS:
        return NotImagePacError(f"{name} is not an Image Pac: it is {kind.value}")
    is_tar = kind in COMPRESSED and re.search(r"\.(TAR\.\w+|T[GBX]Z2?)$", folded(name))
    advice = unpacking_advice(name, UNPACKERS[FileKind.TAR if is_tar else kind], is_packed=is_packed)
    return NotImagePacError(f"{name} is {kind.value}, which is not read here; {advice}")


def unpacking_advice(name: str, command: str, *, is_packed: bool = False) -> str:
    """A file that `is_packed` lies in an archive or image itself."""
    import shlex

    name = re.split("[:/]", name)[-1] if is_packed else name
    name = f"./{name}" if name.startswith("-") else name
    quote = '"{}"'.format if sys.platform == "win32" else shlex.quote
    command = command.format(file=quote(name), cue=quote(os.path.splitext(name)[0] + ".cue"))
    return f"{'take it out, and ' if is_packed else ''}unpack it first: {command}"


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
