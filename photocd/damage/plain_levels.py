"""Base/16, Base/4 and Base, which are stored as they are shown."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..codec.pyramid import doubled_planes, reduced_planes
from ..container.header import attributes_copy
from ..container.layout import PLAIN_SECTORS, split_plain
from ..container.sectors import SECTOR, Readable, blank_sectors, read_sectors
from ..container.stored import Stored
from ..core.arrays import Array, Planes
from ..core.findings import Finding
from ..core.levels import PLAIN_LEVELS, Level
from ..core.text import runs

_MID_GREY = (79, 156, 137)


class Plain(NamedTuple):
    """A level as read, with zeros for what is cut off. `blank` counts from the level's first sector."""

    level: Level
    planes: Planes
    blank: list[int]
    present: int

    def lost(self) -> Planes:
        """255 at each sample that is lost."""
        mask = np.zeros((len(PLAIN_SECTORS[self.level]), SECTOR), np.uint8)
        mask[self.blank] = mask.reshape(-1)[self.present :] = 255
        return split_plain(mask, self.level)


def _parse(data: bytes, level: Level) -> Plain:
    samples = np.frombuffer(data.ljust(len(PLAIN_SECTORS[level]) * SECTOR, b"\0"), np.uint8)
    return Plain(level, split_plain(samples, level), blank_sectors(data), len(data))


def salvage_plain(stored: Stored, level: Level) -> tuple[Planes, list[Finding]]:
    """The planes, with lost samples filled from the other plain levels."""
    plain = _parse(stored.samples(level), level)
    if findings := _findings(plain):
        pyramid = [_parse(stored.samples(other), other) for other in PLAIN_LEVELS]
        if not _zeros_are_the_picture(stored.source, pyramid):
            return _concealed(pyramid)[PLAIN_LEVELS.index(level)], findings
    return plain.planes, []


def salvage_thumbnail(data: bytes) -> tuple[Planes, list[Finding]]:
    """A Base/16 picture on its own, with nothing to fill it from."""
    plain = _parse(data, Level.BASE_16)
    return _fill(plain.planes, plain.lost(), _MID_GREY), _findings(plain, first_sector=0)


def _findings(plain: Plain, first_sector: int | None = None) -> list[Finding]:
    sectors = PLAIN_SECTORS[plain.level]
    first = sectors.start if first_sector is None else first_sector
    spans = [("blank", "lost to blank sectors", run.start * SECTOR, run.stop * SECTOR) for run in runs(plain.blank)]
    if plain.present < len(sectors) * SECTOR:
        spans.append(("truncated", "the file is cut short", plain.present, len(sectors) * SECTOR))
    row_pair = 3 * plain.level.size[0]
    return [
        Finding(
            kind,
            message,
            plain.level,
            rows=tuple(range(start // row_pair * 2, -(-end // row_pair) * 2)),
            sectors=tuple(range(first + start // SECTOR, first + end // SECTOR)),
        )
        for kind, message, start, end in spans
    ]


def _zeros_are_the_picture(source: Readable, pyramid: list[Plain]) -> bool:
    """No colour is all zeros, but a test file may be. Then each level is still the next one reduced."""
    if pyramid[-1].present < len(PLAIN_SECTORS[Level.BASE]) * SECTOR:
        return False
    if not all(attributes_copy(read_sectors(source, PLAIN_SECTORS[level].start - 1)) for level in PLAIN_LEVELS):
        return False
    return all(
        np.array_equal(coarse, expected)
        for below, above in pairwise(pyramid)
        for coarse, expected in zip(below.planes, reduced_planes(above.planes), strict=True)
    )


def _fill(planes: Planes, lost: Planes, substitute: Sequence[Array | int]) -> Planes:
    return Planes(*(np.where(m, s, p).astype(np.uint8) for p, m, s in zip(planes, lost, substitute, strict=True)))


def _concealed(pyramid: list[Plain]) -> list[Planes]:
    """Fill from the level above where that is whole, since it loses nothing; otherwise from the one below."""
    planes = [plain.planes for plain in pyramid]
    lost = [plain.lost() for plain in pyramid]
    planes[2] = _fill(planes[2], lost[2], _MID_GREY)
    for index in (1, 0):
        planes[index] = _fill(planes[index], lost[index], reduced_planes(planes[index + 1]))
        lost[index] = Planes(*map(np.bitwise_and, lost[index], map(_touched, lost[index + 1])))
    for index in (1, 2):
        planes[index] = _fill(planes[index], lost[index], doubled_planes(planes[index - 1]))
    return planes


def _touched(mask: Array) -> Array:
    """The samples of the level below whose reduction filter reaches a lost row."""
    rows = np.convolve(mask.any(axis=1), np.ones(7), "same")[::2] > 0
    return np.asarray(rows[:, None] * np.uint8(255))
