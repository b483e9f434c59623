"""Moving planes up and down the pyramid."""

import functools

import numpy as np

from .. import kernels
from .._arrays import Array, Planes
from ..kernels.threads import split_rows


def doubled(plane: Array, threads: int = 1) -> Array:
    fine = np.empty((2 * plane.shape[0], 2 * plane.shape[1]), np.uint8)
    split_rows(functools.partial(kernels.active.double, plane, fine), len(fine), threads)
    return fine


def reduced(plane: Array) -> Array:
    coarse = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.uint8)
    kernels.active.reduce(plane, coarse)
    return coarse


def doubled_planes(planes: Planes, threads: int = 1) -> Planes:
    return Planes(*(doubled(plane, threads) for plane in planes))


def reduced_planes(planes: Planes) -> Planes:
    return Planes(*map(reduced, planes))
