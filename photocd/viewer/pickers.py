"""Works out the correction that makes a spot of the picture black or grey."""

from typing import cast

import numpy as np

from ..colour.correction import PIVOT
from ..core.arrays import Array
from ..core.framing import WHOLE, Box
from .answers import Refusal
from .previews import Preview

_PATCH = 0.006  # of the picture, to either side of the spot: enough pixels to even out the grain
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
#: In light, of which white is 1. Below this, grain and the film's own base outweigh the colour of a spot.
_DARKEST_GREY = 0.03
_MOST_STOPS_APART = 3
#: The black of a faded film may be hazy, but it is never much lighter than the darkest hundredth of its picture.
_LIGHTEST_BLACK, _MOST_ABOVE_DARKEST = 0.12, 0.05


class Pickers:
    """The two pickers, on one picture. A spot is two fractions of the picture as it is edited."""

    def __init__(self, preview: Preview) -> None:
        self._preview = preview

    def black_at(self, x: float, y: float) -> list[float]:
        """The `black` that makes this spot black."""
        light, darkest = self._light_at(x, y), np.percentile(self._preview.light(WHOLE)[::4, ::4], 1, axis=(0, 1))
        if light @ _LUMINANCE > _LIGHTEST_BLACK or (light - darkest).max() > _MOST_ABOVE_DARKEST:
            raise Refusal("That spot is too light or too colourful to have been black. Try a darker one.")
        return [round(max(0.0, float(value)), 4) for value in light]

    def balance_for_grey(self, x: float, y: float) -> list[float]:
        """The gains that make this spot neutral. Their product is 1, so the picture stays about as bright."""
        correction = self._preview.correction
        if (light := self._light_at(x, y) - correction.black).max() < _DARKEST_GREY:
            raise Refusal("That spot is too dark to tell its colour. Try a lighter one.")
        if light.min() * 2**_MOST_STOPS_APART < light.max():
            raise Refusal("That spot is too colourful to have been grey. Try another.")
        # The spot is grey where contrast x (stops + balance) is the same in each channel.
        stops, softness = np.log2(light / PIVOT) + self._preview.exposure, 1 / np.array(correction.contrast)
        return [round(float(gain), 4) for gain in 2 ** (softness * stops.sum() / softness.sum() - stops)]

    def _light_at(self, x: float, y: float) -> Array:
        around = np.clip((x - _PATCH, y - _PATCH, x + _PATCH, y + _PATCH), 0, 1)
        return np.asarray(self._preview.light(cast(Box, tuple(around))).mean(axis=(0, 1)))
