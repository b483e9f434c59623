"""The plain levels, which repeat two luma rows, a C1 row and a C2 row. Specification: section 5."""

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import TruncatedError
from ..core.levels import Level


def split_plain(samples: Array, level: Level) -> Planes:
    """The planes of a plain level, from its samples in the order of the file."""
    width, height = level.size
    if samples.size != width * height * 3 // 2:
        raise TruncatedError("the level is cut short")
    return split_pairs(samples.reshape(height // 2, 3 * width))


def split_pairs(pairs: Array) -> Planes:
    """The planes of a part of a plain level. Each row of `pairs` has two luma rows and their chroma."""
    width = pairs.shape[1] // 3
    luma, c1, c2 = pairs[:, : 2 * width], pairs[:, 2 * width : -width // 2], pairs[:, -width // 2 :]
    return Planes(luma.copy().reshape(-1, width), c1.copy(), c2.copy())


def interleave_plain(planes: Planes) -> Array:
    """The samples of a plain level, in the order of the file."""
    return np.hstack([planes.y.reshape(len(planes.c1), -1), planes.c1, planes.c2]).ravel()


def join_plain(planes: Planes) -> bytes:
    return interleave_plain(planes).tobytes()
