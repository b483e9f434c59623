"""Tetrahedral interpolation in a 3D table. `c/grid.c` does the same sums in the same order."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array


def blend(nodes: Array, place: Sequence[Array]) -> Array:
    """The values (..., C) of `nodes` (N, N, N, C) at three arrays of coordinates, each 0 to N - 1.

    The first coordinate runs along the last axis. Beyond the ends, the outermost cells go straight on. Unlike
    trilinear interpolation, this takes a point on the diagonal from the diagonal's nodes alone, so greys stay grey.
    """
    side = len(nodes)
    cells = [np.floor(np.fmin(np.fmax(coordinate, 0), side - 2)) for coordinate in place]
    r, g, b = (coordinate - cell for coordinate, cell in zip(place, cells, strict=True))
    upper, lower = np.maximum(r, g), np.minimum(r, g)
    high, middle, low = np.maximum(upper, b), np.maximum(lower, np.minimum(upper, b)), np.minimum(lower, b)
    origin = (cells[0] + side * cells[1] + side * side * cells[2]).astype(np.intp)
    far = origin + (1 + side + side * side)
    second = origin + np.where(r == high, 1, np.where(g == high, side, side * side))
    third = far - np.where(b == low, side * side, np.where(g == low, side, 1))
    flat = nodes.reshape(side**3, -1)
    values: Array = flat.take(origin, axis=0) * (1 - high)[..., None]
    for corner, weight in ((second, high - middle), (third, middle - low), (far, low)):
        values += flat.take(corner, axis=0) * weight[..., None]
    return values
