"""The options for writing an Image Pac."""

from __future__ import annotations

import operator
from typing import Literal, NamedTuple, TypeAlias, cast, get_args

from ..colour.settings import tone_to_invert
from ..core.errors import LevelError, OptionError
from ..core.levels import LEVELS, Level, LevelLike, level_names
from ..core.option_values import checker_of_flag
from ..core.options import ToneLike
from .framing import FITS, Fit
from .metadata import GivenMetadata

TOP_LEVELS = LEVELS[2:]
ChromaMethod: TypeAlias = Literal["fitted", "filtered"]
CHROMA_METHODS = get_args(ChromaMethod)


class WriteOptions(NamedTuple):
    """The options of `write`, which has their meanings."""

    level: Level | None
    max_bytes: int | None
    tone: ToneLike
    fit: Fit
    metadata: GivenMetadata
    ignore_alpha: bool
    chroma: ChromaMethod

    @classmethod
    def checked(
        cls,
        level: LevelLike | None,
        max_bytes: int | None,
        tone: ToneLike,
        fit: Fit,
        metadata: GivenMetadata,
        ignore_alpha: bool,
        chroma: ChromaMethod,
    ) -> WriteOptions:
        """The options that a caller has given. Raises if any of them is not allowed."""
        if fit not in FITS:
            raise OptionError(f"fit is {fit!r}; expected {', '.join(FITS)}")
        if chroma not in CHROMA_METHODS:
            raise OptionError(f"chroma is {chroma!r}; expected {' or '.join(CHROMA_METHODS)}")
        tone_to_invert(tone)
        byte_count = None if max_bytes is None else _byte_count(max_bytes)
        ignore_alpha = checker_of_flag("ignore_alpha")(ignore_alpha)
        return cls(top_level(level), byte_count, tone, fit, metadata, ignore_alpha, chroma)


def _byte_count(max_bytes: int | float) -> int:
    if isinstance(max_bytes, float) and abs(max_bytes) < 2**63:
        return int(max_bytes)
    try:
        return operator.index(cast(int, max_bytes))
    except TypeError:
        raise OptionError(f"max_bytes is {max_bytes!r}; expected a number of bytes") from None


def top_level(level: LevelLike | None) -> Level | None:
    chosen = None if level is None else Level(level)
    if chosen and chosen not in TOP_LEVELS:
        raise LevelError(f"every Image Pac goes up to Base at least; the top level is one of {level_names(TOP_LEVELS)}")
    return chosen
