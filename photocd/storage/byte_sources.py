"""Where a file's bytes lie, as a record that can be sent to another process, and reading them from there."""

from __future__ import annotations

import abc
import contextlib
import io
import os
import stat
import threading
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..core.arrays import Array
from ..core.errors import LimitError, NotImagePacError, OptionError
from ..core.sectors import SECTOR, Fault, sectors_for
from ..core.text import printable
from . import check_codes
from .bad_sectors import BadSectors
from .windows import long_path, resolved

RawSource: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]
#: An absolute path, the bytes themselves, the caller's file, another place, an archive's member, or None for zeros.
Origin: TypeAlias = "str | bytes | IO[bytes] | ByteSource | Packed | None"

LARGEST_UNSEEKABLE = 64 << 20
_SMALLEST_WITH_CODES = 2336
_PROBES = 48
#: By path, or by the identity of the caller's file. Naming a source afresh starts a new run, and forgets them.
_bad_sectors: dict[str | int, BadSectors] = {}
_BORROWED_LOCK = threading.Lock()  # several readers may share one of the caller's files


class Content(Protocol):
    def read(self, offset: int, count: int) -> bytes: ...

    def close(self) -> None: ...


class Packed(abc.ABC):
    """Bytes that are made from others, as a member of an archive is from those that are `packed`."""

    packed: ByteSource
    size: int

    @property
    @abc.abstractmethod
    def is_costly(self) -> bool:
        """Whether each process that reads it needs a temporary file of its own."""

    @abc.abstractmethod
    def open(self) -> Content: ...

    @abc.abstractmethod
    def is_sound(self) -> bool:
        """Whether it passes the archive's checksum, which takes reading all of it."""


class Extent(NamedTuple):
    """A stretch of `size` bytes, in sectors that lie `stride` bytes apart from byte `start` of the origin.

    Raw sectors have `framing` bytes before their data.
    """

    origin: Origin
    start: int
    size: int
    stride: int = SECTOR
    framing: int = 0

    @property
    def may_have_codes(self) -> bool:
        return self.stride >= _SMALLEST_WITH_CODES and self.framing > 0


class ByteSource(NamedTuple):
    """Where a file's bytes lie: `size` of them, from byte `skip` of the extents laid end to end.

    `name` is for messages. `path` is absolute and unescaped, with a colon before the part within an image or archive.
    `wrapper` is the whole file, where these bytes were found inside one.
    """

    name: str
    extents: tuple[Extent, ...]
    size: int
    skip: int = 0
    wrapper: ByteSource | None = None
    path: str | None = None

    def part(self, offset: int, size: int) -> ByteSource:
        """The source of `size` bytes from `offset`, or of as many of them as there are."""
        return self._replace(skip=self.skip + offset, size=max(0, min(size, self.size - offset)))

    def with_extents(self, extents: Iterable[Extent]) -> ByteSource:
        """A source with this one's name, whose bytes are those of the extents."""
        return ByteSource(self.name, kept := tuple(extents), sum(extent.size for extent in kept), path=self.path)

    def named_within(self, inner: str) -> ByteSource:
        """The same bytes, named as the file `inner` within this source."""
        return self._replace(name=f"{self.name}:{printable(inner)}", path=self.path and f"{self.path}:{inner}")

    def origins(self) -> Iterator[Origin]:
        """All that it is read from, at every depth."""
        for origin in {id(extent.origin): extent.origin for extent in self.extents}.values():
            yield origin
            if isinstance(origin, ByteSource | Packed):
                yield from (origin if isinstance(origin, ByteSource) else origin.packed).origins()

    def files(self) -> set[str]:
        return {origin for origin in self.origins() if isinstance(origin, str)}

    @property
    def member(self) -> Packed | None:
        """The archive's member that it is the whole of, if it is."""
        whole = self.wrapper or self
        origin = whole.extents[0].origin if len(whole.extents) == 1 and not whole.skip else None
        return origin if isinstance(origin, Packed) and origin.size == whole.size else None

    @property
    def is_unpacked(self) -> bool:
        """Whether it comes out of an archive, whose size has been counted."""
        return any(isinstance(origin, Packed) for origin in self.origins())

    def fails_archive_checksum(self) -> bool:
        return self.member is not None and not self.member.is_sound()


def real_path(path: str | os.PathLike[str]) -> str:
    """A path that is the same for every way to reach one entry of a folder. A link to a file is its own entry."""
    folder, name = os.path.split(os.path.abspath(path))
    return os.path.join(resolved(folder), name)


def image_and_path(text: str) -> tuple[str, str] | None:
    """The halves of IMAGE:PATH, if there is such an image. A file of that very name comes first."""
    after_drive = len(os.path.splitdrive(text)[0])
    for at in (at for at in range(after_drive, len(text)) if text[at] == ":"):
        if os.path.exists(image := long_path(text[:at])) and not os.path.isdir(image):
            return None if os.path.lexists(text) else (text[:at], text[at + 1 :])
    return None


def file_source(path: str | os.PathLike[str]) -> ByteSource:
    name = printable(os.fsdecode(path))
    status = os.stat(long_path(path))
    size = status.st_size
    if stat.S_ISDIR(status.st_mode):
        raise NotImagePacError(f"{name} is a folder, not an Image Pac; open_disc reads folders")
    if stat.S_ISBLK(status.st_mode):
        with open(path, "rb") as drive:
            size = drive.seek(0, os.SEEK_END)
    elif not stat.S_ISREG(status.st_mode):
        raise NotImagePacError(f"{name} is a pipe or device, not a file")
    _bad_sectors.pop(absolute := os.path.abspath(path), None)
    return ByteSource(name, (Extent(absolute, 0, size),), size, path=real_path(os.fsdecode(path)))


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


def as_byte_source(source: RawSource) -> ByteSource:
    if isinstance(source, str | os.PathLike):
        return file_source(source)
    if isinstance(source, bytes | bytearray | memoryview):
        return _memory_source("<bytes>", bytes(source))
    if not hasattr(source, "read") or isinstance(source, io.TextIOBase):
        raise OptionError(f"a source is a path, bytes or a binary file; this is {type(source).__name__}")
    name = getattr(source, "name", None)
    name = printable(name) if isinstance(name, str) else "<file>"
    try:
        source.seek(0, os.SEEK_END)
        size = source.tell()
    except (AttributeError, OSError):
        return _memory_source(name, _drain(source, name))
    _bad_sectors.pop(id(source), None)
    return ByteSource(name, (Extent(source, 0, size),), size)


def _memory_source(name: str, data: bytes) -> ByteSource:
    return ByteSource(name, (Extent(data, 0, len(data)),), len(data))


def _drain(stream: IO[bytes], name: str) -> bytes:
    data = bytearray()
    while chunk := stream.read(1 << 20):
        data += chunk
        if len(data) > LARGEST_UNSEEKABLE:
            raise LimitError(f"{name} cannot seek and is over {LARGEST_UNSEEKABLE >> 20} MiB; save it to a file")
    return bytes(data)


class Reader(contextlib.AbstractContextManager["Reader"]):
    """Reads a ByteSource. It opens files as it needs them, and may be shared by threads.

    Raw sectors are checked as they are read, and corrected if they can be. `faults` has those that failed.
    A reader that is `searching` a disc steps over long stretches that a drive cannot read.
    """

    def __init__(self, byte_source: ByteSource, *, searching: bool = False) -> None:
        self.byte_source, self._searching = byte_source, searching
        self.name = byte_source.name
        self.size = byte_source.size
        self.faults: dict[int, Fault] = {}
        self._has_codes: dict[int, bool] = {}
        self._files: dict[str, IO[bytes]] = {}
        self._contents: dict[int, Content] = {}
        self._lock = threading.Lock()
        self._closed = False

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        while self._files:
            self._files.popitem()[1].close()
        while self._contents:
            self._contents.popitem()[1].close()

    def read(self, offset: int, count: int) -> bytes:
        if self._closed:
            raise ValueError(f"{self.name} is closed")
        count = min(count, self.size - offset)
        start, end, pieces = -self.byte_source.skip, offset + count, []
        for extent in self.byte_source.extents:
            first, last = max(offset, start), min(end, start + extent.size)
            if first < last:
                pieces.append(self._read_extent(extent, start, first - start, last - first))
            start += extent.size
        return b"".join(pieces)

    @property
    def is_checked(self) -> bool:
        """Whether check codes vouch for what is read."""
        return all(self._carries_codes(extent) for extent in self.byte_source.extents if extent.origin)

    def _read_extent(self, extent: Extent, extent_at: int, offset: int, count: int) -> bytes:
        """Some bytes of an extent, which starts at byte `extent_at` of the source."""
        if extent.stride == SECTOR:
            plain = self._read_origin(extent.origin, extent.start + offset, count)
            if isinstance(inner := self._contents.get(id(extent.origin)), Reader) and inner.faults:
                for sector in range((extent.start + offset) // SECTOR, sectors_for(extent.start + offset + count)):
                    if sector in inner.faults:
                        self._note(extent_at + sector * SECTOR - extent.start, inner.faults[sector])
            return plain
        first, within = divmod(offset, SECTOR)
        sectors = self._raw_sectors(extent, first, sectors_for(within + count))
        data = sectors[:, extent.framing : extent.framing + SECTOR]
        if extent.may_have_codes:
            data = self._checked(extent, sectors, data, extent_at + first * SECTOR)
        return data.tobytes()[within : within + count]

    def _raw_sectors(self, extent: Extent, first: int, count: int) -> Array:
        raw = self._read_origin(
            extent.origin, extent.start - extent.framing + first * extent.stride, count * extent.stride
        )
        return np.frombuffer(raw.ljust(count * extent.stride, b"\0"), np.uint8).reshape(count, extent.stride)

    def _checked(self, extent: Extent, sectors: Array, data: Array, offset: int) -> Array:
        rows = check_codes.failing_rows(sectors, extent.framing)
        if not len(rows) or not (self._carries_codes(extent) or check_codes.have_check_codes(sectors, extent.framing)):
            return data
        data, failed = data.copy(), sectors[rows]
        corrected = check_codes.correct(failed, extent.framing)
        data[rows] = failed[:, extent.framing : extent.framing + SECTOR] * corrected[:, None]
        for start, saved in zip((offset + rows * SECTOR).tolist(), corrected.tolist(), strict=True):
            self._note(start, Fault.CORRECTED if saved else Fault.UNCORRECTABLE)
        return data

    def _note(self, start: int, fault: Fault) -> None:
        # In a Mac wrapper, a sector of the disc lies across two of the picture.
        for sector in range(max(0, start // SECTOR), sectors_for(start + SECTOR)):
            if self.faults.get(sector) is not Fault.UNCORRECTABLE:
                self.faults[sector] = fault

    def _carries_codes(self, extent: Extent) -> bool:
        if isinstance(extent.origin, ByteSource) and extent.stride == SECTOR:
            return isinstance(inner := self._open(extent.origin), Reader) and inner.is_checked
        if extent.may_have_codes and id(extent) not in self._has_codes:
            count = extent.size // SECTOR
            # The directory is at the start, however much of the rest is blank.
            probes = {*range(16, min(24, count)), *(count * part // _PROBES for part in range(_PROBES))}
            sectors = (self._raw_sectors(extent, probe, 1) for probe in sorted(probes))
            self._has_codes[id(extent)] = any(
                check_codes.have_check_codes(sector, extent.framing) for sector in sectors
            )
        return self._has_codes.get(id(extent), False)

    def _read_origin(self, origin: Origin, offset: int, count: int) -> bytes:
        if origin is None:
            return bytes(count)
        if isinstance(origin, bytes):
            return origin[offset : offset + count]
        if isinstance(origin, ByteSource | Packed):
            return self._open(origin).read(offset, count)
        with self._lock if isinstance(origin, str) else _BORROWED_LOCK:
            if isinstance(origin, str) and origin not in self._files:
                self._files[origin] = open(long_path(origin), "rb", buffering=0)  # noqa: SIM115
            key, file = (origin, self._files[origin]) if isinstance(origin, str) else (id(origin), origin)
            bad = _bad_sectors.get(key) or BadSectors()
            data = bad.read(file, offset, count, searching=self._searching)
            if bad.failed:
                _bad_sectors[key] = bad
            return data

    def _open(self, origin: ByteSource | Packed) -> Content:
        with self._lock:
            if id(origin) not in self._contents:
                self._contents[id(origin)] = (
                    Reader(origin, searching=self._searching) if isinstance(origin, ByteSource) else origin.open()
                )
            return self._contents[id(origin)]


def chunks(byte_source: ByteSource) -> Iterator[bytes]:
    with Reader(byte_source) as reader:
        yield from (reader.read(offset, 1 << 20) for offset in range(0, byte_source.size, 1 << 20))


def same_bytes(first: ByteSource, second: ByteSource) -> bool:
    if first.size != second.size:
        return False
    in_one_spot = (first.extents, first.skip) == (second.extents, second.skip)
    return in_one_spot or all(ours == theirs for ours, theirs in zip(chunks(first), chunks(second), strict=True))


def read_all(byte_source: ByteSource) -> bytes:
    with Reader(byte_source) as reader:
        return reader.read(0, byte_source.size)
