"""The bytes of an Image Pac's levels, fetched only when they are needed. Specification: section 3."""

import numpy as np

from ..core.arrays import Planes
from ..core.levels import Level
from ..core.sectors import SECTOR, Readable, read_sectors
from .layout import Attributes
from .plain import split_plain


class Stored:
    """Fetches a level when it is first asked for and keeps it, so that a failing drive is asked only once."""

    def __init__(self, source: Readable, attributes: Attributes) -> None:
        self.source = source
        self.attributes = attributes
        self._samples: dict[Level, bytes] = {}
        self._planes: dict[Level, Planes] = {}

    def size(self, level: Level) -> int:
        """How many bytes `samples` gives, unless the file is cut short."""
        # Even 16-bit codes throughout need no more, whatever the attributes claim.
        return min(len(self.attributes.sectors(level)) * SECTOR, 4 * level.size[0] * level.size[1])

    def samples(self, level: Level) -> bytes:
        """A plain level's samples, or a residual level's stream."""
        if level not in self._samples:
            self._samples[level] = self.source.read(self.attributes.sectors(level).start * SECTOR, self.size(level))
        return self._samples[level]

    def planes(self, level: Level) -> Planes:
        """The planes of a plain level. Raises TruncatedError if it is cut short."""
        if level not in self._planes:
            self._planes[level] = split_plain(np.frombuffer(self.samples(level), np.uint8), level)
        return self._planes[level]

    def tables(self, level: Level) -> bytes:
        sectors = self.attributes.layout(level).tables
        return read_sectors(self.source, sectors.start, len(sectors))
