"""Solves for the lost samples of one plane.

The level below gives their low frequencies, since it is this plane reduced. The residuals above give the high ones,
since this plane is in turn the level above reduced. Both are linear in the lost samples, so least squares applies.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.text import runs
from .filters import Filter, FilterChain, differences, doubling, identity, reduction

_SMOOTHNESS = 0.03
_ROUNDING_OF_DOUBLING = 0.19  # codes by which it rounds up, on average
_USUAL_MISFIT = 0.5  # codes; an equation that fits the sound samples worse than this counts for less
_MARGIN = 24  # rows around a hole that its equations may use
_GAP = 12  # sound rows that make two holes independent
_TALLEST_STRIP = 96
_TRIAL_ROWS = 8
_MOST_ITERATIONS = 60
_CONVERGED = 1e-3


class Below(NamedTuple):
    """The level below a hole: its plane, the mask of what it has lost, and the filters that made it."""

    plane: Array
    lost: Array
    chain: FilterChain


class Above(NamedTuple):
    """The level above a hole. `residuals` gives some rows of those above, and `sound` says which rows there are."""

    residuals: Callable[[range], Array]
    sound: Array
    chain: FilterChain


class _Term(NamedTuple):
    """A filter along the rows and a matrix down the columns. Strips are held transposed, a row to a column."""

    across: Filter
    back: Filter
    down: Array


class _Equations(NamedTuple):
    """Equations for a strip: the terms should add up to the target, wherever that is `known`.

    If `weight` is None, it is worked out from how well the sound samples fit.
    """

    terms: list[_Term]
    target: Array
    known: Array
    weight: float | None = None

    def of(self, strip: Array) -> Array:
        return np.asarray(sum(term.across(strip) @ term.down.T for term in self.terms))

    def back(self, misfit: Array) -> Array:
        return np.asarray(sum(term.back(misfit @ term.down) for term in self.terms))


class Healer(NamedTuple):
    """Heals one plane. `guess` is the level below, doubled."""

    guess: Array
    belows: Sequence[Below]
    above: Above | None

    def heal(self, plane: Array, lost: Array) -> None:
        """Heals the plane in place. The lost samples hold a first estimate, and no other is changed."""
        for rows in self._strips(np.asarray(lost.any(axis=1))):
            window = range(max(0, rows.start - _MARGIN), min(len(plane), rows.stop + _MARGIN))
            unknown = lost[window.start : window.stop].copy()
            unknown[: rows.start - window.start] = False  # healed already
            start = plane[window.start : window.stop]
            share = self._trust(plane, lost, rows)
            if share > 0:
                healed = start + share * (self._solve(start, unknown, window) - start)
                start[unknown] = np.clip(np.rint(healed[unknown]), 0, 255)

    def _strips(self, lost_rows: Array) -> Iterator[range]:
        for hole in runs(np.flatnonzero(np.convolve(lost_rows, np.ones(_GAP + 1), "same")).tolist()):
            inside = hole.start + np.flatnonzero(lost_rows[hole.start : hole.stop])
            step = len(self.above.sound) // len(lost_rows) if self.above else 0
            has_detail = self.above and self.above.sound[hole.start * step : hole.stop * step].any()
            # Without detail from above, solving gains too little to be worth seconds on a large loss.
            if has_detail or len(inside) <= _TALLEST_STRIP:
                tops = range(inside[0], inside[-1] + 1, _TALLEST_STRIP)
                yield from (range(top, min(top + _TALLEST_STRIP, inside[-1] + 1)) for top in tops)

    def _trust(self, plane: Array, lost: Array, rows: range) -> float:
        """How far to go from the guess towards the solution, as a trial on sound rows nearby shows.

        Solving is no help where the levels were made in another chain, or where the picture is mere doubling.
        """
        hole = lost[rows.start : rows.stop][:_TRIAL_ROWS]
        shifts = sorted(range(-4 * _GAP, len(rows) + 4 * _GAP, 4), key=abs)  # multiples of 4 keep each row's phase
        for top in (rows.start + shift for shift in shifts):
            if top >= 4 and top + len(hole) + 4 <= len(plane) and not lost[top - 4 : top + len(hole) + 4].any():
                window = range(max(0, top - _MARGIN), min(len(plane), top + len(hole) + _MARGIN))
                hidden = np.zeros((len(window), plane.shape[1]), bool)
                hidden[top - window.start :][: len(hole)] = hole.any(axis=1, keepdims=True)
                truth = plane[window.start : window.stop]
                start = np.where(hidden, self.guess[window.start : window.stop], truth).astype(np.float32)
                step, needed = (self._solve(start, hidden, window) - start)[hidden], (truth - start)[hidden]
                share = float(step @ needed) / max(float(step @ step), 1e-6)
                return 1.0 if share > 0.75 else share if share > 0.4 else 0.0
        return 1.0

    def _solve(self, strip: Array, unknown: Array, window: range) -> Array:
        """Conjugate gradients, on the rows that have unknown samples."""
        solved, rows = np.ascontiguousarray(strip.T, np.float32), np.flatnonzero(unknown.any(axis=1))
        free = np.ascontiguousarray(unknown[rows].T, np.float32)
        systems = [_narrowed(equations, solved, rows) for equations in self._equations(window)]
        systems = [system for system in systems if system.known.any()]
        gradient = direction = free * sum(system.back(system.known * system.target) for system in systems)
        size = first_size = float(np.vdot(gradient, gradient))
        change = np.zeros_like(free)
        for _ in range(_MOST_ITERATIONS):
            if size <= _CONVERGED**2 * first_size or size < 1e-6:
                break
            curved = free * sum(system.back(system.known * system.of(direction)) for system in systems)
            stride = size / float(np.vdot(direction, curved))
            change += stride * direction
            gradient = gradient - stride * curved
            size, last_size = float(np.vdot(gradient, gradient)), size
            direction = gradient + size / last_size * direction
        solved[:, rows] += change
        return solved.T

    def _equations(self, window: range) -> Iterator[_Equations]:
        height, width = self.guess.shape
        for below in self.belows:
            rows, down = reduction(height, below.chain, down=True).within(window)
            term = _Term(*_both_ways(reduction, width, below.chain), down)
            yield _Equations([term], below.plane[rows].T.astype(np.float32), ~below.lost[rows].T)
        if self.above:
            yield self._from_above(self.above, window)
        for along_rows, along_columns in ((identity, differences), (differences, identity)):
            term = _Term(*_both_ways(along_rows, width), along_columns(len(window)).within(range(len(window)))[1])
            flat = np.zeros((len(term.across.sources), len(term.down)), np.float32)
            yield _Equations([term], flat, flat == 0, _SMOOTHNESS)

    def _from_above(self, above: Above, window: range) -> _Equations:
        """The equations that the residuals of the level above give for the plane X.

        With R for reduction and U for doubling, X - R(U(X)) = R(residuals), but for rounding.
        """
        (height, width), scale = self.guess.shape, 1 << len(above.chain)
        fine = range(window.start * scale, window.stop * scale)
        rows, reducing = reduction(height * scale, above.chain, down=True).within(fine)
        blurred_rows, blurring = _round_trip(height, above.chain, down=True).within(window)
        rows, first, second = np.intersect1d(rows, blurred_rows, return_indices=True)
        target = reduction(width * scale, above.chain)((reducing[first] @ above.residuals(fine)).T.copy())
        known = np.abs(reducing[first]) @ ~above.sound[fine.start : fine.stop] == 0
        same = _Term(*_both_ways(identity, width), np.eye(len(window), dtype=np.float32)[rows - window.start])
        blurred = _Term(*_both_ways(_round_trip, width, above.chain), -blurring[second])
        bias = np.float32(_ROUNDING_OF_DOUBLING * len(above.chain))
        return _Equations([same, blurred], target + bias, np.broadcast_to(known, target.shape))


@functools.cache
def _round_trip(size: int, chain: FilterChain, *, down: bool = False) -> Filter:
    return doubling(size, len(chain)).then(reduction(size << len(chain), chain, down=down))


@functools.cache
def _both_ways(make: Callable[..., Filter], *arguments: object) -> tuple[Filter, Filter]:
    return make(*arguments), make(*arguments).transposed()


def _narrowed(equations: _Equations, strip: Array, rows: Array) -> _Equations:
    """The equations for a change to these rows of the strip, with `known` as each one's squared weight."""
    misfit = equations.target - equations.of(strip)
    involved = np.any([term.down[:, rows].any(axis=1) for term in equations.terms], axis=0)
    weight = equations.weight
    if weight is None:
        sound = misfit[:, ~involved][equations.known[:, ~involved]]
        weight = _USUAL_MISFIT / max(float(np.sqrt(np.mean(np.square(sound)))) if sound.size else 0, _USUAL_MISFIT)
    terms = [term._replace(down=np.ascontiguousarray(term.down[involved][:, rows])) for term in equations.terms]
    return _Equations(terms, misfit[:, involved], equations.known[:, involved] * np.float32(weight**2))
