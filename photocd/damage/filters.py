"""Reduction and doubling as linear maps, without rounding, and which samples they connect."""

from __future__ import annotations

import enum
import functools
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..imagepac.pyramid import reduced, subsampled

_OFFSETS = np.array([-3, -1, 0, 1, 3])
_TAPS = np.array([-11, 43, 64, 43, -11]) / 128
_TENT = np.array([0, 1, 2, 1, 0]) / 4


class Reduction(enum.Enum):
    """A way to halve a plane."""

    KODAK = "Kodak's rule for levels"
    EARLIER = "the same filter at the edges too, as photocd had it up to 0.2.0"
    TENT = "(1, 2, 1), by which Kodak's files get from 4Base to Base chroma"

    def __call__(self, plane: Array) -> Array:
        if self is not Reduction.TENT:
            return reduced(plane) if self is Reduction.KODAK else subsampled(plane)
        sums = np.pad(plane, ((1, 0), (1, 0)), mode="edge").astype(np.uint16)
        for _ in range(2):
            sums = (sums[:-1:2] + 2 * sums[1::2] + sums[2::2]).T
        return np.ascontiguousarray((sums + 8) >> 4, np.uint8)


#: The reductions from a plane to one that is stored below it.
FilterChain = tuple[Reduction, ...]


class Filter(NamedTuple):
    """A band matrix: each output is a weighted sum of a few of the `inputs`. It acts down the first axis."""

    sources: Array
    weights: Array
    inputs: int

    def __call__(self, samples: Array) -> Array:
        return np.asarray(np.einsum("ot,ot...->o...", self.weights, samples[self.sources]))

    def then(self, other: Filter) -> Filter:
        weights = other.weights[:, :, None] * self.weights[other.sources]
        return _banded(np.arange(len(weights))[:, None, None], self.sources[other.sources], weights, self.inputs)

    def transposed(self) -> Filter:
        count = len(self.sources)
        return _banded(self.sources, np.arange(count)[:, None], self.weights, count, self.inputs)

    def within(self, inputs: range) -> tuple[Array, Array]:
        """The outputs that need no other inputs than these, and the plain matrix that gives them."""
        inside = (self.sources >= inputs.start) & (self.sources < inputs.stop)
        outputs = np.flatnonzero((inside | (self.weights == 0)).all(axis=1))
        matrix = np.zeros((len(outputs), len(inputs)), np.float32)
        columns = np.clip(self.sources[outputs] - inputs.start, 0, len(inputs) - 1)
        np.add.at(matrix, (np.arange(len(outputs))[:, None], columns), self.weights[outputs])
        return outputs, matrix


def _banded(outputs: Array, sources: Array, weights: Array, inputs: int, count: int | None = None) -> Filter:
    """A filter from its entries, which are added where they fall together."""
    outputs, sources, weights = np.broadcast_arrays(outputs, sources, weights)
    first = np.full(count or len(outputs), inputs - 1)
    outputs, sources, weights = (entries[weights != 0] for entries in (outputs, sources, weights))
    np.minimum.at(first, outputs, sources)
    band = np.zeros((len(first), int((sources - first[outputs]).max()) + 1), np.float32)
    np.add.at(band, (outputs, sources - first[outputs]), weights)
    return Filter(np.minimum(first[:, None] + np.arange(band.shape[1]), inputs - 1), band, inputs)


@functools.cache
def identity(size: int) -> Filter:
    return Filter(np.arange(size)[:, None], np.ones((size, 1), np.float32), size)


@functools.cache
def differences(size: int) -> Filter:
    return Filter(np.arange(size - 1)[:, None] + [0, 1], np.tile(np.array([-1, 1], np.float32), (size - 1, 1)), size)


@functools.cache
def reduction(size: int, chain: FilterChain, *, down: bool = False) -> Filter:
    """The filter that reduces `size` samples by a chain of halvings, along a row or `down` a column."""
    sources = np.clip(np.arange(0, size, 2)[:, None] + _OFFSETS, 0, size - 1)
    weights = np.tile((_TENT if chain[0] is Reduction.TENT else _TAPS).astype(np.float32), (size // 2, 1))
    if down and chain[0] is Reduction.KODAK:
        weights[[0, 1, -2, -1]] = _OFFSETS == 0
    once = Filter(sources, weights, size)
    return once.then(reduction(size // 2, chain[1:], down=down)) if chain[1:] else once


@functools.cache
def doubling(size: int, steps: int = 1) -> Filter:
    sources = np.minimum((np.arange(2 * size)[:, None] + [0, 1]) // 2, size - 1)
    once = Filter(sources, np.full(sources.shape, 0.5, np.float32), size)
    return once if steps == 1 else once.then(doubling(2 * size, steps - 1))


def affected_by(mask: Array) -> Array:
    """The samples of the reduced plane that depend on those in the mask."""
    coarse, rows = np.zeros((len(mask) // 2, mask.shape[1] // 2), bool), np.flatnonzero(mask.any(axis=1))
    if len(rows):
        top = max(0, rows[0] // 2 - 2)
        part = mask[2 * top : rows[-1] // 2 * 2 + 6]
        for _ in range(2):
            padded = np.concatenate([part[[0, 0, 0]], part, part[[-1, -1, -1]]])
            part = functools.reduce(np.logical_or, (padded[3 + at : 3 + at + len(part) : 2] for at in _OFFSETS)).T
        coarse[top : top + len(part)] = part
    return coarse


def enlarged(plane: Array) -> Array:
    """Each sample repeated over the four of the next level."""
    return plane.repeat(2, axis=1).repeat(2, axis=0)


def over_rows(combine: np.ufunc, plane: Array, reach: int) -> Array:
    """Each sample combined with those up to `reach` rows above and below it."""
    padded = np.concatenate([plane[[0] * reach], plane, plane[[-1] * reach]])
    return np.asarray(functools.reduce(combine, (padded[at : at + len(plane)] for at in range(2 * reach + 1))))


def around(combine: np.ufunc, plane: Array, reach: int) -> Array:
    """Each sample combined with those in a square around it."""
    return over_rows(combine, over_rows(combine, plane.T, reach).T, reach)
