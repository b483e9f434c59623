"""The compressed streams that the standard library unpacks: deflate, gzip, bzip2, xz, and LZMA as a zip has it."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from ..core.errors import LimitError
from ..core.text import explain
from .byte_sources import ByteSource, Reader
from .unpacking import STEP, BrokenStreamError, Sink

LARGEST_READ = 16 << 20


class ReaderFile(io.RawIOBase):
    """A reader as a file for other libraries. They take a directory or a header in one read, so reads are limited."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._position = reader, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        if (position := offset + (0, self._position, self._reader.size)[whence]) < 0:
            raise OSError("it is too short")
        self._position = position
        return position

    def read(self, count: int = -1) -> bytes:
        if (count := self._reader.size - self._position if count < 0 else count) > LARGEST_READ:
            raise LimitError(f"{self._reader.name} has a directory beyond the limit of {LARGEST_READ >> 20} MiB")
        data = self._reader.read(self._position, count) if self._position < self._reader.size else b""
        self._position += len(data)
        return data


def deflate(packed: ByteSource, sink: Sink, header_bits: int = -zlib.MAX_WBITS) -> Iterator[None]:
    with Reader(packed) as reader:
        stream, taken = zlib.decompressobj(header_bits), 0
        while not stream.eof:
            if not (pending := stream.unconsumed_tail):
                pending = reader.read(taken, 1 << 16)
                taken += len(pending)
            try:
                sink(data := stream.decompress(pending, 1 << 17))
            except zlib.error as error:
                raise BrokenStreamError(explain(error)) from None
            if not (data or pending):
                raise BrokenStreamError("it ends early")
            yield


def unpack_gzip(packed: ByteSource, sink: Sink) -> Iterator[None]:
    return _copy(packed, sink, gzip.open)


def unpack_bzip2(packed: ByteSource, sink: Sink) -> Iterator[None]:
    return _copy(packed, sink, bz2.open)


def unpack_xz(packed: ByteSource, sink: Sink) -> Iterator[None]:
    return _copy(packed, sink, lzma.open)


def unpack_zip_lzma(packed: ByteSource, sink: Sink) -> Iterator[None]:
    def opened(file: IO[bytes]) -> Any:
        head = file.read(9).ljust(9, b"\xff")
        bits = {"lc": head[4] % 9, "lp": head[4] // 9 % 5, "pb": head[4] // 45}
        method = {"id": lzma.FILTER_LZMA1, "dict_size": int.from_bytes(head[5:], "little"), **bits}
        return lzma.open(file, format=lzma.FORMAT_RAW, filters=[method])

    return _copy(packed, sink, opened)


def _copy(packed: ByteSource, sink: Sink, opened: Callable[[Any], Any]) -> Iterator[None]:
    with Reader(packed) as reader:
        stream = None
        while True:
            try:
                stream = stream or opened(ReaderFile(reader))
                data = stream.read1(STEP)
            except (EOFError, OSError, zlib.error, lzma.LZMAError, MemoryError) as error:
                raise BrokenStreamError("it ends early" if isinstance(error, EOFError) else explain(error)) from None
            if not data:
                return
            sink(data)
            yield
