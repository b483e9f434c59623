"""Standard input and output, which `-` names."""

import sys
from collections.abc import Sequence
from typing import IO, Any

from ..core.errors import OptionError

PIPE = "-"


class _Input:
    """Standard input as a source that is read once into memory, so that any worker can have it."""

    name = "<stdin>"

    def read(self, count: int = -1) -> bytes:
        return sys.stdin.buffer.read(count)

    def seekable(self) -> bool:
        return False


def with_input(sources: Sequence[str]) -> list[Any]:
    if list(sources).count(PIPE) > 1:
        raise OptionError("standard input holds one picture, so - can be named only once")
    if PIPE in sources and (sys.stdin is None or sys.stdin.isatty()):
        raise OptionError("- reads a picture from standard input, which is a terminal; pipe a file in")
    return [_Input() if source == PIPE else source for source in sources]


def output() -> IO[bytes]:
    if sys.stdout is None:
        raise OptionError("- writes a picture to standard output, which is closed; name a file")
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        raise OptionError("- writes a picture to standard output, which is a terminal; redirect it, or name a file")
    return sys.stdout.buffer
