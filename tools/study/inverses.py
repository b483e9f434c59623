"""The inverses that the study needs and the library does not."""

import numpy as np
from numpy.typing import ArrayLike

from photocd.colour.difference import D65
from photocd.colour.equations import DISPLAY_WHITE, NEUTRAL, YCC_TO_EXACT_DISPLAY, rec709_decode
from photocd.core.arrays import Array

_KNEE = 6 / 29


def lab_to_xyz(lab: ArrayLike, white: Array = D65) -> Array:
    """The inverse of `xyz_to_lab`.

    >>> lab_to_xyz([50, 0, 0]).round(4).tolist()
    [0.1751, 0.1842, 0.2006]
    """
    lightness, a, b = np.moveaxis(np.asarray(lab, np.float64), -1, 0)
    y = (lightness + 16) / 116
    f = np.stack([y + a / 500, y, y - b / 200], axis=-1)
    return np.asarray(np.where(f > _KNEE, f**3, 3 * _KNEE**2 * (f - 4 / 29)) * white)


def ycc_to_linear(ycc: ArrayLike) -> Array:
    """The exact inverse of `linear_to_ycc`.

    >>> ycc_to_linear([79, 156, 137]).round(3).tolist()
    [0.201, 0.201, 0.201]
    """
    return rec709_decode((np.asarray(ycc) - NEUTRAL) @ YCC_TO_EXACT_DISPLAY.T / DISPLAY_WHITE)
