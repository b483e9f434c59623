"""Trades bits against error: the ways to quantise a plane, and the best set within a size.

Specification: section 10.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import Array
from .huffman import code_lengths
from .quantisers import entropy_constrained, lloyd_max, panter_dite

#: A histogram counts these, and a mapping gives the residual for each.
DIFFERENCES = np.arange(-255, 256)
EXACT = np.clip(DIFFERENCES, -128, 127).astype(np.int8)
NOTHING = np.zeros_like(EXACT)

_SIZES = (*range(2, 16), *range(17, 65, 4), 81, 127)
_PRICES = np.concatenate([np.geomspace(0.1, 2, 40), np.geomspace(2.2, 3000, 50)])

Design: TypeAlias = Callable[[Array], Iterator[Array]]


class Candidate(NamedTuple):
    """One way to code a plane, with its true Huffman bits and its sum of squared errors."""

    bits: int
    error: int
    design: str
    mapping: Array


def residual_counts(histogram: Array, mapping: Array) -> Array:
    """How often each residual, -128 to 127, occurs."""
    return np.bincount(mapping.astype(np.intp) + 128, histogram, 256).astype(np.int64)


def as_mapping(levels: Array) -> Array:
    return np.asarray(np.clip(np.rint(levels), -128, 127), np.int8)


def _codes(histogram: Array, mapping: Array) -> tuple[Array, Array, Array]:
    """The residuals in use, with their counts and code lengths."""
    counts = residual_counts(histogram, mapping)
    used = np.flatnonzero(counts)
    return used - 128, counts[used], code_lengths(counts[used])


def _measure(histogram: Array, mapping: Array, design: str) -> Candidate:
    _, counts, lengths = _codes(histogram, mapping)
    return Candidate(int(counts @ lengths), int(histogram @ np.square(DIFFERENCES - mapping)), design, mapping)


def _lloyd_max(histogram: Array) -> Iterator[Array]:
    return (as_mapping(lloyd_max(DIFFERENCES, histogram, size)(DIFFERENCES)) for size in _SIZES)


def _panter_dite(histogram: Array) -> Iterator[Array]:
    return (as_mapping(panter_dite(DIFFERENCES, histogram, size)(DIFFERENCES)) for size in _SIZES)


def _entropy_constrained(histogram: Array) -> Iterator[Array]:
    for rebate in (0, 1.5):
        designs = entropy_constrained(DIFFERENCES, histogram, _PRICES, rebate)
        starts = {
            design(DIFFERENCES).tobytes(): (design, price) for design, price in zip(designs, _PRICES, strict=True)
        }
        for design, price in starts.values():
            mapping = as_mapping(design(DIFFERENCES))
            yield mapping
            # Whole code lengths move the best thresholds; other prices fill the gaps between designs.
            residuals, _, lengths = _codes(histogram, mapping)
            errors = np.square(DIFFERENCES[:, None] - residuals)
            for factor in (0.3, 0.6, 1, 1.6, 2.5):
                yield as_mapping(residuals[np.argmin(errors + factor * price * lengths, axis=1)])


DESIGNS: Mapping[str, Design] = {
    "entropy-constrained": _entropy_constrained,
    "Lloyd-Max": _lloyd_max,
    "Panter-Dite": _panter_dite,
}


def _undominated(bits: Array, errors: Array) -> Array:
    """Indices, by rising bits, of the points that have less error than every cheaper one."""
    order = np.lexsort((errors, bits))
    best_before = np.minimum.accumulate(errors[order])
    return np.asarray(order[np.append(True, best_before[1:] < best_before[:-1])])


def options(histogram: Array, designs: Mapping[str, Design] = DESIGNS) -> list[Candidate]:
    """What the designs offer for a plane, less those that another beats; cheapest first."""
    named = [("exact", EXACT), ("no residuals", NOTHING)]
    named += [(name, mapping) for name, design in designs.items() for mapping in design(histogram)]
    distinct = {mapping[histogram > 0].tobytes(): (name, mapping) for name, mapping in reversed(named)}
    measured = [_measure(histogram, mapping, name) for name, mapping in distinct.values()]
    bits, errors = np.array([option[:2] for option in measured]).T
    return [measured[index] for index in _undominated(bits, errors)]


def best_within(planes: Sequence[Sequence[Candidate]], room: int) -> list[Candidate] | None:
    """One option for each plane, with the least error in at most `room` bits; None if none fit."""
    totals = np.zeros((1, 2), np.int64)
    picks = np.zeros((1, 0), np.intp)
    for offered in planes:
        sums = (totals[:, None] + np.array([option[:2] for option in offered])).reshape(-1, 2)
        kept = _undominated(*sums.T)
        kept = kept[sums[kept, 0] <= room]
        if not len(kept):
            return None
        totals, picks = sums[kept], np.column_stack([picks[kept // len(offered)], kept % len(offered)])
    return [offered[pick] for offered, pick in zip(planes, picks[-1], strict=True)]


def with_fewer_residuals(histogram: Array, mapping: Array, most: int) -> Array:
    """The mapping with its rarest residuals moved to their nearest neighbours, until `most` are left."""
    counts = residual_counts(histogram, mapping)
    kept = np.argsort(-counts, kind="stable")[: min(most, np.count_nonzero(counts))] - 128
    return as_mapping(kept[np.argmin(np.abs(mapping[:, None] - kept), axis=1)])
