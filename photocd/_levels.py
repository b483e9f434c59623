"""The six sizes of the pyramid."""

from __future__ import annotations

import enum
import functools
from collections.abc import Iterable

from ._errors import LevelError


@functools.total_ordering
class Level(enum.Enum):
    """A size of the pyramid. Levels compare by size; `Level("16Base")` takes a name in any letter case."""

    BASE_16 = "base/16"
    BASE_4 = "base/4"
    BASE = "base"
    X4_BASE = "4base"
    X16_BASE = "16base"
    X64_BASE = "64base"

    @classmethod
    def _missing_(cls, value: object) -> Level:
        for level in cls:
            if isinstance(value, str) and level.value == value.lower():
                return level
        raise LevelError(f"there is no level {value!r}; the levels are {level_names(cls)}")

    @property
    def size(self) -> tuple[int, int]:
        """(width, height) as stored, which is always landscape."""
        doublings = LEVELS.index(self)
        return 192 << doublings, 128 << doublings

    def __lt__(self, other: Level) -> bool:
        return self.size < other.size if isinstance(other, Level) else NotImplemented

    def __str__(self) -> str:
        return self.value


LEVELS = tuple(Level)
PLAIN_LEVELS = LEVELS[:3]
PLANE_NAMES = ("Y", "C1", "C2")


def title(level: Level) -> str:
    """The name as Kodak prints it."""
    return level.value.replace("b", "B")


def level_names(levels: Iterable[Level]) -> str:
    return ", ".join(level.value for level in levels)


def plane_shapes(level: Level) -> tuple[tuple[int, int], ...]:
    width, height = level.size
    return (height, width), (height // 2, width // 2), (height // 2, width // 2)
