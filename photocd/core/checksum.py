"""The CRC-32 of large data, such as the pixels of an output.

libdeflate's, which comes with imagecodecs, is five times as fast as zlib's. docs/speed.md says what that saves.
"""

import contextlib
import zlib
from collections.abc import Callable, Iterable
from typing import Any

_update: Callable[[Any, int], int] = zlib.crc32
with contextlib.suppress(ImportError):  # photocd.html has no imagecodecs
    from imagecodecs import deflate_crc32

    _update = deflate_crc32


def crc32(pieces: Iterable[bytes | memoryview]) -> int:
    """The CRC-32 of the pieces, as if they were joined."""
    checksum = 0
    for piece in pieces:
        checksum = _update(piece, checksum)
    return checksum
