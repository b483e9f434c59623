"""An ISO 9660 directory reader that goes on past damage, where pycdlib refuses the whole disc."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..container.sectors import SECTOR, sectors_for
from ..core.errors import LimitError
from ..storage.names import without_version
from .folders import DEEPEST

MOST_RECORDS = 100_000
MOST_DIRECTORY_SECTORS = 32_768
_RECORD = struct.Struct("<BBI4xI11xB6xB")
_ROOT_RECORD_AT = 156
_SELF, _PARENT = b"\0", b"\1"


class Record(NamedTuple):
    name: bytes
    address: int
    size: int
    is_folder: bool


class Listed(NamedTuple):
    parts: tuple[str, ...]
    address: int
    size: int


@dataclass
class Directory:
    """`unreadable` names the folders that are wholly or partly lost."""

    files: list[Listed] = field(default_factory=list)
    folders: list[tuple[str, ...]] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)


def _records(sector: bytes) -> Iterator[Record | None]:
    """The records of one sector; None, and no more, after one that makes no sense."""
    offset = 0
    while offset < len(sector) and sector[offset]:
        record = sector[offset : offset + sector[offset]]
        if len(record) <= _RECORD.size or not 0 < record[_RECORD.size - 1] <= len(record) - _RECORD.size:
            yield None
            return
        length, attribute_sectors, address, size, flags, name_length = _RECORD.unpack_from(record)
        if not flags & 4:  # an associated file is a Mac resource fork
            yield Record(record[_RECORD.size :][:name_length], address + attribute_sectors, size, bool(flags & 2))
        offset += length


def root_record(volume_descriptor: bytes) -> Record | None:
    return next(_records(volume_descriptor[_ROOT_RECORD_AT : _ROOT_RECORD_AT + 34]), None)


def starts_folder(sector: bytes, address: int) -> bool:
    """Whether the sector opens the folder that believes it lies at this address."""
    first = next(_records(sector), None)
    return first is not None and first.is_folder and (first.name, first.address) == (_SELF, address)


def read_directory(sector_at: Callable[[int], bytes], root: Record, name: str) -> Directory:
    directory = Directory()
    visited: set[int] = set()
    records = 0
    pending: list[tuple[tuple[str, ...], Record]] = [((), root)]
    while pending:
        parts, folder = pending.pop()
        if len(parts) > DEEPEST:
            raise LimitError(f"{name} is beyond the limit of {DEEPEST} folders deep")
        if folder.address in visited:
            continue  # a loop, or a duplicate record
        directory.folders.append(parts)
        found = dict.fromkeys(_folder_records(sector_at, folder, visited))
        records += len(found) + 1
        if records > MOST_RECORDS or len(visited) > MOST_DIRECTORY_SECTORS:
            raise LimitError(f"{name} has a directory beyond the limit of {MOST_RECORDS:,} records or 64 MiB")
        if None in found:
            directory.unreadable.append("/" + "/".join(parts))
        for record in found:
            if record and record.name not in (_SELF, _PARENT):
                path = (*parts, without_version(record.name.decode("latin-1")))
                if record.is_folder:
                    pending.append((path, record))
                else:
                    directory.files.append(Listed(path, record.address, record.size))
    return directory


def _folder_records(sector_at: Callable[[int], bytes], folder: Record, visited: set[int]) -> Iterator[Record | None]:
    count = min(max(1, sectors_for(folder.size)), MOST_DIRECTORY_SECTORS + 1)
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
        elif not sector[0]:
            yield None
        else:
            yield from _records(sector)
