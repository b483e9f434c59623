"""The correction of a picture's light, one channel at a time, before its tone."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

#: The light that `contrast` holds still.
PIVOT = 0.2
_BRIGHTEST = 1e30  # a float32 still holds it


class Correction(NamedTuple):
    """The offset, slope and power of the ASC CDL, in linear light. `scale` multiplies the result."""

    gains: tuple[float, ...] = (1, 1, 1)
    black: tuple[float, ...] = (0, 0, 0)
    contrast: tuple[float, ...] = (1, 1, 1)
    scale: float = 1

    def apply(self, light: Array) -> Array:
        """Light (..., 3), or (..., 1) for all channels.

        Negative light is a colour beyond Rec. 709. It takes only the gain, and `black` makes none.

        >>> Correction((2, 2, 2), (0.1, 0.1, 0.1), (2, 2, 2)).apply(np.array([0.3, 0.05, -0.1])).round(3).tolist()
        [0.8, 0.0, -0.2]
        """
        light = np.maximum(light - self.black, np.minimum(light, 0)) * self.gains
        if self.contrast != (1, 1, 1):
            raised = np.minimum(PIVOT * (np.abs(light) / PIVOT) ** self.contrast, _BRIGHTEST)
            light = np.where(light > 0, raised, light)
        return light * self.scale


UNCORRECTED = Correction()
