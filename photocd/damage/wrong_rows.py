"""Finds rows that decode to the right length but the wrong picture, from the misfit between the levels."""

import numpy as np

from ..container.sectors import SECTOR
from ..core.arrays import Array
from ..core.findings import Finding
from ..core.levels import PLANE_NAMES, Level
from ..core.text import runs
from .examination import Examination
from .filters import Step, reduction
from .relations import ROUNDING, Relation, relations, widened
from .wrong_entries import wrong_entries

#: Samples along a row, and how many times the usual scatter they must have to be blamed.
#: Six sound scans reach 3.2 and 1.7.
_STRETCHES = ((64, 5.0), (768, 2.2))
_NEIGHBOURS = 12  # rows on each side that show what is usual
_LEAST_GRAIN = 0.25  # of the variance that is allowed for
_LEEWAY = 5  # codes; those scans reach 2.5
_TALLEST_BLOT = 6  # rows
_FEW_ROWS = 0.05


def check_relations(examined: Examination, top: Level) -> list[Finding]:
    findings: list[Finding] = []
    # Kodak's encoder, known by its chroma, quantises finely and evenly. Ours may not, so only bounds hold for it.
    is_even = top is Level.X16_BASE and Step.TENT in examined.way(1)
    for relation in relations(examined, top):
        # A fault in 4Base shows in 16Base too.
        below = [finding for finding in findings if finding.level is Level.X4_BASE and relation.plane == 0]
        for row in (row for finding in below for row in finding.rows):
            relation.misfit[max(0, row - 3) : row + 4] = 0
        if all(finding.rows for finding in below):
            findings += list(wrong_entries(relation)) or _wrong_rows(relation, is_even)
    return findings


def _wrong_rows(relation: Relation, is_even: bool) -> list[Finding]:
    blamed = _beyond_rounding(relation)
    if is_even and relation.is_grainy():
        blamed |= _beyond_the_grain(relation)
    hit = np.convolve(blamed.any(axis=1), np.ones(_TALLEST_BLOT + 1), "same") > 0
    for band in runs(np.flatnonzero(hit).tolist()):
        columns = blamed[band.start : band.stop].any(axis=0).reshape(-1, 64).any(axis=1)
        if len(band) > 2 * _TALLEST_BLOT and columns.mean() < 0.7:
            blamed[band.start : band.stop] = False  # a figure, such as a watermark: wrong codes run along a row
    # If much is blamed, the file was simply not made by reduction.
    if not blamed.any() or blamed.any(axis=1).mean() > 0.25:
        return []
    return [_rows_finding(relation, run, blamed) for run in runs(np.flatnonzero(blamed.any(axis=1)).tolist())]


def _beyond_rounding(relation: Relation) -> Array:
    """Samples that no quantising explains. In a file that was not quantised, any misfit is too much."""
    size, slack = np.abs(relation.misfit), 1.5 * widened(relation.slack)
    if np.mean(size.any(axis=1)) < _FEW_ROWS:
        return np.asarray(size > np.where(slack > 0, slack + _LEEWAY, 0))
    return np.asarray(size > slack + _LEEWAY)


def _beyond_the_grain(relation: Relation) -> Array:
    """Stretches that fit much worse than those above and below them, and than their quantising explains."""
    blamed = np.zeros(relation.misfit.shape, bool)
    for longest, factor in _STRETCHES:
        length = min(longest, relation.misfit.shape[1])
        shape = [len(blamed), -1, length]
        misfit, slack, known = (each.reshape(shape) for each in (relation.misfit, relation.slack, relation.known))
        # Along a line in the picture, rounding errs to one side, so the mean is judged apart from the scatter.
        means = misfit.mean(axis=2, keepdims=True)
        scatter = (np.square(misfit - means) * known / (ROUNDING + np.square(slack / 4))).mean(axis=2)
        rows, stretches = np.nonzero(scatter > factor * _LEAST_GRAIN)
        near = np.arange(2, _NEIGHBOURS + 2)
        neighbours = np.clip([rows[:, None] - near, rows[:, None] + near], 0, len(scatter) - 1)
        sides = scatter[neighbours, stretches[:, None]]
        usual = np.median(sides, axis=2).max(axis=0) if len(rows) else 0
        stands_out = np.abs(means[..., 0]) > 1 + 0.75 * slack.mean(axis=2)
        stands_out[rows, stretches] |= scatter[rows, stretches] > factor * usual
        blamed |= stands_out.repeat(length, axis=1)
    return blamed


def _rows_finding(relation: Relation, run: range, blamed: Array) -> Finding:
    """The rows of the finer plane that would best explain the misfit of these."""
    survey, height = relation.survey, len(relation.entries)
    scale = 1 << len(relation.way)
    window = range(max(0, (run.start - 6) * scale), min(height, (run.stop + 6) * scale))
    outputs, matrix = reduction(height, relation.way, down=True).within(window)
    misfit = relation.misfit[outputs][:, blamed[run.start : run.stop].any(axis=0)]
    scores = np.square(matrix.T @ misfit).sum(axis=1) / np.maximum(np.square(matrix).sum(axis=0), 1e-6)
    near = np.abs(np.array(window) / scale - (run.start + run.stop - 1) / 2) <= len(run) / 2
    rows = window.start + np.flatnonzero(near & (scores >= (0.85 if len(run) <= 2 else 0.3) * scores[near].max()))
    slots = survey.stream.order.slots_of(relation.plane)
    spans = zip(survey.starts[slots][rows].tolist(), survey.ends[slots][rows].tolist(), strict=True)
    bits = 8 * SECTOR
    sectors = {survey.layout.stream.start + n for start, end in spans for n in range(start // bits, end // bits + 1)}
    message = "the codes are whole, but give another picture than the level below"
    plane = PLANE_NAMES[relation.plane]
    return Finding("changed", message, survey.level, plane, tuple(rows.tolist()), tuple(sorted(sectors)))
