"""Estimates how a roll has faded: the correction that makes its pictures most like unfaded scans.

A picture is reduced to its band medians: each channel's median light in six bands of luma. A correction keeps a
channel's order, so it can be tried on those 18 numbers in place of the pixels. A large coloured thing shifts the
medians as a cast does, so a few pixels are kept too: over a roll, many of those were nearly grey.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.options import Options
from .correction import PIVOT
from .equations import NEUTRAL, rec709_decode, rec709_encode
from .fade_doubt import Colours, Signs, measure_signs, trusted_share
from .tones import TONES, to_light

_BAND_EDGES = (0, 0.005, 0.04, 0.5, 0.95, 0.99, 1)
_BRIGHTEST_CODE = 255  # the scans of the prior are cut off here
_FLAT, _BLANK = 4, 12  # the spread of luma codes along a line of the frame, and within a blank picture
_BLURRED_LINES = 2  # left out inside the frame, and at every edge
_GRAIN = 2  # codes of chroma
_FEWEST_PIXELS = 400
_SLOPE_SPAN = 0.01  # of the signal, to either side: a power's own slope at black is 0 or infinite
_PIXELS_EACH, _MOST_PIXELS = 120, 800
_NEAR_BLACK = 0.3  # added to the brightness that a pixel's colour is divided by
#: A roll counts for less than its pictures together, since the prior's own error does not average out.
_ROLL_POWER, _LONGEST_ROLL = 0.6, 6
TINT_FREEDOM = 0.7  # of Student's t: a sharp peak at grey, and room for any colour
#: A fade is the logarithms of three gains and of three contrasts, and three flares in this unit of light.
_FLARE_UNIT = 0.1
_LEAST, _MOST = np.repeat([[-2, -0.7, -0.5], [2.5, 1.1, 3]], 3, axis=1)
#: From R, G and B to their common part and two differences.
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


class Prior(NamedTuple):
    """The mean and covariance of unfaded scans' 18 `signals` and 2 `tints`, and settings. See tools/fit_restore.py."""

    mean: Array
    covariance: Array
    pulls: tuple[float, ...] = (6.0, 24.0, 20.0, 12.0, 12.0, 6.0)
    backwards_pull: float = 40.0
    freedom: float = 6.0
    unusual: float = 2.0
    tint_weight: float = 6.0


class PictureSummary(NamedTuple):
    """The light of a picture's band medians (6, 3), and of some pixels of every brightness (N, 3)."""

    medians: Array
    pixels: Array


class Estimate(NamedTuple):
    """The options that undo a roll's fade, as far as the evidence goes.

    trust: the share of the likeliest fade that they undo. in_full: the options that would undo all of it.
    """

    options: Options
    trust: float
    in_full: Options
    signs: Signs | None = None

    @property
    def is_doubtful(self) -> bool:
        return self.trust < 1


@functools.cache
def fitted_prior() -> Prior:
    table = np.loadtxt(Path(__file__).with_name("unfaded_scans.tsv").read_text().splitlines())
    return Prior(table[0], table[1:])


def summarise(planes: Planes, lost_rows: Collection[int] = ()) -> PictureSummary | None:
    """The summary of a small level, without its frame and the lost rows of luma. None if it is blank.

    That of a black-and-white picture is grey, whatever its tint.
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
    medians = np.array([np.median(codes[first:last], axis=0) for first, last in itertools.pairwise(edges)])
    return PictureSummary(to_light(medians), to_light(_spread(codes, _PIXELS_EACH)))


def _spread(items: Array, most: int) -> Array:
    count = min(most, len(items))
    return np.asarray(items[(2 * np.arange(count) + 1) * len(items) // (2 * count)])


def _is_black_and_white(ycc: Array) -> bool:
    """Whether the picture is black and white, with any tint. Its chroma then follows from its luma."""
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


def tints(signal: Array) -> tuple[Array, Array]:
    """The colour (..., 2) of pixels relative to their brightness, and what it was divided by."""
    opponent = signal @ _OPPONENT.T
    divisor = np.maximum(opponent[..., 0], 0) + _NEAR_BLACK
    return opponent[..., 1:] / divisor[..., None], divisor


def estimate_fade(roll: Sequence[PictureSummary], prior: Prior | None = None) -> Estimate:
    if not roll:
        return Estimate(nothing := _as_options(np.zeros(9)), 1, nothing)
    prior = prior or fitted_prior()
    medians, pixels, is_grey = _evidence(roll, prior)
    fade = _likeliest_fade(medians, _spread(pixels, _MOST_PIXELS), prior, is_grey)
    signs = _signs_against(fade, medians, pixels, is_grey)
    trust = trusted_share(signs)
    return Estimate(_as_options(trust * fade), trust, _as_options(fade), signs)


def _evidence(roll: Sequence[PictureSummary], prior: Prior) -> tuple[Array, Array, bool]:
    """The band medians and the pixels of those pictures that are to be judged by, and whether they are grey."""
    medians, pixels = (np.array(each) for each in zip(*roll, strict=True))
    greys = np.ptp(medians, axis=2).max(axis=1) == 0
    is_grey = bool(greys.mean() > 0.5)  # one kind of film says nothing of the other
    kept = np.flatnonzero(greys == is_grey)
    kept = kept[_usual(medians[kept], prior.unusual)]
    return medians[kept], pixels[kept].reshape(-1, 3), is_grey


def _signs_against(fade: Array, medians: Array, pixels: Array, is_grey: bool) -> Signs:
    def colours(of_medians: Array, of_pixels: Array) -> Colours:
        return Colours(of_medians @ _OPPONENT[0], tints(of_medians)[0], tints(of_pixels)[0])

    before = colours(rec709_encode(medians), rec709_encode(pixels))
    after = colours(*(_corrected(light, fade[None])[0][0] for light in (medians, pixels)))
    cast, backwards = np.linalg.norm(_OPPONENT[1:] @ fade[:3]), np.maximum(-fade[3:], 0).sum()
    return measure_signs(before, after, float(cast), backwards, is_grey=is_grey)


def _as_options(fade: Array) -> Options:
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


def _likeliest_fade(medians: Array, pixels: Array, prior: Prior, is_grey: bool) -> Array:
    weight = min(len(medians) ** _ROLL_POWER, _LONGEST_ROLL)
    tint_weight = 0 if is_grey else prior.tint_weight * (1 - 1 / len(medians))  # one picture may have no grey in it

    def cost(fades: Array) -> Array:
        likelihood = _medians_likelihood(medians, fades, prior, is_grey)
        if tint_weight:
            likelihood += tint_weight * _tints_likelihood(pixels, fades, prior)
        return np.asarray(_pull(fades, prior) - weight * likelihood)

    return _minimum(cost)


def _usual(medians: Array, most_stops: float) -> Array:
    """Leaves out a night shot or a sunset, whose bright half is far darker or redder than the rest of its roll."""
    red, green, blue = np.log2(np.maximum(medians[:, 3:], 0.002)).mean(axis=1).T
    apart = np.maximum(np.median(green) - green, np.abs(red - blue - np.median(red - blue)))
    return np.asarray(apart <= max(most_stops, np.median(apart)))


def _corrected(light: Array, fades: Array) -> tuple[Array, Array]:
    """For each of N fades, the signal (N, ..., 3) that undoing it gives, and the logarithm of its slope.

    The slope is the Jacobian, without which squeezing every picture to the mean would win.
    """
    gains, contrast, black = (number.reshape(-1, *[1] * (light.ndim - 1), 3) for number in _numbers(fades))
    signal = rec709_encode(light)
    around = ((rec709_decode(signal + step) - black) * gains for step in (-_SLOPE_SPAN, _SLOPE_SPAN))
    low, high = (rec709_encode(np.where(each > 0, np.abs(each) ** contrast, each)) for each in around)
    return (low + high) / 2, np.log(np.maximum((high - low) / (2 * _SLOPE_SPAN), 0.05))


def _student(values: Array, prior: Prior, part: slice, freedom: float) -> Array:
    """The log likelihood under Student's t, with a part of the prior's mean and covariance."""
    whitening = np.linalg.inv(np.linalg.cholesky(prior.covariance[part, part])).T
    distance = np.square((values - prior.mean[part]) @ whitening).sum(axis=-1)
    return np.asarray(-(freedom + len(whitening)) / 2 * np.log1p(distance / freedom))


def _medians_likelihood(medians: Array, fades: Array, prior: Prior, is_grey: bool) -> Array:
    """The mean log likelihood of the pictures, for each of the fades (N, 9)."""
    signal, slopes = _corrected(medians, fades)
    # A picture may be unusual in brightness alone, or in colour alone.
    parts, repeats = ([slice(0, 6)], 3) if is_grey else ([slice(0, 6), slice(6, 18)], 1)
    values = _opponent(signal)
    total = sum(_student(values[..., part], prior, part, prior.freedom) for part in parts)
    return np.asarray((total + slopes.sum(axis=(-1, -2)) / repeats).mean(axis=-1))


def _tints_likelihood(pixels: Array, fades: Array, prior: Prior) -> Array:
    signal, slopes = _corrected(pixels, fades)
    tint, divisor = tints(signal)
    jacobian = 2 * (slopes.mean(axis=-1) - np.log(divisor))
    return np.asarray((_student(tint, prior, slice(18, 20), TINT_FREEDOM) + jacobian).mean(axis=-1))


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
