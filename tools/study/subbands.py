"""A seven-band coder's filter bank: Daubechies' orthogonal filters of 32 and 16 taps, applied periodically."""

import functools
import math

import numpy as np

from photocd.core.arrays import Array

TAPS = (32, 16)


@functools.cache
def daubechies(taps: int) -> Array:
    """The minimum-phase low-pass filter with taps / 2 vanishing moments."""
    moments = taps // 2
    y = np.roots([float(math.comb(moments - 1 + k, k)) for k in reversed(range(moments))]).astype(complex)
    zeros = 1 - 2 * y + 2 * np.sqrt(y * (y - 1))
    inside = np.where(np.abs(zeros) < 1, zeros, 1 / zeros)
    low = np.real(np.poly(np.concatenate([np.full(moments, -1), inside])))
    return np.asarray(low * math.sqrt(2) / low.sum())


@functools.cache
def _analysis(length: int, taps: int) -> Array:
    """An orthogonal matrix that puts the low band in the first half, and the high band in the second."""
    low = daubechies(taps)
    matrix = np.zeros((2, length // 2, length))
    rows = np.arange(length // 2)[:, None]
    for band, weights in zip(matrix, (low, low[::-1] * (-1) ** np.arange(taps)), strict=True):
        np.add.at(band, (rows, (2 * rows + np.arange(taps)) % length), weights)
    return matrix.reshape(length, length)


def bands(coefficients: Array) -> list[Array]:
    """Views of the seven bands, lowest first."""
    height, width = (side // 4 for side in coefficients.shape)
    places = [(1, 0, 0), *((size, y, x) for size in (1, 2) for y, x in ((0, 1), (1, 0), (1, 1)))]
    return [coefficients[y * s * height :, x * s * width :][: s * height, : s * width] for s, y, x in places]


def analyse(plane: Array) -> Array:
    """Both sides must be multiples of 4."""
    coefficients = plane.astype(np.float64)
    for stage, taps in enumerate(TAPS):
        part = coefficients[: len(plane) >> stage, : plane.shape[1] >> stage]
        part[:] = _analysis(len(part), taps) @ part @ _analysis(part.shape[1], taps).T
    return coefficients


def synthesise(coefficients: Array) -> Array:
    plane = coefficients.copy()
    for stage, taps in reversed(list(enumerate(TAPS))):
        part = plane[: len(plane) >> stage, : plane.shape[1] >> stage]
        part[:] = _analysis(len(part), taps).T @ part @ _analysis(part.shape[1], taps)
    return plane
