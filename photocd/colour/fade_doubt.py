"""Weighs the signs that an estimated fade is only the colour of the subject, as in a roll of meadows or of the sea.

No sign is proof. Each is measured against what it reaches in varied rolls that have truly faded, and together they
say how much of the estimate to apply.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

_FEWEST_TO_COMPARE = 3  # pictures
_FLOOR = 0.01  # added to a spread before its logarithm is taken


class Signs(NamedTuple):
    """The signs against an estimate. A larger number speaks more strongly against it; NaN says nothing.

    same_pictures: the pictures have much the same colours, from their darkest tones to their lightest.
    same_hues: all their pixels lie between two colours.
    uneven_highlights: some pictures have nothing near white, so their darkness need not be the film's.
    blown_highlights: correcting takes the lightest tones far beyond white.
    coloured_highlights: the lightest tones are more strongly coloured than a fade leaves them.
    spoilt_whites: correcting gives a colour to the lightest tones of some picture.
    strong_cast: the channels' gains are far apart.
    green_cast: the cast is green. That takes a loss of magenta, which in the dark is the most stable dye.
    backwards: the film would have had to gain contrast or deeper blacks with age.
    """

    same_pictures: float
    same_hues: float
    uneven_highlights: float
    blown_highlights: float
    coloured_highlights: float
    spoilt_whites: float
    strong_cast: float
    green_cast: float
    backwards: float


class Colours(NamedTuple):
    """A roll, before or after correction: the brightness and tints of its band medians, and the tints of its pixels.

    Their shapes are (pictures, 6), (pictures, 6, 2) and (pixels, 2). A tint is red against blue, and magenta against
    green.
    """

    brightness: Array
    tints: Array
    pixel_tints: Array


#: What 60% and 99% of varied, faded rolls stay below. `tools/restore_doubt.py --fit` measures these.
USUAL = Signs(3.112, 2.927, 0.172, 1.698, -0.006, 0.018, 0.163, 0.008, 0.003)
RARE = Signs(3.574, 3.424, 0.263, 1.812, 0.093, 0.102, 0.53, 0.045, 0.098)
#: Up to the first doubt, an estimate is applied in full; 96% of those rolls stay below it. From the second, not at all.
_DOUBTS = (1.57, 2.04)


def measure_signs(before: Colours, after: Colours, cast: float, backwards: float, *, is_grey: bool) -> Signs:
    """The signs against the correction that turns one roll into the other. The last two are known from its numbers."""

    def size(tints: Array) -> Array:
        return np.asarray(np.linalg.norm(tints, axis=-1))

    can_compare = len(after.tints) >= _FEWEST_TO_COMPARE
    has_variety = can_compare and not is_grey
    between_pictures = np.median(size(after.tints - np.median(after.tints, axis=0)))
    across_hues = np.sqrt(max(np.linalg.eigvalsh(np.cov(after.pixel_tints.T))[0], 0))
    colour_gained = size(after.tints[:, -1]) - size(before.tints[:, -1])  # by the lightest tones of each picture
    return Signs(
        same_pictures=-np.log(between_pictures + _FLOOR) if has_variety else np.nan,
        same_hues=-np.log(across_hues + _FLOOR) if has_variety else np.nan,
        uneven_highlights=float(np.std(after.brightness[:, -1])) if can_compare else np.nan,
        blown_highlights=after.brightness[:, -1].max(),
        coloured_highlights=-np.median(colour_gained),
        spoilt_whites=colour_gained.max(),
        strong_cast=cast,
        green_cast=(after.pixel_tints - before.pixel_tints)[:, 1].mean(),
        backwards=backwards,
    )


def doubt_of(signs: Signs, usual: Signs = USUAL, rare: Signs = RARE) -> float:
    """The signs together. A single sign that is rare in faded rolls gives 1."""
    strengths = np.maximum(np.subtract(signs, usual) / np.subtract(rare, usual), 0)
    return float(np.sqrt(np.nansum(np.square(strengths))))


def trusted_share(signs: Signs) -> float:
    """The share of an estimate that is to be applied, from 0 to 1."""
    return float(np.interp(doubt_of(signs), _DOUBTS, (1, 0)))
