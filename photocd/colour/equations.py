"""The equations of Kodak's bulletin PCD 045, in double precision."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array

NEUTRAL = np.array([0.0, 156.0, 137.0])

_LUMA_CHROMA = np.array([[0.299, 0.587, 0.114], [-0.299, -0.587, 0.886], [0.701, -0.587, -0.114]])
#: R'G'B' to 8-bit PhotoYCC, less NEUTRAL.
SIGNAL_TO_YCC = np.diag([255 / 1.402, 111.40, 135.64]) @ _LUMA_CHROMA

#: 8-bit PhotoYCC, less NEUTRAL, to display codes, with the bulletin's rounded coefficients.
YCC_TO_DISPLAY = np.array([[1, 0, 1], [1, -0.194, -0.509], [1, 1, 0]]) @ np.diag([1.3584, 2.2179, 1.8215])
DISPLAY_WHITE = 1.3584 * 255 / 1.402
DISPLAY_TOP = 346
CODES_PER_VOLT = 353.2

#: The same with the exact inverse of the encoding, for the tones that claim to be colorimetric.
YCC_TO_EXACT_DISPLAY = DISPLAY_WHITE * (
    np.array([[1, 0, 1], [1, -0.114 / 0.587, -0.299 / 0.587], [1, 1, 0]])
    @ np.diag([1.402 / 255, 1 / 111.40, 1 / 135.64])
)

_TOE = 0.018


def rec709_encode(linear: ArrayLike) -> Array:
    """Linear light to R'G'B': the Rec. 709 curve, mirrored for negative values. Any real number, white 1.

    >>> rec709_encode([-1, 0.01, 0.2, 1]).round(4).tolist()
    [-1.0, 0.045, 0.4337, 1.0]
    """
    size = np.abs(np.asarray(linear, np.float64))
    return np.asarray(np.copysign(np.where(size < _TOE, 4.5 * size, 1.099 * size**0.45 - 0.099), linear))


def rec709_decode(signal: ArrayLike) -> Array:
    """R'G'B' to linear light: the inverse of `rec709_encode`. Any real number, white 1.

    The curve's two pieces miss each other by 0.00025; signals in that gap give 0.018.

    >>> rec709_decode([-1, 0.045, 0.0811, 1]).round(6).tolist()
    [-1.0, 0.01, 0.018, 1.0]
    """
    size = np.abs(np.asarray(signal, np.float64))
    power = np.maximum(((size + 0.099) / 1.099) ** (1 / 0.45), _TOE)
    return np.asarray(np.copysign(np.where(size < 4.5 * _TOE, size / 4.5, power), signal))


def srgb_encode(linear: ArrayLike) -> Array:
    """Linear light to sRGB (IEC 61966-2-1), mirrored for negative values. White is 1.

    >>> round(float(srgb_encode(0.18)), 4)
    0.4614
    """
    size = np.abs(np.asarray(linear, np.float64))
    signal = np.where(size <= 0.0031308, 12.92 * size, 1.055 * size ** (1 / 2.4) - 0.055)
    return np.asarray(np.copysign(signal, linear))


def srgb_decode(signal: ArrayLike) -> Array:
    """sRGB to linear light: the inverse of `srgb_encode`.

    >>> round(float(srgb_decode(0.5)), 4)
    0.214
    """
    size = np.abs(np.asarray(signal, np.float64))
    linear = np.where(size <= 0.04045, size / 12.92, ((size + 0.055) / 1.055) ** 2.4)
    return np.asarray(np.copysign(linear, signal))


def linear_to_ycc(linear: ArrayLike) -> Array:
    """Linear Rec. 709 (..., 3) to PhotoYCC on the 8-bit scale, neither rounded nor clamped.

    >>> linear_to_ycc([1, 1, 1]).round(2).tolist()
    [181.88, 156.0, 137.0]
    """
    return np.asarray(rec709_encode(linear) @ SIGNAL_TO_YCC.T + NEUTRAL)


def round_ycc(ycc: Array) -> tuple[Array, Array]:
    """PhotoYCC (..., 3) to bytes, and a mask of the colours that had to be clamped.

    >>> codes, outside = round_ycc(np.array([[78.9, 156, 137], [300, 156, 137]]))
    >>> codes[:, 0].tolist(), outside.tolist()
    ([79, 255], [False, True])
    """
    rounded = np.floor(ycc + 0.5)
    clamped = np.clip(rounded, 0, 255)
    return clamped.astype(np.uint8), np.asarray((clamped != rounded).any(axis=-1))
