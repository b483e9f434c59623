"""Lists the members of a tar archive, which are later read where they lie.

tarfile takes a blank or broken header for the end. A tar may go on after that: when two were joined, or when a
recovery has left a hole in it.
"""

import contextlib
import itertools
import posixpath
import tarfile
from collections.abc import Iterator

from ..core.text import abridged
from . import streams
from .archives import Archive, Spend, broken_archive_error
from .byte_sources import ByteSource, Extent, Reader

_BLOCK, _RECORD = 512, 10240
_MAGIC, _MAGIC_AT = b"ustar", 257
_STEP = 1 << 20
_ERRORS = (tarfile.TarError, ValueError, OverflowError, OSError, LookupError, RecursionError)


def read_tar(reader: Reader, spend: Spend) -> Archive:
    """Symbolic links are left out, since the files that they lead to are in the archive too."""
    archive, holes, strays = Archive(), [], itertools.count(1)
    contents: dict[str, ByteSource] = {}
    start: int | None = 0
    while start is not None:
        spend(0, 1)
        end = _add_members(archive, contents, reader, start, spend)
        start, is_blank = _next_header(reader, end if end > start else start + _BLOCK)
        gap = (reader.size if start is None else start) - end
        # Two blank blocks end a tar, and blank blocks fill its last record.
        if is_blank and (gap >= _BLOCK if start is None else _is_an_end(gap, start)):
            continue
        holes.append(f"no header or end follows byte {end:,}" if start is None else f"it has a hole at byte {end:,}")
        if not is_blank and gap > _BLOCK:  # the content of a member whose header is lost
            stray = reader.byte_source.part(end + _BLOCK, gap - _BLOCK)
            archive.add(f"FOUND{next(strays):04}", stray, reader.byte_source)
    archive.fault = abridged(holes, 3, "; ") or None
    if archive.fault and not archive.files:
        raise broken_archive_error(reader.name, "a tar archive", archive.fault)
    return archive


def _is_an_end(blank_bytes: int, next_header: int) -> bool:
    is_filled_record = next_header % _RECORD == 0 and blank_bytes <= 16 * _RECORD
    return blank_bytes >= 2 * _BLOCK and (blank_bytes <= _RECORD + 2 * _BLOCK or is_filled_record)


def _add_members(archive: Archive, contents: dict[str, ByteSource], reader: Reader, start: int, spend: Spend) -> int:
    """Adds the members that follow each other from a header, and returns where they end."""
    end, file = start, streams.ReaderFile(reader)
    file.seek(start)
    with contextlib.suppress(*_ERRORS), tarfile.open(fileobj=file, mode="r:") as listing:
        while (entry := listing.next()) and listing.offset > end:
            end = listing.offset
            content = contents.get(posixpath.normpath(entry.linkname)) if entry.islnk() else None
            spend(content.size if content else entry.size if entry.issparse() else 0, 1)
            if content := _content_of(reader.byte_source, entry) if entry.isfile() else content:
                contents[posixpath.normpath(entry.name)] = content
                archive.add(entry.name, content, reader.byte_source)
    return end


def _next_header(reader: Reader, start: int) -> tuple[int | None, bool]:
    """Where the next header is, if there is one, and whether all before it is blank."""
    is_blank = True
    for first in range(start, reader.size, _STEP):
        data = reader.read(first, _STEP)
        found = next(_headers_in(data), None)
        is_blank = is_blank and not data[:found].strip(b"\0")
        if found is not None:
            return first + found, is_blank
    return None, is_blank


def _headers_in(data: bytes) -> Iterator[int]:
    for at in range(0, len(data), _BLOCK):
        if data.startswith(_MAGIC, at + _MAGIC_AT):
            with contextlib.suppress(*_ERRORS):
                tarfile.TarInfo.frombuf(data[at : at + _BLOCK], "utf-8", "surrogateescape")  # checks its checksum
                yield at


def _content_of(tar: ByteSource, entry: tarfile.TarInfo) -> ByteSource:
    if not entry.issparse():
        return tar.part(entry.offset_data, entry.size)
    pieces: list[tuple[int, int]] = entry.sparse or []  # type: ignore[assignment]
    extents, stored, at = [], entry.offset_data, 0
    for start, size in (piece for piece in pieces if piece[0] >= 0 and piece[1] > 0):
        extents += [Extent(None, 0, max(0, start - at)), Extent(tar, stored, size)]
        stored, at = stored + size, max(at, start) + size
    return tar.with_extents([*extents, Extent(None, 0, max(0, entry.size - at))]).part(0, entry.size)
