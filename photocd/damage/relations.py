"""How far 4Base and 16Base, once reduced, are from the levels below.

They agree only as closely as the residuals were quantised, and each file's code tables say how closely that is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..codec.pyramid import reach
from ..codec.tables import CodeTable
from ..core.arrays import Array
from ..core.levels import Level, levels_under
from .agreement import BASE, as_planes, by_plane
from .examination import Examination
from .filters import Step, Way, shadow, spread
from .residual_levels import Survey

ROUNDING = 0.5  # the variance that rounding alone may cause
_UNBOUNDED = 255
_REACH = 100  # a residual from which on a writer may have moved the level below


class Relation(NamedTuple):
    """One plane of a residual level, and the `way` to the plane that it was reduced to."""

    survey: Survey
    plane: int
    way: Way
    residuals: Array  # of each entry of the code table
    counts: Array  # how often each is used
    entries: Array  # that of each sample
    misfit: Array  # the plane reduced, less the one below; zero where nothing can be told
    known: Array
    slack: Array  # the most by which the residuals there may have been rounded
    slack_below: Array  # the part of that which is the level below's

    def is_grainy(self) -> bool:
        """Grain scatters the rounding errors. In a drawing they run together, and only their bounds hold."""
        restless = (self.misfit[:, 1:] != self.misfit[:, :-1]).mean(axis=1)[self.known.mean(axis=1) > 0.5]
        return bool(len(restless) and np.quantile(restless, 0.25) >= 0.15)


def total_misfit(examined: Examination, top: Level) -> tuple[float, int]:
    """The sum of the squared misfits, and how many samples could be compared. Of two versions, the true has less."""
    sums = [(np.square(r.misfit).sum(dtype=float), np.count_nonzero(r.known)) for r in relations(examined, top)]
    return sum(total for total, _ in sums), sum(int(count) for _, count in sums)


def relations(examined: Examination, top: Level) -> Iterator[Relation]:
    base_lost = as_planes(examined.plain.lost[BASE] | by_plane(spread, examined.plain.excused))
    lost_below, slack_below = list(base_lost), [np.zeros(plane.shape, np.uint8) for plane in base_lost]
    for level in levels_under(top)[1:]:
        survey = examined.stream(level)
        for plane, table in enumerate(survey.stream.tables):
            way, fine = examined.way(plane), examined.unhealed(level)[plane]
            coarse = examined.unhealed(levels_under(level)[-1 - len(way)])[plane]
            lost, rounded = _lost(survey, plane, lost_below[plane], len(way)), slack_below[plane]
            if table:
                residuals, entries = np.array([code.residual for code in table.codes]), _entries(survey, plane, table)
                counts = np.bincount(entries.ravel(), minlength=len(residuals))
                slack = entry_slack(residuals, counts)
                expected, doubt = fine, lost | (fine == 0) | (fine == 255)
                for step in way:
                    expected, doubt = step(expected), shadow(doubt)
                if Step.TENT in way:
                    doubt[[0, 1, -2, -1]] = True  # Kodak's rule for these rows is not known
                if np.abs(residuals).max() >= _REACH:
                    lowest, highest = reach(fine, 1 << len(way))
                    doubt = doubt | (expected < lowest) | (expected > highest) | (highest - lowest < 128)
                misfit, rounded = (expected - coarse.astype(np.float32)) * ~doubt, pooled(slack[entries], len(way))
                slacks = rounded.astype(np.float32) + slack_below[plane], slack_below[plane]
                yield Relation(survey, plane, way, residuals, counts, entries, misfit, ~doubt, *slacks)
            if level is Level.X4_BASE and top > level:
                lost_below[plane], slack_below[plane] = lost, widened(spread(rounded))


def _lost(survey: Survey, plane: int, below: Array, steps: int) -> Array:
    """The samples that lack their residual, or are built on a lost one."""
    rows = ~survey.sound_rows(plane)
    if below.any():
        hit = np.convolve(below.any(axis=1), np.ones(3), "same") > 0
        rows = rows | hit.repeat(1 << steps)
    return np.broadcast_to(rows[:, None], (len(rows), survey.stream.widths[plane]))


def _entries(survey: Survey, plane: int, table: CodeTable) -> Array:
    numbered = CodeTable(tuple(code._replace(residual=number - 128) for number, code in enumerate(table.codes)))
    sound = survey.sound_rows(plane)
    entries = survey.residuals(plane, range(len(sound)), numbered).view(np.uint8) ^ np.uint8(128)
    entries[~sound] = np.argmin([code.length for code in table.codes])  # the commonest, which skews least
    return entries


def entry_slack(residuals: Array, counts: Array) -> Array:
    """For each entry, the most by which a difference may have been rounded to it."""
    values = np.unique(residuals[counts > 0])
    gaps = np.diff(values, prepend=-2 * _UNBOUNDED, append=2 * _UNBOUNDED)
    slack = np.interp(residuals, values, np.maximum(gaps[:-1], gaps[1:]) - 1)
    return np.asarray(np.minimum(slack, _UNBOUNDED), np.uint8)


def pooled(slack: Array, steps: int) -> Array:
    """At the reduced level: the largest among the samples that count most there."""
    for _ in range(steps):
        slack = widened(slack)[::2, ::2]
    return slack


def widened(slack: Array) -> Array:
    padded = np.pad(slack, 1, mode="edge")
    rows = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    return np.asarray(np.maximum(np.maximum(rows[:, :-2], rows[:, 2:]), rows[:, 1:-1]))
