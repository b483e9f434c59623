"""The array types that every layer shares."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


class Planes(NamedTuple):
    """One level as stored: uint8, landscape, with chroma half as wide and half as high as luma."""

    y: Array
    c1: Array
    c2: Array
