"""The members of zip and tar archives, as byte sources; and what the readers of all archives share."""

import contextlib
import re
import struct
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from ..core.errors import DiscError
from ..core.text import explain, printable
from . import streams
from .byte_sources import ByteSource, Extent, Reader
from .unpacking import Member

#: Takes bytes and files from what one archive may unpack to, and raises a LimitError if too few are left.
Spend: TypeAlias = Callable[[int, int], None]

#: The advice of a host in which nothing can be installed.
instead_of_installing: str | None = None

_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED, _UTF_8 = 0x1, 0x800
_ZIP_METHODS = {0: None, 8: streams.deflate, 12: streams.unpack_bzip2, 14: streams.unpack_zip_lzma}
_TAR_BLOCK = 512


@dataclass
class Archive:
    """The files of an archive. Their names are as it has them, and not to be trusted.

    `unreadable` are the names of those that are encrypted or oddly packed. `fault` is why the rest cannot be listed.
    """

    files: list[tuple[tuple[str, ...], ByteSource]] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    fault: str | None = None

    def add(self, name: str, content: ByteSource, archive: ByteSource) -> None:
        parts = tuple(part for part in re.split(r"[/\\]", name) if part not in ("", ".")) or ("_",)
        named = archive.named_within("/".join(parts))
        self.files.append((parts, content._replace(name=named.name, path=named.path)))


def broken_archive_error(name: str, kind: str, cause: BaseException | str) -> DiscError:
    """The error for an archive that is cut short or broken."""
    told = cause if isinstance(cause, str) else explain(cause)
    return DiscError(f"{name} is {kind} that is cut short or broken ({printable(told[:200])}); fetch it again")


def not_installed_error(name: str, kind: str, needed: str, how: str) -> DiscError:
    """The error for an archive that needs a program or library which is missing."""
    return DiscError(f"{name} is {kind}, which needs {needed}: {instead_of_installing or how}")


def read_zip(reader: Reader, spend: Spend) -> Archive:
    """Lists the members of a zip archive, without unpacking them."""
    try:
        with zipfile.ZipFile(streams.ReaderFile(reader)) as listing:
            entries = listing.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError, struct.error) as error:
        broken = broken_archive_error(reader.name, "a zip archive", error)
        raise DiscError(f"{broken}, or try `zip -FF`") from None
    archive = Archive()
    for entry in entries:
        if not (name := _zip_name(entry)) or name.endswith(("/", "\\")):
            continue
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _ZIP_METHODS:
            archive.unreadable.append(name)
        else:
            archive.add(name, _zip_member(reader, entry, name), reader.byte_source)
    spend(sum(content.size for _, content in archive.files), len(archive.files))
    return archive


def _zip_name(entry: "zipfile.ZipInfo") -> str:
    if not entry.flag_bits & _UTF_8:
        with contextlib.suppress(UnicodeError):  # Macs and Linux write UTF-8 without saying so
            return entry.filename.encode("cp437").decode()
    return entry.filename


def _zip_member(reader: Reader, entry: "zipfile.ZipInfo", name: str) -> ByteSource:
    at = entry.header_offset if 0 <= entry.header_offset < reader.size else reader.size
    signature, *lengths = _LOCAL_HEADER.unpack(reader.read(at, _LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0"))
    size = entry.compress_size if signature == b"PK\3\4" else 0
    packed = reader.byte_source.part(at + _LOCAL_HEADER.size + sum(lengths), size).named_within(name)
    method = _ZIP_METHODS[entry.compress_type]
    return Member(
        packed, entry.file_size if method else min(entry.file_size, packed.size), method, entry.CRC
    ).as_source()


def read_tar(reader: Reader, spend: Spend) -> Archive:
    """Lists the members of a tar archive, which are later read where they lie.

    Links are left out, since the files that they lead to are in the archive too.
    """
    archive, end = Archive(), 0
    try:
        with tarfile.open(fileobj=streams.ReaderFile(reader), mode="r:") as listing:
            while (entry := listing.next()) and listing.offset > end:
                end = listing.offset
                spend(entry.size if entry.issparse() else 0, 1)
                if entry.isfile():
                    archive.add(entry.name, _tar_member(reader.byte_source, entry), reader.byte_source)
    except (tarfile.TarError, ValueError, OverflowError, OSError, LookupError, RecursionError) as error:
        archive.fault = explain(error)
    # tarfile takes a broken header for the end.
    if not archive.fault and reader.read(end, _TAR_BLOCK) != bytes(_TAR_BLOCK):
        archive.fault = f"no header or end follows byte {end:,}"
    if archive.fault and not archive.files:
        raise broken_archive_error(reader.name, "a tar archive", archive.fault)
    return archive


def _tar_member(tar: ByteSource, entry: "tarfile.TarInfo") -> ByteSource:
    if not entry.issparse():
        return tar.part(entry.offset_data, entry.size)
    pieces: list[tuple[int, int]] = entry.sparse or []  # type: ignore[assignment]
    extents, stored, at = [], entry.offset_data, 0
    for start, size in (piece for piece in pieces if piece[0] >= 0 and piece[1] > 0):
        extents += [Extent(None, 0, max(0, start - at)), Extent(tar, stored, size)]
        stored, at = stored + size, max(at, start) + size
    return tar.with_extents([*extents, Extent(None, 0, max(0, entry.size - at))]).part(0, entry.size)
