"""An ISO 9660 directory reader that goes on past damage, where pycdlib refuses the disc or reads only one session."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.errors import LimitError
from ..core.sectors import SECTOR, is_blank, sectors_for
from ..storage.names import without_version
from .folders import DEEPEST

MOST_RECORDS = 100_000
MOST_DIRECTORY_SECTORS = 32_768
MOST_PIECES = 500_000
_FOLDER, _ASSOCIATED, _CONTINUED = 2, 4, 128
_RECORD = struct.Struct("<BBI4xI11xBBB4xB")
_ROOT_RECORD_AT = 156
_LONGEST_RECORD = 255
_SELF, _PARENT = b"\0", b"\1"


class DirectoryRecord(NamedTuple):
    name: bytes
    address: int
    size: int
    is_folder: bool
    is_continued: bool  # by the next record
    unit: int  # if it is interleaved: so many of its sectors, then `gap` of others
    gap: int


class ListedFile(NamedTuple):
    """A file that a directory lists. `extents` are the address and size of each piece."""

    parts: tuple[str, ...]
    extents: tuple[tuple[int, int], ...]


@dataclass
class Directory:
    """A disc's directory. `unreadable` names the folders that are wholly or partly lost."""

    files: list[ListedFile] = field(default_factory=list)
    folders: list[tuple[str, ...]] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)


def _records(sector: bytes) -> Iterator[DirectoryRecord | None]:
    """The records of one sector; None, and no more, after one that makes no sense."""
    offset = 0
    while offset < len(sector) and sector[offset]:
        record = sector[offset : offset + sector[offset]]
        if len(record) <= _RECORD.size or not 0 < record[_RECORD.size - 1] <= len(record) - _RECORD.size:
            yield None
            return
        length, attribute_sectors, address, size, flags, unit, gap, name_length = _RECORD.unpack_from(record)
        if not flags & _ASSOCIATED:  # a Mac resource fork
            name, unit = record[_RECORD.size :][:name_length], unit if gap else 0
            # In an interleaved file, the attributes take the whole of the first unit.
            address += unit + gap if unit and attribute_sectors else attribute_sectors
            yield DirectoryRecord(name, address, size, bool(flags & _FOLDER), bool(flags & _CONTINUED), unit, gap)
        offset += length


def root_record(volume_descriptor: bytes) -> DirectoryRecord | None:
    return next(_records(volume_descriptor[_ROOT_RECORD_AT : _ROOT_RECORD_AT + 34]), None)


def starts_folder(sector: bytes, address: int) -> bool:
    """Whether the sector opens the folder that believes it lies at this address."""
    first = next(_records(sector), None)
    return first is not None and first.is_folder and (first.name, first.address) == (_SELF, address)


def read_directory(sector_at: Callable[[int], bytes], root: DirectoryRecord, name: str) -> Directory:
    directory = Directory()
    visited: set[int] = set()
    records = pieces = 0
    pending: list[tuple[tuple[str, ...], DirectoryRecord]] = [((), root)]
    while pending:
        parts, folder = pending.pop()
        if len(parts) > DEEPEST:
            raise LimitError(f"{name} is beyond the limit of {DEEPEST} folders deep")
        if folder.address in visited:
            continue  # a loop, or a duplicate record
        directory.folders.append(parts)
        found = dict.fromkeys(_folder_records(sector_at, folder, visited, parts))
        records += len(found) + 1
        if records > MOST_RECORDS or len(visited) > MOST_DIRECTORY_SECTORS:
            raise LimitError(f"{name} has a directory beyond the limit of {MOST_RECORDS:,} records or 64 MiB")
        if None in found:
            directory.unreadable.append("/" + "/".join(parts))
        pieces += sum(record.size // (record.unit * SECTOR) for record in found if record and record.unit)
        if pieces > MOST_PIECES:
            raise LimitError(f"{name} has interleaved files beyond the limit of {MOST_PIECES:,} pieces")
        entries = [record for record in found if record and record.name not in (_SELF, _PARENT)]
        extents: list[tuple[int, int]] = []
        for record, following in zip(entries, [*entries[1:], None], strict=False):
            path = (*parts, without_version(record.name.decode("latin-1")))
            if record.is_folder:
                pending.append((path, record))
                continue
            extents += _extents(record)
            if not (record.is_continued and following and following.name == record.name and not following.is_folder):
                directory.files.append(ListedFile(path, tuple(extents)))
                extents = []
    return directory


def _extents(record: DirectoryRecord) -> list[tuple[int, int]]:
    if not (record.unit and record.size):
        return [(record.address, record.size)]
    unit, step = record.unit * SECTOR, record.unit + record.gap
    return [(record.address + at // unit * step, min(unit, record.size - at)) for at in range(0, record.size, unit)]


def _folder_records(
    sector_at: Callable[[int], bytes], folder: DirectoryRecord, visited: set[int], parts: tuple[str, ...]
) -> Iterator[DirectoryRecord | None]:
    count = min(max(1, sectors_for(folder.size)), MOST_DIRECTORY_SECTORS + 1)
    was_full = may_be_lost = False
    for address in range(folder.address, folder.address + count):
        sector = sector_at(address)
        if address in visited or len(sector) < SECTOR:
            yield None
            return
        visited.add(address)
        if address == folder.address and not starts_folder(sector, address):
            yield None
            if any(sector):
                return
        elif is_blank(sector):
            # A folder may have spare sectors. A lost one shows by what follows it, or by the Image Pacs that it
            # listed; extensions have no signature to show by.
            may_be_lost |= was_full
            if was_full and parts[-1:] == ("IPE",):
                yield None
        else:
            yield from [None] if may_be_lost or not sector[0] else ()
            yield from _records(sector)
        was_full = not is_blank(sector[-_LONGEST_RECORD:])
