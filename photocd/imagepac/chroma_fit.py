"""Chooses the stored chroma that a reader's doubling brings closest to a picture's. Specification: section 6.3.

Doubling is linear and separable, so the least-squares answer is a filter along each axis in turn. The filter's
weights come from the normal equations, which are tridiagonal, and fall to a quarter or less at each stored sample.
"""

import functools

import numpy as np

from ..core.arrays import Array
from ..kernels.filtering import Filter

_REACH = 5  # stored samples to either side; a weight beyond them is below a thousandth


def fitted_chroma(plane: Array, doublings: int) -> Array:
    """The smaller plane that, doubled so many times, differs least from this plane."""
    height, width = plane.shape
    return _least_squares(width, doublings).across(_least_squares(height, doublings).down(plane))


@functools.cache
def _least_squares(length: int, doublings: int) -> Filter:
    """The filter for a line of `length` samples. It is solved for a short line, whose middle serves for all of ours."""
    step = 1 << doublings
    count = length // step
    short = min(count, 2 * _REACH + 1)
    solution = np.linalg.pinv(_doubling_matrix(short, doublings))
    first = np.clip(np.arange(count) - _REACH, 0, count - short)
    return Filter.of(first * step, solution[np.arange(count) - first])


def _doubling_matrix(count: int, doublings: int) -> Array:
    """The matrix from `count` stored samples to those that a reader gets. The last sample is repeated."""
    places = np.arange(count << doublings) / (1 << doublings)
    return np.column_stack([np.interp(places, np.arange(count), unit) for unit in np.eye(count)])
