"""The six sizes of the pyramid."""

from __future__ import annotations

import enum
import functools
from collections.abc import Iterable
from typing import Literal, TypeAlias

from .errors import LevelError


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


#: Any other string is allowed too, since a name may have any letter case.
LevelLike: TypeAlias = Level | Literal["base/16", "base/4", "base", "4base", "16base", "64base"] | str
LEVELS = tuple(Level)
PLAIN_LEVELS = LEVELS[:3]
PLANE_NAMES = ("Y", "C1", "C2")


def title(level: Level) -> str:
    """The name as Kodak prints it."""
    return level.value.replace("b", "B")


def turned_size(level: Level, turns: int) -> tuple[int, int]:
    return level.size[::-1] if turns % 2 else level.size


def level_names(levels: Iterable[Level]) -> str:
    return ", ".join(level.value for level in levels)


def levels_under(top: Level) -> tuple[Level, ...]:
    """The levels that `top` is built from: a plain one, and then any with residuals, up to itself."""
    return LEVELS[LEVELS.index(min(top, Level.BASE)) : LEVELS.index(top) + 1]


def coded_planes(level: Level) -> int:
    """How many planes of a residual level have residuals."""
    return 1 if level is Level.X4_BASE else 3


def plane_shapes(level: Level) -> tuple[tuple[int, int], ...]:
    width, height = level.size
    return (height, width), (height // 2, width // 2), (height // 2, width // 2)
