"""Reading from a drive, which may take a second to refuse each sector that it cannot read."""

from typing import IO

from ..core.sectors import SECTOR
from .windows import is_unreadable_sector

_IN_A_ROW = 3  # failures, after which a search takes them for the gap before a recording session
_LONGEST_STRIDE = 384  # sectors; no Image Pac is shorter, so none is stepped over


class BadSectors:
    """The sectors of one file that a drive has failed to read in this run.

    `gaps` are the stretches that a search has stepped over.
    """

    def __init__(self) -> None:
        self.failed: set[int] = set()
        self.gaps: list[range] = []

    def read(self, file: IO[bytes], offset: int, count: int, *, searching: bool = False) -> bytes:
        """The bytes, with zeros for a sector that cannot be read, which the damage checks then find.

        No sector is asked for again once it has failed. A search steps over a long unreadable stretch.
        """
        sectors = range(offset // SECTOR, -(-(offset + count) // SECTOR))
        is_clear = (not self.failed or self.failed.isdisjoint(sectors)) and not (
            searching and any(gap.start < sectors.stop and sectors.start < gap.stop for gap in self.gaps)
        )
        if is_clear and (data := _try_to_read(file, offset, count)) is not None:
            return data
        if is_clear and len(sectors) == 1:
            self.failed.add(sectors.start)
        pieces, in_a_row = [], 0
        for sector in sectors:
            is_passed = searching and any(sector in gap for gap in self.gaps)
            pieces.append(data := None if is_passed else self._sector(file, sector))
            in_a_row = in_a_row + 1 if data is None and not is_passed else 0
            if searching and in_a_row == _IN_A_ROW:
                self.gaps.append(range(sector, self._end_of_gap(file, sector)))
        return b"".join(bytes(SECTOR) if piece is None else piece for piece in pieces)[offset % SECTOR :][:count]

    def _sector(self, file: IO[bytes], sector: int) -> bytes | None:
        if sector in self.failed or (data := _try_to_read(file, sector * SECTOR, SECTOR)) is None:
            self.failed.add(sector)
            return None
        return data

    def _end_of_gap(self, file: IO[bytes], bad: int) -> int:
        """The next sector that can be read, found in growing strides and then by halving."""
        stride = 4
        while self._sector(file, bad + stride) is None:
            bad, stride = bad + stride, min(4 * stride, _LONGEST_STRIDE)
        good = bad + stride
        while good - bad > 1:
            middle = (good + bad) // 2
            bad, good = (middle, good) if self._sector(file, middle) is None else (bad, middle)
        return good


def _try_to_read(file: IO[bytes], offset: int, count: int) -> bytes | None:
    """The bytes, or None if the drive cannot read them."""
    try:
        file.seek(offset)
        data = file.read(count)
        while len(data) < count and (more := file.read(count - len(data))):
            data += more
    except OSError as error:
        if not is_unreadable_sector(error):
            raise
        return None
    return data
