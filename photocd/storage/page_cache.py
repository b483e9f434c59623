"""Hints to Linux about its cache of files, which keep the disk and the processor busy at once."""

import contextlib
import io
import os
import sys
from pathlib import Path
from typing import Any, BinaryIO

_LARGE = 1 << 19  # bytes


class _EagerFile(io.FileIO):
    def write(self, data: Any) -> int:
        if (count := super().write(data)) >= _LARGE:
            _let_go(self, self.tell() - count, count)
        return count


def create(path: Path) -> BinaryIO:
    """A new file whose large writes set off for the disk at once, and not only when all of it has been made."""
    return io.BufferedRandom(_EagerFile(os.fspath(path), "xb+"))


def drop_from_cache(path: Path) -> None:
    """Frees the memory that holds a file which is on the disk, for the next one to use."""
    if sys.platform == "linux":  # elsewhere it would be opened for nothing
        with contextlib.suppress(OSError), io.FileIO(path) as file:
            _let_go(file, 0, 0)


def _let_go(file: io.FileIO, start: int, count: int) -> None:
    """Starts writing what is not on the disk yet, and frees what is. A count of 0 runs to the end."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.posix_fadvise(file.fileno(), start, count, os.POSIX_FADV_DONTNEED)
