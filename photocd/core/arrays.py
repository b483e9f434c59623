"""The array types that every layer shares, and room for large arrays."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

_HUGE_PAGE = 2 << 20

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


class Planes(NamedTuple):
    """One level as stored: uint8, landscape, with chroma half as wide and half as high as luma."""

    y: Array
    c1: Array
    c2: Array


class Canvas(NamedTuple):
    """An RGB picture that is drawn a band of rows at a time, which is quicker than getting memory for all of it.

    `draw(first, last, threads)` gives those rows, or as many of them as the picture has.
    """

    width: int
    height: int
    dtype: np.dtype[Any]
    draw: Callable[[int, int, int], Array]


def allocate(shapes: Sequence[tuple[int, ...]], dtype: "DTypeLike" = np.uint8) -> list[Array]:
    """Empty arrays in one block. A large block starts on a huge page, which spares thousands of page faults."""
    ends = [0, *accumulate(math.prod(shape) * np.dtype(dtype).itemsize for shape in shapes)]
    alignment = _HUGE_PAGE if ends[-1] >= 2 * _HUGE_PAGE else 64
    block = np.empty(ends[-1] + alignment, np.uint8)
    block = block[-block.__array_interface__["data"][0] % alignment :]
    return [block[a:b].view(dtype).reshape(shape) for (a, b), shape in zip(pairwise(ends), shapes, strict=True)]
