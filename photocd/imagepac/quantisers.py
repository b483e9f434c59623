"""Scalar quantisers, which choose the residuals that a table offers. Specification: section 10.

Each is designed on a histogram: rising, evenly spaced `values` and their `counts`.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

_MOST_ITERATIONS = 100


class Quantiser(NamedTuple):
    """A value becomes `levels[k]` if it lies above `thresholds[k - 1]` and not above `thresholds[k]`."""

    thresholds: Array
    levels: Array

    def __call__(self, values: Array) -> Array:
        return np.asarray(self.levels[np.searchsorted(self.thresholds, values)])

    def squared_error(self, values: Array, counts: Array) -> float:
        return float(counts @ np.square(self(values) - values))


def _midpoints(points: Array) -> Array:
    return np.asarray((points[:-1] + points[1:]) / 2)


def _bin_edges(values: Array, counts: Array) -> tuple[Array, Array]:
    """The edges of the bins from the first occupied one to the last, and their counts."""
    first, last = np.flatnonzero(counts)[[0, -1]]
    width = values[1] - values[0] if len(values) > 1 else 1
    return values[first] + width * (np.arange(last - first + 2) - 0.5), counts[first : last + 1]


def _equal_shares(edges: Array, weights: Array, cells: int) -> Array:
    """Borders that divide the weights into equal cells."""
    running = np.append(0, np.cumsum(weights))
    return np.asarray(np.interp(np.linspace(0, running[-1], cells + 1), running, edges))


def lloyd_max(values: Array, counts: Array, size: int) -> Quantiser:
    """Max's conditions, in turn: each level at its cell's centroid, each threshold midway between levels."""
    edges, occupied = _bin_edges(values, counts)
    levels = _midpoints(_equal_shares(edges, np.cbrt(occupied), size))
    for _ in range(_MOST_ITERATIONS):
        cells = np.searchsorted(_midpoints(levels), values)
        weight, moment = (np.bincount(cells, terms, size) for terms in (counts, counts * values))
        centroids = np.divide(moment, weight, out=levels.copy(), where=weight > 0)
        if np.array_equal(centroids, levels):
            break
        levels = centroids
    return Quantiser(_midpoints(levels), levels)


def panter_dite(values: Array, counts: Array, size: int) -> Quantiser:
    """The iterative design of Van Dyck and Rajala (1991), section 4.

    From a uniform quantiser, each cell's width is set in proportion to its mean density to the power -1/3,
    with its level in the middle. The best of the iterations is kept, since they come to oscillate.
    """
    edges, occupied = _bin_edges(values, counts)
    running = np.append(0, np.cumsum(occupied))
    borders = np.linspace(edges[0], edges[-1], size + 1)
    designs = []
    for _ in range(20):
        designs.append(Quantiser(borders[1:-1], _midpoints(borders)))
        # The paper drops outliers so that no cell is empty. Here an empty cell counts as one sample.
        density = np.maximum(np.diff(np.interp(borders, edges, running)), 1) / np.diff(borders)
        widths = np.cumsum(density ** (-1 / 3))
        borders = edges[0] + (edges[-1] - edges[0]) * np.append(0, widths / widths[-1])
    return min(designs, key=lambda design: design.squared_error(values, counts))


def entropy_constrained(values: Array, counts: Array, prices: Array, rebate: float = 0.0) -> list[Quantiser]:
    """For each price of a bit, the whole-number levels with the least squared error plus price times bits.

    The cells are found by dynamic programming. A cell costs its information less `rebate`, and at least one
    bit: when one Huffman code has most of the samples, all the others are shorter than their information.
    """
    values, counts = values[counts > 0], counts[counts > 0]
    sums = [np.append(0, np.cumsum(counts * values.astype(np.float64) ** power)) for power in range(3)]
    weight, moment, square = (running[None, :] - running[:, None] for running in sums)  # [first, end]
    level = np.rint(moment / np.maximum(weight, 1))
    error = square - 2 * level * moment + level * level * weight
    bits = weight * np.maximum(np.log2(counts.sum() / np.maximum(weight, 1)) - rebate, 1)

    cost = np.zeros((len(prices), len(values) + 1))
    cell_start = np.zeros(cost.shape, np.intp)
    for end in range(1, len(values) + 1):
        ways = cost[:, :end] + error[:end, end] + prices[:, None] * bits[:end, end]
        cost[:, end], cell_start[:, end] = ways.min(axis=1), ways.argmin(axis=1)

    designs = []
    for starts in cell_start.tolist():
        borders = [len(values)]
        while borders[0]:
            borders.insert(0, starts[borders[0]])
        thresholds = _midpoints(values)[np.array(borders[1:-1], np.intp) - 1]
        designs.append(Quantiser(thresholds, level[borders[:-1], borders[1:]]))
    return designs
