"""Codes a whole pyramid: exactly, or as well as a size allows. Specification: section 10."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, Planes
from ..core.errors import SizeError
from ..core.levels import LEVELS, Level, coded_planes, title
from ..core.sectors import SECTOR
from . import rate
from .coded_level import CodedLevel, build_coded_level
from .extension import CodedExtension, NewLayer, build_extension
from .layout import BASE_END
from .metadata import Metadata
from .pyramid import build_pyramid, doubled_planes
from .residuals import best_tables, recompose, room_for_codes, subtract
from .rules import MOST_4BASE_ENTRIES
from .structure import Structure, build_structure

#: What a bit may cost in squared error at the levels below the top. Each price is tried, finest first.
_PRICES_BELOW = (0, 0.3, 0.5, 1, 2, 4, 8, 20, 60, 300)

Pyramid = Mapping[Level, Planes]
#: The mapping for a plane, from its level and the histogram of its differences.
Chooser = Callable[[Level, Array], Array]


@dataclass(frozen=True)
class Encoding:
    """A pyramid coded as far as `level`. `decoded` is what a reader gets there."""

    pyramid: Pyramid
    level: Level
    decoded: Planes
    coded: tuple[CodedLevel, ...] = ()
    extension: CodedExtension | None = None
    exact: bool = True
    quantisers: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The bytes of the Image Pac and of its extension together."""
        above_base = sum(coded.size for coded in self.coded) or SECTOR  # a file that stops at Base has a last sector
        return BASE_END * SECTOR + above_base + (self.extension.size if self.extension else 0)

    def structure(self, metadata: Metadata) -> Structure:
        return build_structure(metadata, self.pyramid, self.coded, self.extension)

    def histograms(self) -> list[Array]:
        """The histograms of the differences that the next level has to code."""
        level = LEVELS[LEVELS.index(self.level) + 1]
        pairs = zip(self.pyramid[level][: coded_planes(level)], doubled_planes(self.decoded), strict=False)
        return [subtract(*pair).histogram for pair in pairs]

    def with_next_level(self, choose: Chooser | Sequence[Array]) -> "Encoding":
        """The encoding with the next level coded too."""
        level = LEVELS[LEVELS.index(self.level) + 1]
        target, predicted = self.pyramid[level], doubled_planes(self.decoded)
        residuals = []
        for plane in range(coded_planes(level)):
            residual = subtract(target[plane], predicted[plane])
            mapping = choose(level, residual.histogram) if callable(choose) else choose[plane]
            residuals.append(residual if mapping is rate.EXACT else subtract(target[plane], predicted[plane], mapping))
        exact = all(residual.is_exact for residual in residuals)
        above = replace(self, level=level, decoded=recompose(target, predicted, residuals), exact=exact)
        tables = best_tables(level, [residual.counts for residual in residuals])
        samples = [residual.samples for residual in residuals]
        if level is Level.X64_BASE:
            return replace(above, extension=build_extension(list(map(NewLayer, tables, samples))))
        return replace(above, coded=(*self.coded, build_coded_level(level, tables, samples)))


def _code(pyramid: Pyramid, top: Level, choose: Chooser) -> Encoding:
    encoding = Encoding(pyramid, Level.BASE, pyramid[Level.BASE])
    while encoding.level < top:
        encoding = encoding.with_next_level(choose)
    return encoding


def _fit_for_ffmpeg(level: Level, histogram: Array, mapping: Array = rate.EXACT) -> Array:
    if level is Level.X4_BASE and np.count_nonzero(rate.residual_counts(histogram, mapping)) > MOST_4BASE_ENTRIES:
        return rate.with_fewer_residuals(histogram, mapping, MOST_4BASE_ENTRIES)
    return mapping


def encode(
    top: Planes, level: Level, max_bytes: int | None = None, designs: Mapping[str, rate.Design] = rate.DESIGNS
) -> Encoding:
    """Exact if that fits `max_bytes`, and otherwise with the least error at the top level."""
    pyramids = [build_pyramid(top, level, within_reach=False)]
    encoding = _code(pyramids[0], level, _fit_for_ffmpeg)
    if not encoding.exact:
        pyramids.append(build_pyramid(top, level, within_reach=True))
        encoding = _code(pyramids[1], level, _fit_for_ffmpeg)
    if not encoding.exact:
        encoding = _code(pyramids[1], level, lambda *_: rate.EXACT)
    if max_bytes is None or encoding.size <= max_bytes:
        return encoding

    smallest = replace(_code(pyramids[0], level, lambda *_: rate.NOTHING), quantisers=("no residuals",))
    if smallest.size > max_bytes:
        error = SizeError(
            f"{max_bytes:,} bytes cannot hold {title(level)}; the smallest possible is {smallest.size} bytes"
        )
        error.smallest = smallest.size
        raise error
    return _Search(level, max_bytes, designs).best(pyramids) or smallest


class _Search:
    """Spends a size on the top level, after each way of coding the levels below."""

    def __init__(self, top: Level, max_bytes: int, designs: Mapping[str, rate.Design]) -> None:
        self._top = top
        self._max_bytes = max_bytes
        # The chroma of 16Base, and 4Base itself, meet the same histogram at every price.
        self._cached = functools.cache(lambda key: rate.options(np.frombuffer(key, np.int64), designs))

    def _options(self, histogram: Array) -> list[rate.Candidate]:
        return self._cached(histogram.tobytes())

    def _at_price(self, price: float, level: Level, histogram: Array) -> Array:
        cheapest = min(self._options(histogram), key=lambda option: option.error + price * option.bits)
        return _fit_for_ffmpeg(level, histogram, cheapest.mapping)

    def _spend(self, below: Encoding, room: int) -> list[rate.Candidate] | None:
        return rate.best_within([self._options(histogram) for histogram in below.histograms()], room)

    def best(self, pyramids: Sequence[Pyramid]) -> Encoding | None:
        best: tuple[int, Encoding, list[rate.Candidate]] | None = None
        for price in _PRICES_BELOW:
            for pyramid in pyramids:
                below = _code(pyramid, LEVELS[LEVELS.index(self._top) - 1], functools.partial(self._at_price, price))
                spent = below.size if below.coded else BASE_END * SECTOR
                choice = self._spend(below, room_for_codes(self._top, self._max_bytes - spent))
                if choice and (best is None or sum(option.error for option in choice) < best[0]):
                    best = sum(option.error for option in choice), below, choice
            if best and best[0] == 0:
                break
        if best is None:
            return None
        _, below, choice = best
        # Filler entries and the end mark's margin can add a few bits to what was reckoned.
        while choice:
            encoding = below.with_next_level([option.mapping for option in choice])
            if encoding.size <= self._max_bytes:
                return replace(encoding, quantisers=tuple(option.design for option in choice))
            choice = self._spend(below, sum(option.bits for option in choice) - 1)
        return None
