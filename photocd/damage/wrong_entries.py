"""Finds a changed residual in a code table, from the misfit between the levels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.findings import Finding
from ..core.levels import PLANE_NAMES
from .relations import ROUNDING, Relation, entry_slack, pooled

_BIAS = 0.3  # codes by which rounding may shift the mean misfit
_GRAIN = 0.7  # the most variance that a scan's misfit has
_MOST_WRONG_ENTRIES = 3
_ENTRIES_TRIED = 3
_FEWEST_ENTRIES = 8  # a smaller table is too coarse to be checked
_SIGNIFICANT = 6  # standard deviations


class _Trial(NamedTuple):
    """If an entry's residual is `shift` too large: the mean squared misfit where it acts, `before` and `after`."""

    entry: int
    shift: float
    before: float
    after: float
    weight: Array
    rest: Array


def wrong_entries(relation: Relation) -> Iterator[Finding]:
    """A changed residual moves every sample that has its code, and by the same amount."""
    misfit = relation.misfit - np.clip(relation.misfit.mean(), -_BIAS, _BIAS) * relation.known
    wrong: dict[int, float] = {}
    while len(wrong) <= _MOST_WRONG_ENTRIES and misfit.any():
        named = relation.residuals[list(wrong)]
        suspects = [entry for entry in _suspects(relation, misfit) if relation.residuals[entry] not in named]
        trials = (_try_entry(relation, entry, misfit) for entry in suspects)
        if not (trial := next((trial for trial in trials if _is_proof(relation, trial)), None)):
            break
        wrong[trial.entry], misfit = trial.shift, trial.rest
    # If a few entries do not set it right, the file was simply not made by reduction.
    most = min(_MOST_WRONG_ENTRIES, int(np.count_nonzero(relation.counts)) // 4)
    if 0 < len(wrong) <= most and np.square(misfit).mean() < max(_GRAIN, np.square(relation.misfit).mean() / 100):
        for entry, shift in wrong.items():
            told = f"entry {entry} of the code table has the residual {relation.residuals[entry]}"
            message = f"{told}, where the level below shows about {round(relation.residuals[entry] - shift)}"
            level, sectors = relation.survey.level, tuple(relation.survey.layout.tables)
            yield Finding("code-table", message, level, PLANE_NAMES[relation.plane], sectors=sectors)


def _suspects(relation: Relation, misfit: Array) -> list[int]:
    """The entries that the misfit follows most closely, and those that no encoder would have."""
    step, sums = 1 << len(relation.way), np.zeros(len(relation.counts))
    for down, across in ((0, 0), (0, 1), (1, 0), (1, 1)):
        sums += np.bincount(relation.entries[down::step, across::step].ravel(), misfit.ravel(), len(sums))
    ranked = np.argsort(-np.square(sums) / (relation.counts + 1)).tolist()
    odd = [entry for entry in ranked if _is_odd(relation, entry)]
    return list(dict.fromkeys(ranked[:_ENTRIES_TRIED] + odd[:_ENTRIES_TRIED]))


def _is_odd(relation: Relation, entry: int) -> bool:
    """It shares its residual with another, or is the commonest in a table that has no zero."""
    used = relation.residuals[relation.counts > 0]
    is_twin = relation.counts[entry] > 0 and np.count_nonzero(used == relation.residuals[entry]) > 1
    return bool(is_twin or (entry == relation.counts.argmax() and 0 not in used))


def _try_entry(relation: Relation, entry: int, misfit: Array) -> _Trial:
    response = (relation.entries == entry) * np.uint8(128) + np.uint8(64)
    for step in relation.way:
        response = step(response)
    response = (response - np.float32(64)) / 128 * relation.known
    weight = np.square(response)
    size = max(float(weight.sum()), 1e-6)
    shift = float(np.vdot(response, misfit)) / size
    rest = misfit - np.float32(shift) * response
    before, after = (float(np.vdot(weight, np.square(each))) / size for each in (misfit, rest))
    return _Trial(entry, shift, before, after, weight, rest)


def _is_proof(relation: Relation, trial: _Trial) -> bool:
    """Quantising, too, leaves a misfit that goes with the entries. But it is less clear-cut, and has bounds."""
    entry, shift, before, after, weight, _ = trial
    size, gain, residuals = float(weight.sum()), before - after, relation.residuals
    if abs(shift) < 0.5 or abs(shift) * size**0.5 < _SIGNIFICANT * max(after, ROUNDING) ** 0.5:
        return False
    used = residuals[relation.counts > 0]
    if _is_odd(relation, entry) and after <= _GRAIN and round(residuals[entry] - shift) not in used:
        return True
    if len(set(used.tolist())) < _FEWEST_ENTRIES or gain < max(0.8, after * (1.7 if after <= _GRAIN else 8)):
        return False
    # Rounding to the nearest entry cannot carry a residual past another.
    passed = (residuals[entry] - used) / shift
    if not np.any((passed > 0) & (passed < 0.9)):
        return False
    mended = np.where(np.arange(len(residuals)) == entry, round(residuals[entry] - shift), residuals)
    slack = pooled(entry_slack(mended, relation.counts)[relation.entries], len(relation.way)).astype(np.float32)
    natural = np.square(np.minimum(slack, 16)) / 8 if relation.is_grainy() else np.square(slack + relation.slack_below)
    return gain > float(np.vdot(weight, natural)) / size
