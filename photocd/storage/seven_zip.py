"""7z archives, through py7zr. The members are unpacked together, since in a solid archive each builds on the last."""

import contextlib
from collections.abc import Iterator
from typing import Any

from ..core.errors import DiscError, PhotoCDError
from .archives import Archive, Spend, broken_archive_error, not_installed_error
from .byte_sources import ByteSource, Reader
from .programs import extract_with_any, seven_zip
from .streams import ReaderFile
from .unpacking import Member, Sink, unpack_whole

_BLOCK = 1 << 16  # packed bytes at a time, which bounds what one step can unpack to


def read_7z(reader: Reader, spend: Spend) -> Archive:
    with _opened(reader) as listing:
        entries = [(e.filename, e.uncompressed, e.crc32) for e in listing.files if not e.is_directory]
    spend(total := sum(size for _, size, _ in entries), len(entries))
    archive, at, packed = Archive(), 0, reader.byte_source
    # The program uses every core, where the library uses one.
    whole = extract_with_any(packed, total, seven_zip(".7z")) or unpack_whole(packed, _unpack, lambda size: None)[0]
    if whole.size != total:
        raise broken_archive_error(reader.name, "a 7z archive", f"it gives {whole.size:,} of {total:,} bytes")
    for name, size, checksum in entries:
        archive.add(name, Member(whole.part(at, size), size, None, checksum).as_source(), packed)
        at += size
    return archive


@contextlib.contextmanager
def _opened(reader: Reader) -> Iterator[Any]:
    try:
        import py7zr  # noqa: PLC0415 - an optional library
    except ImportError:
        raise not_installed_error(reader.name, "a 7z archive", "the library py7zr", "pip install py7zr") from None
    encrypted = DiscError(f"{reader.name} is encrypted; unpack it first with 7z, which asks for the password")
    try:
        file: Any = ReaderFile(reader)
        with py7zr.SevenZipFile(file, blocksize=_BLOCK) as listing:
            if listing.needs_password():
                raise encrypted
            yield listing
    except PhotoCDError:
        raise
    except py7zr.PasswordRequired:
        raise encrypted from None
    except Exception as error:  # on a broken file it raises errors of every kind
        raise broken_archive_error(reader.name, "a 7z archive", error) from None


def _unpack(packed: ByteSource, sink: Sink) -> Iterator[None]:
    with Reader(packed) as reader, _opened(reader) as listing:
        from py7zr.io import NullIO, NullIOFactory  # noqa: PLC0415 - an optional library

        class Writer(NullIO):
            def write(self, data: bytes | bytearray) -> int:
                sink(bytes(data))
                return len(data)

        class Factory(NullIOFactory):
            def create(self, filename: str) -> Writer:
                return Writer()  # type: ignore[no-untyped-call]

        # py7zr makes a path of each name, and refuses the archive for an odd one.
        for number, entry in enumerate(listing.files.files_list):
            entry["filename"] = str(number)
        listing.extractall(factory=Factory())  # type: ignore[no-untyped-call]
    yield
