"""CRC-32, by the quickest means that is installed."""

import functools
import importlib.util
import zlib
from collections.abc import Callable, Iterable
from typing import Any


@functools.cache
def _update() -> Callable[[Any, int], int]:
    if not importlib.util.find_spec("imagecodecs"):
        return zlib.crc32
    from imagecodecs import deflate_crc32  # five times as fast

    return deflate_crc32


def crc32(pieces: Iterable[bytes | memoryview]) -> int:
    return functools.reduce(lambda checksum, piece: _update()(piece, checksum) if len(piece) else checksum, pieces, 0)
