"""Cases for doubling a level, adding its residuals, and clamping."""

import functools

import numpy as np

from ...core.arrays import Planes
from ...core.levels import Level, plane_shapes, title
from ...imagepac.coded_level import build_coded_level
from ...imagepac.structure import Structure
from .building import (
    BRIGHTEST,
    DARKEST,
    WHOLE_RANGE,
    Ranges,
    empty_level,
    image_pac,
    noisy_base,
    random_level,
    with_tables,
)
from .case import Feature, Random
from .code_tables import EVEN_LENGTHS, USUAL, canonical

DOUBLING = Feature("doubling", Level.X4_BASE)
RESIDUALS = Feature("residuals", Level.X4_BASE)
CLAMPING = Feature("clamping", Level.X4_BASE)

LARGE_RESIDUALS = canonical([1, 2, 3, 4, 5], [0, 40, -40, 70, -70])
EXTREME_RESIDUALS = canonical([1, 3, 3, 4, 4, 5, 5], [0, -128, 127, -127, 126, -1, 1])
ENDS = {"0": DARKEST, "255": BRIGHTEST}


@DOUBLING.case("doubling", "6.3")
def _doubling(random: Random) -> Structure:
    """With no residuals, 4Base is Base doubled in all three planes. Each new sample is rounded once, halves up."""
    # A flat border gives the same result however the edges are treated.
    framed = (np.pad(plane[2:-2, 2:-2], 2, constant_values=128) for plane in noisy_base(random))
    return image_pac(Planes(*framed), empty_level(Level.X4_BASE))


@DOUBLING.case("doubling-at-the-edges", "6.3")
def _edges(random: Random) -> Structure:
    """Doubling repeats the last row and the last column."""
    return image_pac(noisy_base(random), empty_level(Level.X4_BASE))


@DOUBLING.case("doubling-large-samples", "6.3")
def _large_sums(random: Random) -> Structure:
    """The sums in doubling exceed a byte, and the samples are unsigned."""
    return image_pac(noisy_base(random, WHOLE_RANGE), empty_level(Level.X4_BASE))


@DOUBLING.case("doubling-twice", "6.4", needs=Level.X16_BASE)
def _twice(random: Random) -> Structure:
    """With no residuals, 16Base is Base doubled twice, and rounded each time. Every code here has one bit."""
    return image_pac(noisy_base(random), empty_level(Level.X4_BASE), empty_level(Level.X16_BASE))


@RESIDUALS.case("4base-residuals", "6.4")
def _lower_residuals(random: Random) -> Structure:
    """A residual is a signed byte, which is added to doubled Base. Every row here starts on a byte."""
    return image_pac(noisy_base(random), random_level(random, Level.X4_BASE, EVEN_LENGTHS))


@RESIDUALS.case("16base-luma-residuals", "6.4", needs=Level.X16_BASE)
def _upper_luma(random: Random) -> Structure:
    """16Base is built on 4Base with its residuals, and has residuals of its own for every row of Y."""
    shapes = plane_shapes(Level.X16_BASE)
    luma = random_level(random, Level.X16_BASE, EVEN_LENGTHS).residuals()[0]
    residuals = [luma, np.zeros(shapes[1], np.int8), np.zeros(shapes[2], np.int8)]
    upper = build_coded_level(Level.X16_BASE, [EVEN_LENGTHS] * 3, residuals)
    return image_pac(noisy_base(random), random_level(random, Level.X4_BASE, EVEN_LENGTHS), upper)


@RESIDUALS.case("16base-chroma-residuals", "6.2", needs=Level.X16_BASE)
def _upper_chroma(random: Random) -> Structure:
    """Rows of C1 and C2 follow by turns. Their headers have the planes 2 and 3, and the number of their luma row."""
    return with_tables(random, EVEN_LENGTHS)


@RESIDUALS.case("rows-start-at-any-bit", "6.2")
def _unaligned(random: Random) -> Structure:
    """Codes have several lengths and rows have no padding, so sync marks start at every bit of a byte."""
    return with_tables(random, USUAL)


def _clamping(level: Level, ranges: Ranges, random: Random) -> Structure:
    clamped = random_level(random, level, LARGE_RESIDUALS)
    levels = [clamped] if level is Level.X4_BASE else [empty_level(Level.X4_BASE), clamped]
    return image_pac(noisy_base(random, ranges), *levels)


for _level, _planes in ((Level.X4_BASE, "Y"), (Level.X16_BASE, "each plane")):
    for _end, _ranges in ENDS.items():
        CLAMPING.add(
            f"{_level}-clamps-at-{_end}",
            "6.4",
            f"In {_planes} of {title(_level)}, a sum beyond {_end} is clamped to {_end}.",
            functools.partial(_clamping, _level, _ranges),
            needs=_level,
        )


@CLAMPING.case("clamping-before-the-next-level", "6.4", needs=Level.X16_BASE)
def _clamped_below(random: Random) -> Structure:
    """16Base is built on the clamped samples of 4Base, and not on the sums."""
    dark, bright = noisy_base(random, DARKEST), noisy_base(random, BRIGHTEST)
    base = Planes(*(np.vstack([a[: len(a) // 2], b[len(b) // 2 :]]) for a, b in zip(dark, bright, strict=True)))
    lower = random_level(random, Level.X4_BASE, LARGE_RESIDUALS)
    return image_pac(base, lower, random_level(random, Level.X16_BASE, USUAL))


@CLAMPING.case("extreme-residuals", "6.1")
def _extremes(random: Random) -> Structure:
    """Residuals reach from -128 to 127, on samples of any value."""
    return with_tables(random, EXTREME_RESIDUALS, ranges=WHOLE_RANGE)
