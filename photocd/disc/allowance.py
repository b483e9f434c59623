"""The limit on how much may be unpacked from one file on disk, with all its nested archives together."""

from dataclasses import dataclass

from ..core.errors import LimitError
from ..storage.byte_sources import ByteSource
from .folders import MOST_FILES

LARGEST_RATIO = 100
#: Any archive may hold this much: the image of a disc that is nearly empty packs a thousand to one.
ALWAYS_ALLOWED = 900 << 20
LARGEST_UNPACKED = 64 << 30


@dataclass
class Allowance:
    """The bytes and files that have been taken out of the `outermost` file so far."""

    outermost: ByteSource
    size: int = 0
    files: int = 0

    def spend(self, size: int, files: int = 0) -> None:
        self.size, self.files = self.size + size, self.files + files
        most = min(max(ALWAYS_ALLOWED, LARGEST_RATIO * self.outermost.size), LARGEST_UNPACKED)
        if self.size > most:
            raise LimitError(
                f"{self.outermost.name} unpacks to {self.size:,} bytes or more; the limit is {LARGEST_RATIO} times its "
                f"size or {ALWAYS_ALLOWED >> 20} MiB, whichever is more, and never over {LARGEST_UNPACKED >> 30} GiB"
            )
        if self.files > MOST_FILES:
            raise LimitError(f"{self.outermost.name} is beyond the limit of {MOST_FILES:,} files")
