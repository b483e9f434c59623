"""Finds rows of another picture in a stream that is known to be damaged.

A bad recovery may put another file's sectors into a stream. Their rows decode cleanly if both files have the same code
tables. But a picture's own residuals restore what the level below says is missing, and another picture's do not.
Rows that follow each other without a break are all from one file, so each such run is judged as a whole.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.sectors import SECTOR
from ..imagepac.layout import pointed_rows
from ..imagepac.stream import NO_RESIDUAL
from .filters import FilterChain
from .stream_scan import StreamScan

_GAIN = 4  # by which residuals are enlarged before they are reduced, so that rounding hardly matters
#: The agreement of a run of a picture's own rows is from 0.25 to 1, and that of another picture's is below 0.1.
_LEAST_OF_THE_FILE, _MOST_IF_IN_PLACE, _MOST_IF_MISPLACED = 0.35, 0.1, 0.2
#: The sum of squared residuals, once reduced, below which a run says too little to be judged by its agreement alone.
_LEAST_EVIDENCE = 1000
_FEWEST_ROWS = 8  # in a shorter run, the rows around it weigh too much on its agreement


class Below(NamedTuple):
    """What a plane's residuals are judged by.

    predicted: the plane without them. stored: the plane that it was reduced to by the `chain`, whose rows are `sound`.
    """

    predicted: Array
    stored: Array
    sound: Array
    chain: FilterChain


class _Run(NamedTuple):
    slots: Array
    agreement: float
    evidence: float
    share_in_place: float


def foreign_stretches(scan: StreamScan, belows: Callable[[], list[Below]], pointers: Array) -> list[range]:
    """The bits of each run of rows that is another picture's. `pointers` are the level's line pointers."""
    slots = list(_unbroken_runs(scan))
    if len(slots) < 2:
        return []
    restored, wanted = _agreement_by_slot(scan, belows())
    runs = [
        _Run(each, restored[each].sum() / max(wanted[each].sum(), 1e-6), wanted[each].sum(), share)
        for each, share in zip(slots, _share_in_place(scan, pointers, slots), strict=True)
    ]
    telling = (run for run in runs if run.evidence >= _LEAST_EVIDENCE and len(run.slots) >= _FEWEST_ROWS)
    own = [run for run in telling if run.agreement >= _LEAST_OF_THE_FILE]
    if not own:
        return []  # its writer made the levels in a way that we do not know
    are_pointers_right = any(run.share_in_place == 1 for run in own)
    own_neighbours = {int(slot) for run in own for slot in (run.slots[0] - 1, run.slots[-1] + 1)}

    def is_foreign(run: _Run) -> bool:
        if len(run.slots) < _FEWEST_ROWS and not own_neighbours.isdisjoint(run.slots.tolist()):
            return True  # a row of the picture's own would join the row that comes next to it
        if are_pointers_right and run.share_in_place < 1:
            return run.agreement < _MOST_IF_MISPLACED
        return run.evidence >= _LEAST_EVIDENCE and run.agreement < _MOST_IF_IN_PLACE

    return [range(scan.starts[run.slots[0]], scan.ends[run.slots[-1]]) for run in runs if is_foreign(run)]


def _unbroken_runs(scan: StreamScan) -> Iterator[Array]:
    """The slots of each run of rows in which one starts at the bit where the last ends."""
    slots = np.flatnonzero(scan.starts >= 0)
    breaks = np.flatnonzero(scan.starts[slots[1:]] != scan.ends[slots[:-1]]) + 1
    return filter(len, np.split(slots, breaks))


def _agreement_by_slot(scan: StreamScan, belows: list[Below]) -> tuple[Array, Array]:
    """For each row, how much of what the level below lacks its residuals restore, and how much they would if right."""
    restored, wanted = np.zeros((2, len(scan.starts)))
    for plane, below in enumerate(belows):
        residuals = scan.residuals(plane, range(len(below.predicted)))
        enlarged = np.clip(residuals * np.int16(_GAIN) + NO_RESIDUAL, 0, 255).astype(np.uint8)
        added = (_reduced(enlarged, below.chain) - NO_RESIDUAL) / _GAIN
        lacking = below.stored - _reduced(below.predicted, below.chain)
        step = len(residuals) // len(added)
        for sums, products in ((restored, added * lacking), (wanted, added * added)):
            sums[scan.stream.order.slots_of(plane)] = np.repeat(products.sum(axis=1) * below.sound / step, step)
    return restored, wanted


def _reduced(plane: Array, chain: FilterChain) -> Array:
    for reduction in chain:
        plane = reduction(plane)
    return plane.astype(np.float32)


def _share_in_place(scan: StreamScan, pointers: Array, runs: list[Array]) -> list[float]:
    """For each run, the share of its rows with a line pointer that start where that says. It is NaN if none has one."""
    expected = np.full(len(scan.starts), -1)
    expected[pointed_rows(scan.level)] = pointers + scan.layout.opener - scan.layout.stream.start
    is_right = scan.starts // (8 * SECTOR) == expected
    pointed = (run[expected[run] != -1] for run in runs)
    return [float(is_right[slots].mean()) if len(slots) else np.nan for slots in pointed]
