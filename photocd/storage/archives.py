"""The members of a zip archive, as byte sources."""

import contextlib
import io
import re
import struct
import zipfile
from dataclasses import replace
from typing import NamedTuple

from ..core.errors import DiscError, LimitError
from ..core.text import explain, printable
from .byte_sources import ByteSource, Extent, Reader
from .inflating import Member

LARGEST_DIRECTORY = 16 << 20
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED, _UTF_8 = 0x1, 0x800


class Archive(NamedTuple):
    """Names are as the archive has them, and not to be trusted. `unreadable` ones are encrypted or oddly packed."""

    files: list[tuple[tuple[str, ...], ByteSource]]
    unreadable: list[str]


class _File(io.RawIOBase):
    """A reader as a file for zipfile, which takes the directory in one read."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._position = reader, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        if (position := offset + (0, self._position, self._reader.size)[whence]) < 0:
            raise OSError("it is too short")
        self._position = position
        return position

    def read(self, count: int = -1) -> bytes:
        if (count := self._reader.size - self._position if count < 0 else count) > LARGEST_DIRECTORY:
            raise LimitError(f"{self._reader.name} has a directory beyond the limit of {LARGEST_DIRECTORY >> 20} MiB")
        data = self._reader.read(self._position, count)
        self._position += len(data)
        return data


def read_archive(reader: Reader) -> Archive:
    """Nothing is inflated yet."""
    try:
        with zipfile.ZipFile(_File(reader)) as listing:
            entries = listing.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError, struct.error) as error:
        raise DiscError(
            f"{reader.name} is a zip archive that is cut short or broken ({printable(explain(error))}); "
            "fetch it again, or try `zip -FF`"
        ) from None
    archive = Archive([], [])
    for entry in entries:
        name = _name(entry)
        if not name or name.endswith(("/", "\\")):
            continue
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            archive.unreadable.append(name)
        else:
            parts = tuple(part for part in re.split(r"[/\\]", name) if part not in ("", ".")) or ("_",)
            archive.files.append((parts, _member_source(reader, entry, "/".join(parts))))
    return archive


def _name(entry: zipfile.ZipInfo) -> str:
    if not entry.flag_bits & _UTF_8:
        with contextlib.suppress(UnicodeError):  # Macs and Linux write UTF-8 without saying so
            return entry.filename.encode("cp437").decode()
    return entry.filename


def _member_source(reader: Reader, entry: zipfile.ZipInfo, name: str) -> ByteSource:
    at = entry.header_offset if 0 <= entry.header_offset < reader.size else reader.size
    signature, *lengths = _LOCAL_HEADER.unpack(reader.read(at, _LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0"))
    size = entry.compress_size if signature == b"PK\3\4" else 0
    packed = reader.byte_source.part(at + _LOCAL_HEADER.size + sum(lengths), size).holding(name)
    is_deflated = entry.compress_type == zipfile.ZIP_DEFLATED
    member = Member(
        packed, entry.file_size if is_deflated else min(entry.file_size, packed.size), entry.CRC, is_deflated
    )
    return replace(packed, extents=(Extent(member, 0, member.size),), skip=0, size=member.size)
