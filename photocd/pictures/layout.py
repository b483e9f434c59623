"""Tells an output file's picture data from its tags, so that a caption can be told from a changed picture."""

import contextlib
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, NamedTuple

from ..core.checksum import crc32
from .avif_boxes import items
from .tag_numbers import Tag

_STEP = 1 << 20
_MOST_PARTS = 100_000
_TYPE_SIZES = {3: 2, 4: 4, 5: 8, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4}
_GEOMETRY = (Tag.ImageWidth, Tag.ImageLength, Tag.BitsPerSample, Tag.Compression)
_EXIF = b"Exif\0\0"


class FileBytes:
    """An open binary file that is read by slices."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file

    def __len__(self) -> int:
        return self.file.seek(0, os.SEEK_END)

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(len(self))
        self.file.seek(start)
        return self.file.read(max(0, stop - start))

    def pieces(self, parts: Iterable[range]) -> Iterator[bytes]:
        return (self[at : min(at + _STEP, part.stop)] for part in parts for at in part[::_STEP])


class Layout(NamedTuple):
    """The parts of an output file.

    `data` are the parts that hold the picture, and `geometry` what a TIFF's tags say of its shape.

    `exif` is where the TIFF header of the tags lies. `others` has the start of every other part, such as XMP.
    `checked` is the PNG chunk with the tags, after which its checksum follows.
    """

    data: list[range]
    exif: int | None
    others: list[bytes]
    geometry: bytes = b""
    checked: range = range(0)


class Field(NamedTuple):
    """The value of a TIFF tag."""

    kind: int
    content: bytes
    order: str

    @property
    def numbers(self) -> tuple[int, ...]:
        code = "H" if self.kind == 3 else "I"
        return struct.unpack(f"{self.order}{len(self.content) // struct.calcsize(code)}{code}", self.content)


def layout(file: FileBytes) -> Layout | None:
    """The layout of a file. None for a format without tags, and for a file whose structure is broken."""
    start = file[:12]
    readers = {b"\xff\xd8": _jpeg, b"\x89PNG": _png, b"II*\0": _tiff, b"MM\0*": _tiff, b"RIFF": _webp}
    reader = (
        _avif if start[4:8] == b"ftyp" else next((f for magic, f in readers.items() if start.startswith(magic)), None)
    )
    with contextlib.suppress(struct.error, LookupError, ValueError):
        found = reader and reader(file)
        return found if found and found.data and max(part.stop for part in found.data) <= len(file) else None
    return None


def digests(file: FileBytes, left_out: range = range(0)) -> tuple[int, int] | None:
    """The checksum of the picture data, and that of all else but the bytes that are left out."""
    if not (found := layout(file)) or sum(map(len, found.data)) > len(file):
        return None
    own_checksum = range(found.checked.stop, found.checked.stop + 4) if found.checked else range(0)
    rest, at = [], 0
    for part in sorted([*found.data, left_out, own_checksum, range(len(file), len(file))], key=lambda part: part.start):
        rest.append(range(at, part.start))
        at = max(at, part.stop)
    return zlib.crc32(found.geometry, crc32(file.pieces(found.data))), crc32(file.pieces(rest))


def patch(file: FileBytes, offset: int, content: bytes) -> None:
    """Replaces some bytes of a tag's value."""
    found = layout(file)
    file.file.seek(offset)
    file.file.write(content)
    if found and found.checked:
        checksum = crc32(file.pieces([found.checked]))
        file.file.seek(found.checked.stop)
        file.file.write(checksum.to_bytes(4))


def read_tags(file: FileBytes, start: int) -> dict[int, Field]:
    """The tags of the main directory and the EXIF one, behind the TIFF header at `start`."""
    tags = _directory(file, start)
    return tags | (_directory(file, start, tags[Tag.ExifOffset].numbers[0]) if Tag.ExifOffset in tags else {})


def _directory(file: FileBytes, start: int, at: int | None = None) -> dict[int, Field]:
    order, fields = "<" if file[start : start + 2] == b"II" else ">", {}
    at = start + (struct.unpack(f"{order}I", file[start + 4 : start + 8])[0] if at is None else at)
    [count] = struct.unpack(f"{order}H", file[at : at + 2])
    for tag, kind, length, value in struct.iter_unpack(f"{order}HHI4s", file[at + 2 : at + 2 + 12 * min(count, 500)]):
        size, offset = min(length * _TYPE_SIZES.get(kind, 1), 1 << 17), start + struct.unpack(f"{order}I", value)[0]
        fields[tag] = Field(kind, value[:size] if size <= 4 else file[offset : offset + size], order)
    return fields


def _tiff(file: FileBytes) -> Layout:
    """The layout of a TIFF or a DNG.

    A DNG's preview is in a subdirectory, and counts as a tag.
    """
    first = _directory(file, 0)
    strips = zip(first[Tag.StripOffsets].numbers, first[Tag.StripByteCounts].numbers, strict=True)
    geometry = repr([first[tag].numbers for tag in _GEOMETRY]).encode()
    return Layout([range(at, at + size) for at, size in strips], 0, [], geometry)


def _jpeg(file: FileBytes) -> Layout | None:
    data: list[range] = []
    others: list[bytes] = []
    exif, at = None, 2
    for _ in range(_MOST_PARTS):
        lead, marker, length = struct.unpack(">BBH", file[at : at + 4])
        if lead != 0xFF or marker == 0xDA:  # the scan; a gain map follows it
            return Layout([*data, range(at, len(file))], exif, others) if lead == 0xFF else None
        if file[at + 4 : at + 10] == _EXIF:
            exif = at + 10
        elif marker & 0xF0 == 0xE0 or marker == 0xFE:
            others.append(file[at + 4 : at + min(length + 2, 200)])
        else:
            data.append(range(at, at + 2 + length))
        at += 2 + length
    return None


def _png(file: FileBytes) -> Layout:
    found, at = Layout([], None, []), 8
    while at < len(file) and len(found.others) < _MOST_PARTS:
        length, kind = struct.unpack(">I4s", file[at : at + 8])
        if kind in (b"IHDR", b"PLTE", b"IDAT", b"IEND"):
            found.data.append(range(at, at + 12 + length))
        elif kind == b"eXIf":
            found = found._replace(exif=at + 8, checked=range(at + 4, at + 8 + length))
        else:
            found.others.append(kind)
        at = len(file) if kind == b"IEND" else at + 12 + length
    return found


def _webp(file: FileBytes) -> Layout:
    found, at = Layout([], None, []), 12
    while at < len(file) and len(found.others) < _MOST_PARTS:
        kind, length = struct.unpack("<4sI", file[at : at + 8])
        if kind in (b"VP8 ", b"VP8L"):
            found.data.append(range(at, at + 8 + length))
        elif kind == b"EXIF":
            found = found._replace(exif=at + 8 + len(_EXIF) * (file[at + 8 : at + 14] == _EXIF))
        else:
            found.others.append(kind)
        if (at := at + 8 + length + length % 2) > len(file):
            raise ValueError("it is cut short")
    return found


def _avif(file: FileBytes) -> Layout:
    found = Layout([], None, [])
    for kind, parts in islice(items(file[: 1 << 17]), 100):
        if kind == b"av01":
            found.data.extend(parts)
        elif kind == b"Exif":
            found = found._replace(exif=parts[0].start + 4 + int.from_bytes(file[parts[0].start : parts[0].start + 4]))
        else:
            found.others.append(kind)
    return found
