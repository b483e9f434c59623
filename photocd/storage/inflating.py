"""Reading an archive's member at any offset, while inflating it only once.

Deflate can only be read from its start. So a member is inflated as far as it has been asked for, into memory if it is
small, and otherwise into a temporary file that has no name, which not even a kill leaves behind.
"""

import functools
import io
import os
import tempfile
import threading
import weakref
import zlib
from typing import IO, Any

from ..core.errors import DiscError
from .byte_sources import ByteSource, Content, Packed, Reader

LARGEST_IN_MEMORY = 12 << 20
#: The bytes that are kept for later, in memory and on disk. No member counts as less than a hundredth.
_KEPT = {True: 2 * LARGEST_IN_MEMORY, False: 2 << 30}
_STEP = 1 << 20
_recent: dict[bool, dict[int, "_Inflation"]] = {True: {}, False: {}}
_recent_lock = threading.RLock()


class Member(Packed):
    """A file of `size` bytes, stored or deflated in `packed`. What is inflated of it lasts no longer than this does."""

    def __init__(self, packed: ByteSource, size: int, checksum: int, is_deflated: bool) -> None:
        self.packed, self.size, self.checksum, self.is_deflated = packed, size, checksum, is_deflated
        self._inflation: weakref.ref[_Inflation] | None = None
        self._is_sound: bool | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.packed, self.size, self.checksum, self.is_deflated)

    @property
    def is_costly(self) -> bool:
        return self.is_deflated and self.size > LARGEST_IN_MEMORY

    def open(self) -> Content:
        if not self.is_deflated:
            return Reader(self.packed)
        in_memory = not self.is_costly
        recent, room = _recent[in_memory], _KEPT[in_memory]
        with _recent_lock:
            if self._inflation is None:
                weakref.finalize(self, _forget, recent, id(self))
            inflation = self._inflation and self._inflation()
            if not inflation or inflation.process != os.getpid():  # after a fork, the file's position is shared
                inflation = _Inflation(self.packed, self.size, in_memory)
                self._inflation = weakref.ref(inflation)
            recent.pop(id(self), None)
            for key, kept in reversed(recent.copy().items()):
                if (room := room - max(kept.size, _KEPT[in_memory] // 100)) < self.size:
                    recent.pop(key, None)
            recent[id(self)] = inflation
        return inflation

    def is_sound(self) -> bool:
        if self._is_sound is None:
            content, checksum = self.open(), 0
            for offset in range(0, self.size, _STEP):
                checksum = zlib.crc32(content.read(offset, _STEP), checksum)
            content.close()
            self._is_sound = checksum == self.checksum
        return self._is_sound


@functools.lru_cache(100)
def _received(packed: ByteSource, size: int, checksum: int, is_deflated: bool) -> Member:
    """A worker is sent the same member with picture after picture, and must not start again each time."""
    return Member(packed, size, checksum, is_deflated)


def _forget(recent: dict[int, "_Inflation"], key: int) -> None:
    recent.pop(key, None)


class _Inflation:
    """What has been inflated of a member, for all its readers. What follows a break in the stream reads as zeros."""

    def __init__(self, packed: ByteSource, size: int, in_memory: bool) -> None:
        self.size, self.process = size, os.getpid()
        self._packed, self._in_memory = packed, in_memory
        self._lock = threading.Lock()
        self._spool: IO[bytes] | None = None

    def close(self) -> None:
        """It goes when nothing refers to it."""

    def read(self, offset: int, count: int) -> bytes:
        count = max(0, min(count, self.size - offset))
        with self._lock:
            # An interruption leaves no spool, and so a fresh start.
            spool, self._spool = self._spool or self._start(), None
            self._inflate(spool, offset + count)
            spool.seek(offset)
            data, self._spool = spool.read(count), spool
        return data.ljust(count, b"\0")

    def _start(self) -> IO[bytes]:
        self._stream = zlib.decompressobj(-zlib.MAX_WBITS)
        self._taken, self._given, self._has_ended = 0, 0, False
        try:
            spool: IO[bytes] = io.BytesIO() if self._in_memory else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._no_room(error) from None
        weakref.finalize(self, spool.close)
        return spool

    def _inflate(self, spool: IO[bytes], end: int) -> None:
        if self._given >= end or self._has_ended:
            return
        with Reader(self._packed) as packed:
            while self._given < end and not self._has_ended:
                if not (pending := self._stream.unconsumed_tail):
                    pending = packed.read(self._taken, 1 << 16)
                    self._taken += len(pending)
                try:
                    data = self._stream.decompress(pending, min(end - self._given, _STEP))
                except zlib.error:
                    data = pending = b""
                self._has_ended = self._stream.eof or not (data or pending)
                self._append(spool, memoryview(data))

    def _append(self, spool: IO[bytes], data: memoryview) -> None:
        try:
            spool.seek(self._given)
            while data:
                count = spool.write(data)
                self._given, data = self._given + count, data[count:]
        except OSError as error:
            spool.close()
            raise self._no_room(error) from None

    def _no_room(self, error: OSError) -> DiscError:
        return DiscError(
            f"{self._packed.name} needs {self.size:,} bytes in the temporary folder while it is read "
            f"({error.strerror}); name another folder in TMPDIR, or unpack the archive"
        )
