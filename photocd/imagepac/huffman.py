"""Designs code tables: the shortest codes that every reader can follow. Specification: section 11."""

import numpy as np

from ..core.arrays import Array
from .tables import FEWEST_ENTRIES, LONGEST_CODE, Code, CodeTable


def code_lengths(weights: Array) -> Array:
    """Optimal lengths of at most 16 bits that leave the all-ones code free, by package-merge."""
    order = np.argsort(weights, kind="stable")
    leaves = np.append(0, weights[order])  # the weightless leaf takes the all-ones code
    is_leaf = []
    packages = leaves[:0]
    for _ in range(LONGEST_CODE):
        items = np.concatenate([leaves, packages])
        ranking = np.argsort(items, kind="stable")
        is_leaf.append(ranking < len(leaves))
        items = items[ranking]
        packages = items[:-1:2] + items[1::2]
    depths = np.zeros(len(leaves), np.int64)
    taken = 2 * len(leaves) - 2
    for flags in reversed(is_leaf):
        taken_leaves = int(np.count_nonzero(flags[:taken]))
        depths[:taken_leaves] += 1
        taken = 2 * (taken - taken_leaves)
    lengths = np.empty(len(weights), np.int64)
    lengths[order] = depths[1:]
    return lengths


def optimal_table(counts: Array) -> CodeTable:
    """The table for residuals -128 to 127 that occur `counts` times.

    The codes are canonical, so they cannot form a sync mark's 23 ones. None is all ones, so a code starts
    with at most 15. One that ends in 8 would need 256 longer or equal codes after it, so it ends with at most 7.
    """
    used = np.flatnonzero(counts).tolist()
    fillers = [index for index in range(126, 130) if index not in used]
    used += fillers[: max(0, FEWEST_ENTRIES - len(used))]
    codes = []
    aligned = 0
    for length, index in sorted(zip(code_lengths(counts[used]).tolist(), used, strict=True)):
        codes.append(Code(length, aligned >> LONGEST_CODE - length, index - 128))
        aligned += 1 << LONGEST_CODE - length
    return CodeTable(tuple(codes))


def lengthened(table: CodeTable, counts: Array, modulus: int, forbidden: range) -> CodeTable:
    """The table with zeros added to its cheapest codes, until its bits modulo `modulus` are not forbidden."""
    while (bits := table.bits(counts)) % modulus in forbidden:
        moves = [
            (extra * int(counts[residual + 128]), index, extra)
            for index, (length, _, residual) in enumerate(table.codes)
            for extra in range(1, LONGEST_CODE - length + 1)
            if counts[residual + 128]
        ]
        _, index, extra = min(moves, key=lambda move: ((bits + move[0]) % modulus in forbidden, move))
        length, code, residual = table.codes[index]
        longer = Code(length + extra, code << extra, residual)
        table = CodeTable((*table.codes[:index], longer, *table.codes[index + 1 :]))
    return table
