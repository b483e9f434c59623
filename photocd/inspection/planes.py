"""Describes one coded plane: its table with the use of each entry, its bits, and the samples that are clamped."""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..imagepac.residuals import count_residuals
from ..imagepac.tables import CodeTable


def describe_plane(
    name: str, table: CodeTable, entries: Array, lost_samples: int, residuals: Array, prediction: Array | None
) -> dict[str, Any]:
    """The figures of a plane.

    entries: what the table's `numbered` twin decodes. Like `residuals`, it is zero for each of the `lost_samples`.
    prediction: the level below, doubled, where the residuals lie; None if that level cannot be had.
    """
    uses = count_residuals(entries)
    uses[128] -= lost_samples
    listed = [
        {"code": code.digits, "length": code.length, "residual": code.residual, "uses": count}
        for code, count in zip(table.codes, uses.tolist(), strict=False)
    ]
    samples, bits = int(uses.sum()), table.numbered().bits(uses)
    counts = count_residuals(residuals)
    counts[128] -= lost_samples
    shares = counts[counts > 0] / max(samples, 1)
    return {
        "plane": name,
        "samples": samples,
        "bits": bits,
        "bits_per_sample": bits / samples if samples else None,
        "entropy": abs(float(shares @ np.log2(shares))) if samples else None,
        **_count_clamped(residuals, prediction),
        "table": listed,
    }


def _count_clamped(residuals: Array, prediction: Array | None) -> dict[str, int | None]:
    if prediction is None:
        return {"clamped_low": None, "clamped_high": None}
    sums = prediction + residuals
    return {"clamped_low": int(np.count_nonzero(sums < 0)), "clamped_high": int(np.count_nonzero(sums > 255))}
