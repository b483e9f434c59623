"""Where a file's bytes lie, as a record that can be sent to another process, and reading them from there."""

from __future__ import annotations

import contextlib
import errno
import io
import itertools
import os
import stat
import threading
from dataclasses import dataclass, replace
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np

from ..container.sectors import SECTOR, Fault, sectors_for
from ..core.arrays import Array
from ..core.errors import LimitError, NotImagePacError, OptionError
from ..core.text import printable
from . import check_codes

Source: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]
#: An absolute path, the bytes themselves, the caller's file, or None for zeros.
Origin: TypeAlias = str | bytes | IO[bytes] | None

LARGEST_UNSEEKABLE = 64 << 20
_SMALLEST_WITH_CODES = 2336
_PROBES = 48
_BORROWED_LOCK = threading.Lock()  # several readers may share one of the caller's files


class Run(NamedTuple):
    """`size` bytes in sectors that lie `stride` bytes apart, the first at byte `start` of the origin.

    Raw sectors have `framing` bytes before their data.
    """

    origin: Origin
    start: int
    size: int
    stride: int = SECTOR
    framing: int = 0


@dataclass(frozen=True)
class Place:
    """`size` bytes, from byte `skip` of the runs laid end to end. `name` is for messages.

    `wrapper` is the whole file, where these bytes were found inside one.
    """

    name: str
    runs: tuple[Run, ...]
    size: int
    skip: int = 0
    wrapper: Place | None = None

    def part(self, offset: int, size: int, name: str | None = None) -> Place:
        """The part that is really there."""
        size = max(0, min(size, self.size - offset))
        return replace(self, name=name or self.name, skip=self.skip + offset, size=size)


def file_place(path: str | os.PathLike[str]) -> Place:
    name = printable(os.fsdecode(path))
    status = os.stat(path)
    size = status.st_size
    if stat.S_ISDIR(status.st_mode):
        raise NotImagePacError(f"{name} is a folder, not an Image Pac; open_disc reads folders")
    if stat.S_ISBLK(status.st_mode):
        with open(path, "rb") as drive:
            size = drive.seek(0, os.SEEK_END)
    elif not stat.S_ISREG(status.st_mode):
        raise NotImagePacError(f"{name} is a pipe or device, not a file")
    return Place(name, (Run(os.path.abspath(path), 0, size),), size)


def is_source(thing: object) -> bool:
    return isinstance(thing, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(thing, "read")


def source_path(source: Any) -> str | None:
    """The path behind a source, if there is one."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    with contextlib.suppress(AttributeError, OSError, ValueError, TypeError):
        # An archive member has a name too, but it is no path.
        if os.path.samestat(os.fstat(source.fileno()), os.stat(source.name)):
            return os.fsdecode(source.name)
    return None


def source_place(source: Source) -> Place:
    if isinstance(source, str | os.PathLike):
        return file_place(source)
    if isinstance(source, bytes | bytearray | memoryview):
        return _memory_place("<bytes>", bytes(source))
    if not hasattr(source, "read") or isinstance(source, io.TextIOBase):
        raise OptionError(f"a source is a path, bytes or a binary file; this is {type(source).__name__}")
    name = getattr(source, "name", None)
    name = printable(name) if isinstance(name, str) else "<file>"
    try:
        source.seek(0, os.SEEK_END)
        size = source.tell()
    except (AttributeError, OSError):
        return _memory_place(name, _drain(source, name))
    return Place(name, (Run(source, 0, size),), size)


def _memory_place(name: str, data: bytes) -> Place:
    return Place(name, (Run(data, 0, len(data)),), len(data))


def _drain(stream: IO[bytes], name: str) -> bytes:
    data = bytearray()
    while chunk := stream.read(1 << 20):
        data += chunk
        if len(data) > LARGEST_UNSEEKABLE:
            raise LimitError(f"{name} cannot seek and is over {LARGEST_UNSEEKABLE >> 20} MiB; save it to a file")
    return bytes(data)


class Reader(contextlib.AbstractContextManager["Reader"]):
    """Reads a Place. It opens files as it needs them, and may be shared by threads.

    Raw sectors are checked as they are read, and corrected if they can be. `faults` has those that failed.
    """

    def __init__(self, place: Place) -> None:
        self.place = place
        self.name = place.name
        self.size = place.size
        self.faults: dict[int, Fault] = {}
        self._has_codes: dict[int, bool] = {}
        self._files: dict[str, IO[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        while self._files:
            self._files.popitem()[1].close()

    def read(self, offset: int, count: int) -> bytes:
        if self._closed:
            raise ValueError(f"{self.name} is closed")
        count = min(count, self.size - offset)
        start, end, pieces = -self.place.skip, offset + count, []
        for run in self.place.runs:
            first, last = max(offset, start), min(end, start + run.size)
            if first < last:
                pieces.append(self._read_run(run, start, first - start, last - first))
            start += run.size
        return b"".join(pieces)

    @property
    def is_checked(self) -> bool:
        """Whether check codes vouch for what is read."""
        return all(self._carries_codes(run) for run in self.place.runs if run.origin)

    def _read_run(self, run: Run, run_at: int, offset: int, count: int) -> bytes:
        """`run_at` is the byte of the place at which the run starts."""
        if run.stride == SECTOR:
            return self._read_origin(run.origin, run.start + offset, count)
        first, within = divmod(offset, SECTOR)
        sectors = self._raw_sectors(run, first, sectors_for(within + count))
        data = sectors[:, run.framing : run.framing + SECTOR]
        if run.stride >= _SMALLEST_WITH_CODES:
            data = self._checked(run, sectors, data, run_at + first * SECTOR)
        return data.tobytes()[within : within + count]

    def _raw_sectors(self, run: Run, first: int, count: int) -> Array:
        raw = self._read_origin(run.origin, run.start - run.framing + first * run.stride, count * run.stride)
        return np.frombuffer(raw.ljust(count * run.stride, b"\0"), np.uint8).reshape(count, run.stride)

    def _checked(self, run: Run, sectors: Array, data: Array, offset: int) -> Array:
        rows = check_codes.failing(sectors, run.framing)
        if not len(rows) or not (self._carries_codes(run) or check_codes.show_codes(sectors, run.framing)):
            return data
        data, failed = data.copy(), sectors[rows]
        corrected = check_codes.correct(failed, run.framing)
        data[rows] = failed[:, run.framing : run.framing + SECTOR] * corrected[:, None]
        for start, saved in zip((offset + rows * SECTOR).tolist(), corrected.tolist(), strict=True):
            # In a Mac wrapper, a sector of the disc lies across two of the picture.
            for sector in range(max(0, start // SECTOR), sectors_for(start + SECTOR)):
                if self.faults.get(sector) is not Fault.UNCORRECTABLE:
                    self.faults[sector] = Fault.CORRECTED if saved else Fault.UNCORRECTABLE
        return data

    def _carries_codes(self, run: Run) -> bool:
        if run.stride >= _SMALLEST_WITH_CODES and id(run) not in self._has_codes:
            count = run.size // SECTOR
            # The directory is at the start, however much of the rest is blank.
            probes = {*range(16, min(24, count)), *(count * part // _PROBES for part in range(_PROBES))}
            sectors = (self._raw_sectors(run, probe, 1) for probe in sorted(probes))
            self._has_codes[id(run)] = any(check_codes.show_codes(sector, run.framing) for sector in sectors)
        return self._has_codes.get(id(run), False)

    def _read_origin(self, origin: Origin, offset: int, count: int) -> bytes:
        if origin is None:
            return bytes(count)
        if isinstance(origin, bytes):
            return origin[offset : offset + count]
        with self._lock if isinstance(origin, str) else _BORROWED_LOCK:
            if isinstance(origin, str) and origin not in self._files:
                self._files[origin] = open(origin, "rb", buffering=0)  # noqa: SIM115
            return _read_file(self._files[origin] if isinstance(origin, str) else origin, offset, count)


def read_place(place: Place) -> bytes:
    with Reader(place) as reader:
        return reader.read(0, place.size)


def _read_file(file: IO[bytes], offset: int, count: int) -> bytes:
    """A sector that the drive cannot read becomes zeros, which the damage checks then find."""
    try:
        file.seek(offset)
        data = file.read(count)
        while len(data) < count and (more := file.read(count - len(data))):
            data += more
        return data
    except OSError as error:
        if error.errno != errno.EIO:
            raise
    borders = [offset, *range(offset // SECTOR * SECTOR + SECTOR, offset + count, SECTOR), offset + count]
    if len(borders) == 2:
        return bytes(count)
    return b"".join(_read_file(file, start, end - start) for start, end in itertools.pairwise(borders))
