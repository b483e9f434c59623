"""Reading packed data at any offset, while unpacking it only once.

Compressed data can only be read from its start. So it is unpacked as far as it has been asked for, into memory if it is
small, and otherwise into a temporary file that has no name, which not even a kill leaves behind.
"""

import contextlib
import functools
import io
import os
import tempfile
import threading
import weakref
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeAlias

from ..core.errors import DiscError
from .byte_sources import ByteSource, Content, Extent, Packed, Reader

LARGEST_IN_MEMORY = 12 << 20
STEP = 1 << 20
#: The bytes that are kept for later, by whether they are on disk. Each member counts as at least a hundredth of that.
_KEPT = {False: 2 * LARGEST_IN_MEMORY, True: 2 << 30}
_recent: dict[bool, dict[int, "_Spool"]] = {True: {}, False: {}}
_recent_lock = threading.RLock()

Sink: TypeAlias = Callable[[bytes], None]
#: A function of a module that hands the unpacked bytes to a sink. It may yield, where it can be left for later.
#: It raises BrokenStreamError if the data is cut short or broken.
Method: TypeAlias = Callable[[ByteSource, Sink], Iterator[None]]
#: Given the name of what is being unpacked, a block that is told each count of new bytes. The command line sets one.
watch: Callable[[str], contextlib.AbstractContextManager[Callable[[int], object]]]
watch = lambda name: contextlib.nullcontext(bool)  # noqa: E731


class BrokenStreamError(DiscError):
    """Packed data ends early or makes no sense. The message is only the cause."""


class Member(Packed):
    """A file of `size` bytes that `method` makes of `packed`, or that is stored there as it is.

    What is unpacked of it lasts no longer than this does.
    """

    def __init__(self, packed: ByteSource, size: int, method: Method | None, checksum: int | None = None) -> None:
        self.packed, self.size, self.method, self.checksum = packed, size, method, checksum
        self._spool: weakref.ref[_Spool] | None = None
        self._is_sound: bool | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_member, (self.packed, self.size, self.method, self.checksum)

    def as_source(self) -> ByteSource:
        """Its bytes, under the name of the packed ones."""
        return self.packed.with_extents([Extent(self, 0, self.size)])

    @property
    def is_costly(self) -> bool:
        # A small member of a zip is unpacked by whoever needs it; all else has been unpacked whole, to be listed.
        return self.method is not None and (self.size > LARGEST_IN_MEMORY or self.checksum is None)

    def open(self) -> Content:
        if self.method is None:
            return Reader(self.packed)
        with _recent_lock:
            spool = self._spool and self._spool()
            if not spool or spool.process != os.getpid():  # after a fork, the file's position is shared
                spool = _Spool(self.packed, self.method, self.size, in_memory=not self.is_costly)
            self.keep(spool)
        return spool

    def keep(self, spool: "_Spool") -> None:
        recent, limit = _recent[self.is_costly], _KEPT[self.is_costly]
        with _recent_lock:
            if self._spool is None:
                weakref.finalize(self, _forget, recent, id(self))
            self._spool, room = weakref.ref(spool), limit
            recent.pop(id(self), None)
            for key, kept in reversed(recent.copy().items()):
                if (room := room - max(kept.size, limit // 100)) < self.size:
                    recent.pop(key, None)
            recent[id(self)] = spool

    def is_sound(self) -> bool:
        if self._is_sound is None and self.checksum is not None:
            content, checksum = self.open(), 0
            for offset in range(0, self.size, STEP):
                checksum = zlib.crc32(content.read(offset, STEP), checksum)
            content.close()
            self._is_sound = checksum == self.checksum
        return self._is_sound is not False


def unpack_whole(
    packed: ByteSource, method: Method, spend: Callable[[int], None]
) -> tuple[ByteSource, BrokenStreamError | None]:
    """All that can be unpacked, and the cause if the rest cannot. `spend` is told of new bytes, and may refuse them."""
    with watch(packed.name) as progress:

        def count(size: int) -> None:
            spend(size)
            progress(size)

        (spool := _Spool(packed, method, 1 << 62, in_memory=False)).fill(count)
    (member := Member(packed, spool.size, method)).keep(spool)
    return member.as_source(), spool.fault


@functools.lru_cache(100)
def _unpickle_member(packed: ByteSource, size: int, method: Method | None, checksum: int | None) -> Member:
    """The Member that a worker unpickles. It is cached, so that each picture does not start the unpacking again."""
    return Member(packed, size, method, checksum)


def _forget(recent: dict[int, "_Spool"], key: int) -> None:
    recent.pop(key, None)


class _Spool:
    """What has been unpacked of a member, for all its readers. What follows a break in the stream reads as zeros."""

    def __init__(self, packed: ByteSource, method: Method, size: int, *, in_memory: bool) -> None:
        self.size, self.process = size, os.getpid()
        self.fault: BrokenStreamError | None = None
        self._packed, self._method, self._in_memory = packed, method, in_memory
        self._lock = threading.Lock()
        self._unpacking: tuple[_Store, Iterator[None]] | None = None

    def close(self) -> None:
        """It goes when nothing refers to it."""

    def fill(self, count: Callable[[int], None]) -> None:
        """Unpacks everything, which sets the size."""
        self.size = self._unpack_until(self.size, count).size

    def read(self, offset: int, count: int) -> bytes:
        count = max(0, min(count, self.size - offset))
        with self._lock:
            file = self._unpack_until(offset + count).file
            file.seek(offset)
            return file.read(count).ljust(count, b"\0")

    def _unpack_until(self, end: int, count: Callable[[int], object] = bool) -> "_Store":
        """Unpacks as far as byte `end`, or until the stream ends or breaks."""
        # An interruption leaves nothing behind, and so a fresh start.
        (store, steps), self._unpacking = self._unpacking or self._start(count), None
        try:
            while store.size < end and next(steps, True) is None:
                pass
        except BrokenStreamError as error:
            self.fault = error.with_traceback(None)
        self._unpacking = store, steps
        return store

    def _start(self, count: Callable[[int], object]) -> "tuple[_Store, Iterator[None]]":
        try:
            file: IO[bytes] = io.BytesIO() if self._in_memory else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError as error:
            raise no_room(self._packed.name, error) from None
        weakref.finalize(self, file.close)
        store = _Store(file, self._packed.name, count)
        return store, self._method(self._packed, store.append)


class _Store:
    """A file that is added to. Zeros take no room in it, and a rip may start with a hundred megabytes of them."""

    def __init__(self, file: IO[bytes], name: str, count: Callable[[int], object]) -> None:
        self.file, self.size, self._name, self._count = file, 0, name, count

    def append(self, data: bytes) -> None:
        self._count(len(data))
        rest = memoryview(data)[len(data) if not any(data[::4096]) and data == bytes(len(data)) else 0 :]
        try:
            self.file.seek(self.size)
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            self.file.close()
            raise no_room(self._name, error) from None
        self.size += len(data)


def no_room(name: str, error: OSError) -> DiscError:
    return DiscError(
        f"{name} needs room in the temporary folder while it is read ({error.strerror}); "
        "name another folder in TMPDIR, or unpack the archive"
    )
