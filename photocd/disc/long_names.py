"""Joliet and Rock Ridge names, through pycdlib. Real Photo CDs have neither, but copies of them do."""

import io
from collections.abc import Callable
from typing import Any

from ..core.sectors import SECTOR
from ..storage.names import without_version
from .iso9660 import MOST_DIRECTORY_SECTORS, MOST_RECORDS, Directory, ListedFile


class _Volume(io.RawIOBase):
    """The disc as one session at its true addresses. It stops answering, so that no loop can go on."""

    def __init__(self, sector_at: Callable[[int], bytes]) -> None:
        self._sector_at = sector_at
        self._position = 0
        self._allowance = 4 * MOST_DIRECTORY_SECTORS

    def close(self) -> None:
        """pycdlib's records refer to each other, and would keep the image and its temporary file alive."""
        self._sector_at = bytes

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, SECTOR << 32)[whence]
        return self._position

    def read(self, count: int = -1) -> bytes:
        first, within = divmod(self._position, SECTOR)
        addresses = range(first, -(-(self._position + count) // SECTOR))
        self._allowance -= len(addresses) + 1
        if self._allowance < 0 or len(addresses) > 4096:
            raise OSError("the directory is too large")
        self._position += count
        return b"".join(self._sector_at(a).ljust(SECTOR, b"\0") for a in addresses)[within : within + count]


def with_long_names(sector_at: Callable[[int], bytes], plain: Directory) -> Directory:
    """The same files under their long names, if the disc has any and pycdlib copes with it."""
    import pycdlib  # noqa: PLC0415 - slow to load

    try:
        disc = pycdlib.PyCdlib()
        with _Volume(sector_at) as volume:
            disc.open_fp(volume)  # type: ignore[arg-type]
            if not (disc.has_joliet() or disc.has_rock_ridge()):
                return plain
            named = _list(disc)
    except Exception:  # on a strange disc pycdlib raises errors of every kind
        return plain
    # The plain records say where the pieces of a file are. A long name goes to the file that starts where it does.
    by_start = {file.extents[0]: file.extents for file in plain.files if file.extents[0][1]}
    named.files = [
        file._replace(extents=by_start[file.extents[0]]) for file in named.files if file.extents[0] in by_start
    ]
    if {file.extents for file in named.files} != {file.extents for file in plain.files if file.extents[0][1]}:
        return plain
    names = {file.parts for file in named.files}
    named.files += [file for file in plain.files if not file.extents[0][1] and file.parts not in names]
    return named


def _list(disc: Any) -> Directory:
    joliet = disc.has_joliet()
    directory = Directory()
    pending: list[tuple[tuple[str, ...], Any]] = [
        ((), disc.get_record(**{"joliet_path" if joliet else "iso_path": "/"}))
    ]
    while pending:
        parts, folder = pending.pop()
        directory.folders.append(parts)
        if len(directory.folders) + len(directory.files) > MOST_RECORDS:
            raise OSError("the directory is too large")
        for record in folder.children:
            if record.is_dot() or record.is_dotdot():
                continue
            name = record.file_identifier().decode("utf-16-be") if joliet else record.rock_ridge.name().decode()
            path = (*parts, without_version(name))
            if record.is_dir():
                pending.append((path, record))
            else:
                directory.files.append(ListedFile(path, ((record.extent_location(), record.get_data_length()),)))
    directory.files = list(dict.fromkeys(directory.files))
    return directory
