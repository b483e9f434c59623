"""Measures how well a level reduces to the level below it, whatever filter its writer used."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import DamageError
from ..core.levels import PLANE_NAMES, Level, title
from ..imagepac.pyramid import doubled_planes, reduced
from ..imagepac.structure import Structure

#: The negated residuals must fit better by this factor, and by this many codes, for the sign to be called wrong.
_CLEAR_FACTOR, _CLEAR_CODES = 1.5, 0.1
_BORDER = 4  # samples of the smaller plane, where filters differ most


def _box(plane: Array) -> Array:
    sums = plane[::2, ::2].astype(np.uint16) + plane[::2, 1::2] + plane[1::2, ::2] + plane[1::2, 1::2]
    return np.asarray((sums + 2) >> 2, np.uint8)


def _tent(plane: Array) -> Array:
    wide = np.pad(plane.astype(np.uint16), 1, mode="edge")
    across = wide[:, :-2:2] + 2 * wide[:, 1:-1:2] + wide[:, 2::2]
    return np.asarray((across[:-2:2] + 2 * across[1:-1:2] + across[2::2] + 8) >> 4, np.uint8)


def _nearest(plane: Array) -> Array:
    return np.ascontiguousarray(plane[::2, ::2])


_FILTERS: tuple[Callable[[Array], Array], ...] = (reduced, _box, _tent, _nearest)


def reductions(plane: Array, height: int) -> Iterator[Array]:
    """The plane reduced to this height by each filter that a writer is likely to use."""
    for halve in _FILTERS if len(plane) > height else _FILTERS[:1]:
        smaller = plane
        while len(smaller) > height:
            smaller = halve(smaller)
        yield smaller


def misfit(fine: Array, coarse: Array) -> float:
    """The root mean square, in codes, by which the likeliest filter fails to make the coarse plane from the fine."""
    inner = (slice(_BORDER, -_BORDER),) * 2
    differences = (each[inner].astype(np.float32) - coarse[inner] for each in reductions(fine, len(coarse)))
    return min(float(np.sqrt(np.mean(np.square(difference)))) for difference in differences)


def sign_breaches(structure: Structure) -> Iterator[str]:
    """For each plane whose residuals would fit the level below clearly better if they were negated, a sentence."""
    try:
        planes = structure.planes(Level.BASE)
        all_residuals = list(_residual_frames(structure))
    except DamageError:
        return  # the rule `sound` says what is wrong
    # Chroma is compared with the last level that had its own, which for 16Base is Base.
    stored = list(planes)
    for level, residuals in all_residuals:
        predicted = list(doubled_planes(planes))
        for number, added in enumerate(residuals):
            add = functools.partial(_clamped_sum, predicted[number])
            predicted[number], negated = add(added), add(-added.astype(np.int16))
            as_is, otherwise = misfit(predicted[number], stored[number]), misfit(negated, stored[number])
            if as_is > _CLEAR_FACTOR * otherwise + _CLEAR_CODES:
                yield (
                    f"{title(level)} {PLANE_NAMES[number]} is {as_is:.1f} codes from the level below, "
                    f"and would be {otherwise:.1f} with its residuals negated"
                )
            stored[number] = predicted[number]
        planes = Planes(*predicted)


def _clamped_sum(plane: Array, residuals: Array) -> Array:
    return np.asarray(np.clip(plane.astype(np.int16) + residuals, 0, 255), np.uint8)


def _residual_frames(structure: Structure) -> Iterator[tuple[Level, list[Array]]]:
    """The residuals of each coded level, with those of a 64Base layer set into a whole plane of zeros."""
    for level, coded in structure.coded.items():
        yield level, coded.residuals()
    if structure.extension and Level.X16_BASE in structure.coded:
        frames = []
        width, height = Level.X64_BASE.size
        pairs = zip(structure.extension.index.layers, structure.extension.decode_layers(), strict=True)
        for number, (layer, decoded) in enumerate(pairs):
            frames.append(np.zeros((height // 2, width // 2) if number else (height, width), np.int8))
            frames[-1][: layer.height, layer.left : layer.left + layer.width] = decoded.residuals
        yield Level.X64_BASE, frames
