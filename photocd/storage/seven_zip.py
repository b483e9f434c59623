"""7z archives, through py7zr. The members are unpacked together, since in a solid archive each builds on the last."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..core.errors import DiscError, PhotoCDError
from ..core.text import abridged, explain, printable
from .archives import Archive, Spend, broken_archive_error, not_installed_error, not_readable_error
from .byte_sources import ByteSource, Extent, Reader
from .programs import Complaint, extract_with_any, seven_zip
from .streams import ReaderFile
from .unpacking import BrokenStreamError, Member, Sink, unpack_whole

_KIND = "a 7z archive"
_STEP = 1 << 16  # packed bytes at a time, which bounds what one step can unpack to
_MOST_RETRIES = 200  # each of which reads the directory again


class _Entry(NamedTuple):
    """A file of the archive. Those of one `block` are packed together. `number` counts folders too."""

    name: str
    size: int
    checksum: int | None
    number: int
    block: int


class _UnknownMethodError(DiscError):
    """py7zr lacks a method by which the archive is packed."""


def read_7z(reader: Reader, spend: Spend) -> Archive:
    with _opened(reader) as listing:
        files = ((number, file) for number, file in enumerate(listing.files) if not file.is_directory)
        entries = [_Entry(file.filename, file.uncompressed, file.crc32, n, id(file.folder)) for n, file in files]
    spend(total := sum(entry.size for entry in entries), len(entries))
    archive, at, packed = Archive(), 0, reader.byte_source
    # The program uses every core, where the library uses one.
    whole = extract_with_any(packed, total, seven_zip(".7z"))
    if isinstance(whole, list):
        whole, archive.fault = _unpack_with_the_library(packed, entries, whole)
    for entry in entries:
        archive.add(
            entry.name, Member(whole.part(at, entry.size), entry.size, None, entry.checksum).as_source(), packed
        )
        at += entry.size
    return archive


def _unpack_with_the_library(
    packed: ByteSource, entries: list[_Entry], complaints: list[Complaint]
) -> tuple[ByteSource, str | None]:
    """The members end to end, and what is wrong if anything is. After a broken block, it goes on with the next."""
    extents: list[Extent] = []
    damaged: list[str] = []
    rest = [entry for entry in entries if entry.size]
    while rest and len(extents) < 2 * _MOST_RETRIES:
        try:
            piece, fault = unpack_whole(packed, _Unpack(frozenset(entry.number for entry in rest)), lambda size: None)
        except _UnknownMethodError as error:
            advice = "apt install 7zip, brew install sevenzip, or winget install 7zip"
            advice = "a newer 7-Zip, or 7-Zip ZS, may have its method" if complaints else f"it needs 7z: {advice}"
            raise not_readable_error(packed.name, _KIND, [*complaints, error], advice) from None
        ends = list(itertools.accumulate(entry.size for entry in rest))
        if piece.size == ends[-1] and not fault:
            extents.append(Extent(piece, 0, piece.size))
            rest = []
            break
        first = next((n for n, end in enumerate(ends) if end > piece.size), len(rest) - 1)
        last = max(n for n, entry in enumerate(rest) if entry.block == rest[first].block)
        extents += [Extent(piece, 0, kept := min(piece.size, ends[last])), Extent(None, 0, ends[last] - kept)]
        damaged += [entry.name for entry in rest[first : last + 1]]
        rest = rest[last + 1 :]
    damaged += [entry.name for entry in rest]
    extents.append(Extent(None, 0, sum(entry.size for entry in rest)))
    names = abridged([printable(name[-100:]) for name in damaged], 3, ", ")
    return packed.with_extents(extents), f"damaged within it: {names}" if damaged else None


@contextlib.contextmanager
def _opened(reader: Reader) -> Iterator[Any]:
    try:
        import py7zr  # noqa: PLC0415 - an optional library
    except ImportError:
        raise not_installed_error(reader.name, _KIND, "the library py7zr", "pip install py7zr") from None
    encrypted = DiscError(f"{reader.name} is encrypted; unpack it first with 7z, which asks for the password")
    try:
        file: Any = ReaderFile(reader)
        with py7zr.SevenZipFile(file, blocksize=_STEP) as listing:
            if listing.needs_password():
                raise encrypted
            yield listing
    except PhotoCDError:
        raise
    except py7zr.PasswordRequired:
        raise encrypted from None
    except py7zr.UnsupportedCompressionMethodError as error:
        raise not_readable_error(reader.name, _KIND, [_lacking(error)], "unpack it first with 7z") from None
    except Exception as error:  # on a broken file it raises errors of every kind
        raise broken_archive_error(reader.name, _KIND, error) from None


def _lacking(error: Exception) -> _UnknownMethodError:
    return _UnknownMethodError(f'py7zr cannot unpack it, and says "{printable(str(error.args[-1])[:200])}"')


@dataclass(frozen=True)
class _Unpack:
    """The method that gives the members with these numbers end to end."""

    numbers: frozenset[int]

    def __call__(self, packed: ByteSource, sink: Sink) -> Iterator[None]:
        with Reader(packed) as reader, _opened(reader) as listing:
            from py7zr import exceptions, io  # noqa: PLC0415 - an optional library

            class Writer(io.NullIO):
                def write(self, data: bytes | bytearray) -> int:
                    sink(bytes(data))
                    return len(data)

            class Factory(io.NullIOFactory):
                def create(self, filename: str) -> Writer:
                    return Writer()  # type: ignore[no-untyped-call]

            # py7zr makes a path of each name, and refuses the archive for an odd one.
            for number, entry in enumerate(listing.files.files_list):
                entry["filename"] = str(number)
                entry["digest"] = None  # we check a member when it is read, and a bad one must not stop the rest
            try:
                listing.extract(targets=set(map(str, self.numbers)), factory=Factory())  # type: ignore[no-untyped-call]
            except exceptions.UnsupportedCompressionMethodError as error:
                raise _lacking(error) from None
            except PhotoCDError:
                raise
            except Exception as error:
                raise BrokenStreamError(explain(error)) from None
        yield
