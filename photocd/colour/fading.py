"""Estimates how a roll has faded: the correction that makes its pictures most like unfaded scans.

A picture is reduced to its band medians: each channel's median light in six bands of luma. A correction keeps a
channel's order, so it can be tried on those 18 numbers in place of the pixels.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.options import Options
from .correction import PIVOT
from .equations import NEUTRAL, rec709_decode, rec709_encode
from .tones import TONES, to_light

_BAND_EDGES = (0, 0.005, 0.04, 0.5, 0.95, 0.99, 1)
_BRIGHTEST_CODE = 255  # the scans of the prior are cut off here
_FLAT, _BLANK = 4, 12  # the spread of luma codes along a line of the frame, and within a blank picture
_BLURRED_LINES = 2  # left out inside the frame, and at every edge
_GRAIN = 2  # codes of chroma
_FEWEST_PIXELS = 400
_SLOPE_SPAN = 0.01  # of the signal, to either side: a power's own slope at black is 0 or infinite
#: A longer roll counts as this many pictures, since the prior's own error does not average out.
_LONGEST_ROLL = 8
#: A fade is the logarithms of three gains and of three contrasts, and three flares in this unit of light.
_FLARE_UNIT = 0.1
_LEAST, _MOST = np.repeat([[-2, -0.7, -0.5], [2.5, 1.1, 3]], 3, axis=1)
#: From R, G and B to their common part and two differences.
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


class Prior(NamedTuple):
    """The mean and covariance of unfaded scans' `signals`, and the settings that tools/fit_restore.py explains."""

    mean: Array
    covariance: Array
    pulls: tuple[float, ...] = (6.0, 24.0, 20.0, 12.0, 12.0, 6.0)
    backwards_pull: float = 40.0
    freedom: float = 6.0
    unusual: float = 2.0


@functools.cache
def fitted_prior() -> Prior:
    table = np.loadtxt((resources.files(__package__) / "unfaded_scans.tsv").read_text().splitlines())
    return Prior(table[0], table[1:])


def band_medians(planes: Planes, lost_rows: Collection[int] = ()) -> Array | None:
    """The light (6, 3) of a small level, without its frame and the lost rows of luma. None if it is blank.

    Those of a black-and-white picture are grey, whatever its tint.
    """
    height, width = planes.c1.shape
    luma = planes.y.reshape(height, 2, width, 2).mean(axis=(1, 3))
    ycc = np.delete(np.dstack([luma, *planes[1:]]), [row // 2 for row in lost_rows], axis=0)
    for _ in range(2):
        if ycc.size:
            ycc = ycc[_inside_frame(ycc[..., 0])].swapaxes(0, 1)
    ycc = ycc.reshape(-1, 3)
    if len(ycc) < _FEWEST_PIXELS:
        return None
    ycc = ycc[np.argsort(ycc[:, 0], kind="stable")]
    edges = [round(edge * len(ycc)) for edge in _BAND_EDGES]
    if ycc[edges[-2], 0] - ycc[edges[1], 0] < _BLANK:
        return None
    codes = np.minimum((ycc - NEUTRAL) @ TONES["print"].matrix.T, _BRIGHTEST_CODE)
    if _is_black_and_white(ycc):
        codes = codes.mean(axis=1, keepdims=True).repeat(3, axis=1)
    return to_light(np.array([np.median(codes[first:last], axis=0) for first, last in itertools.pairwise(edges)]))


def _is_black_and_white(ycc: Array) -> bool:
    """Then chroma follows from luma."""
    powers = np.vander(ycc[::4, 0] / 255, 3)
    strays = ycc[::4, 1:] - powers @ np.linalg.lstsq(powers, ycc[::4, 1:], rcond=None)[0]
    return bool(np.percentile(np.abs(strays), 98) < _GRAIN)


def _inside_frame(lines: Array) -> slice:
    ordered, dust = np.sort(lines, axis=1), lines.shape[1] // 16
    varied = np.flatnonzero(ordered[:, -1 - dust] - ordered[:, dust] > _FLAT)
    return slice(varied[0] + _BLURRED_LINES, max(0, varied[-1] + 1 - _BLURRED_LINES)) if len(varied) else slice(0)


def signals(medians: Array) -> Array:
    """Band medians (..., 6, 3) as the prior has them (..., 18): six of brightness, then twelve of colour."""
    return _opponent(rec709_encode(medians))


def _opponent(signal: Array) -> Array:
    return np.asarray((signal @ _OPPONENT.T).swapaxes(-1, -2).reshape(*signal.shape[:-2], -1))


def estimate_fade(medians: Sequence[Array], prior: Prior | None = None) -> Options:
    """The options that undo the fade of a roll, from its pictures' band medians."""
    fade = _likeliest_fade(np.array(medians), prior or fitted_prior()) if len(medians) else np.zeros(9)
    gains, contrast, black = _numbers(fade)
    stops = np.log2(gains * PIVOT ** (1 - 1 / contrast))  # the search holds white still, and the options grey
    return {
        "exposure": round(float(stops.mean()), 2) + 0.0,
        "balance": (2 ** (stops - stops.mean())).round(3).tolist(),
        "black": (black.round(4) + 0.0).tolist(),
        "contrast": contrast.round(2).tolist(),
    }


def _numbers(fades: Array) -> tuple[Array, Array, Array]:
    """The gains, contrasts and blacks that undo fades (..., 9)."""
    gains, contrast, flare = np.split(fades, 3, axis=-1)
    return np.exp(gains) / (1 - flare * _FLARE_UNIT), np.exp(contrast), flare * _FLARE_UNIT


def _likeliest_fade(medians: Array, prior: Prior) -> Array:
    greys = np.ptp(medians, axis=2).max(axis=1) == 0
    is_grey = bool(greys.mean() > 0.5)  # one kind of film says nothing of the other
    pictures = medians[greys == is_grey][_usual(medians[greys == is_grey], prior.unusual)]
    likelihoods, weight = _likelihoods(pictures, prior, is_grey), min(len(pictures), _LONGEST_ROLL)
    return _minimum(lambda fades: _pull(fades, prior) - weight * likelihoods(fades).mean(axis=-1))


def _usual(medians: Array, most_stops: float) -> Array:
    """Leaves out a night shot or a sunset, whose bright half is far darker or redder than the rest of its roll."""
    red, green, blue = np.log2(np.maximum(medians[:, 3:], 0.002)).mean(axis=1).T
    apart = np.maximum(np.median(green) - green, np.abs(red - blue - np.median(red - blue)))
    return np.asarray(apart <= max(most_stops, np.median(apart)))


def _likelihoods(medians: Array, prior: Prior, is_grey: bool) -> Callable[[Array], Array]:
    """The function from fades (N, 9) to the log likelihood of each picture (N, pictures)."""
    around = rec709_decode(rec709_encode(medians) + np.reshape([-_SLOPE_SPAN, _SLOPE_SPAN], (2, 1, 1, 1)))
    # A picture may be unusual in brightness alone, or in colour alone.
    parts, repeats = ([slice(0, 6)], 3) if is_grey else ([slice(0, 6), slice(6, 18)], 1)
    whitening = [np.linalg.inv(np.linalg.cholesky(prior.covariance[part, part])).T for part in parts]

    def likelihoods(fades: Array) -> Array:
        gains, contrast, black = (number[:, None, None] for number in _numbers(fades))
        light = (around[:, None] - black) * gains
        low, high = rec709_encode(np.where(light > 0, np.abs(light) ** contrast, light))
        # Without the Jacobian, squeezing every picture to the mean would win.
        total = np.log(np.maximum((high - low) / (2 * _SLOPE_SPAN), 0.05)).sum(axis=(-1, -2)) / repeats
        apart = _opponent((low + high) / 2) - prior.mean
        for part, matrix in zip(parts, whitening, strict=True):
            distance = np.square(apart[..., part] @ matrix).sum(axis=-1)
            total -= (prior.freedom + len(matrix)) / 2 * np.log1p(distance / prior.freedom)  # Student's t
        return np.asarray(total)

    return likelihoods


def _pull(fades: Array, prior: Prior) -> Array:
    """An L1 pull towards no fade, on the common and on the coloured part of gain, contrast and flare."""

    def size(squares: Array) -> Array:
        return np.asarray(np.sqrt(squares + 1e-4))  # rounded at 0, for Newton's method

    squares = np.square(fades.reshape(-1, 3, 3) @ _OPPONENT.T)
    sizes = np.concatenate([size(squares[..., 0]), size(squares[..., 1:].sum(axis=-1))], axis=-1)
    backwards = (size(np.square(fades)) - fades)[:, 3:].sum(axis=-1) / 2  # age adds no contrast, and takes no flare
    return np.asarray(sizes @ prior.pulls + prior.backwards_pull * backwards)


def _minimum(cost: Callable[[Array], Array], step: float = 0.004) -> Array:
    """Newton's method from no fade, by finite differences, with each step's length chosen by trial."""
    fade, axes, (rows, columns) = np.zeros(9), np.eye(9) * step, np.triu_indices(9, 1)
    probes = np.concatenate([np.zeros((1, 9)), axes, -axes, axes[rows] + axes[columns]])
    for _ in range(25):
        here, up, down, both = np.split(cost(fade + probes), [1, 10, 19])
        curvature = np.diag(up + down - 2 * here)
        curvature[rows, columns] = curvature[columns, rows] = both - up[rows] - up[columns] + here
        values, vectors = np.linalg.eigh(curvature / step**2)
        way = -vectors @ (vectors.T @ (up - down) / (2 * step) / np.maximum(np.abs(values), 1))
        tried = np.clip(fade + way * 2.0 ** np.arange(-5, 6)[:, None], _LEAST, _MOST)
        if (costs := cost(tried)).min() > here[0] - 1e-3:
            break
        fade = tried[costs.argmin()]
    return fade
