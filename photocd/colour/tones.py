"""Tone curves: what a display code becomes in the output, and back."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import CurveError, OptionError
from . import equations as eq

Curve = Callable[[Array], Array]
#: What white is in the tables that programs write.
FULL_SCALES = (1, 255, 1023, 4095, 16383, 65535)
_SIGNATURE = "photocd"
_IMAGEMAGICK_VERSION = (6, 0)  # it puts the 6 of 0.6 a byte too early


def _not_invertible(values: Array) -> Array:
    raise CurveError("a 3D table cannot be inverted")


@dataclass(frozen=True, eq=False)
class ToneCurve:
    """A tone: the way from display codes to output values.

    `shape` takes display codes (..., 3) to output values with full scale 1, and `unshape` undoes it.

    With a 3D table in `nodes` (N, N, N, 3), `shape` gives coordinates in that, 0 to N - 1, and it gives the values.
    """

    name: str
    shape: Curve
    unshape: Curve = _not_invertible
    matrix: Array = field(default_factory=eq.YCC_TO_DISPLAY.copy)  # PhotoYCC, less NEUTRAL, to the codes
    clamped: bool = False  # floats too are held to 0-1, once they are in the output's space
    floating: bool = False  # unbounded, so float32 suits it
    linear: bool = False  # the values are light, not sRGB's signal
    nodes: Array | None = None
    origin: tuple[Any, ...] = ()  # the function and arguments that made it, if it has no name of its own

    def __reduce__(self) -> tuple[Any, ...]:
        return self.origin or (named_tone, (self.name,))

    @property
    def colorimetric(self) -> bool:
        return self.matrix is eq.YCC_TO_EXACT_DISPLAY


# Display code, 8-bit output and slope at each knot of the shoulder. The slope only ever falls, so the
# curve has none of the ripples that passing through every published point would give it.
_SHOULDER_KNOTS = np.array(
    [(0, 0, 1.12), (72, 71.0, 0.895), (175, 161.0, 0.863), (255, 228.6, 0.812), (305, 252.4, 0.14), (346, 255, 0.025)]
)
# The same for `print`, with the matrix that comes before its curve. tools/fit_print.py finds both.
_PRINT_KNOTS = np.array(
    [
        (0, 0.0, 0.3242),
        (15, 13.28, 0.9906),
        (35, 36.07, 1.2324),
        (60, 69.84, 1.3839),
        (90, 112.47, 1.3811),
        (125, 159.42, 1.203),
        (165, 202.86, 0.8312),
        (210, 232.93, 0.4072),
        (260, 247.42, 0.1418),
        (346, 255.0, 0.0812),
    ]
)
_PRINT_MATRIX = np.array([[0.9737, 0.072, -0.0457], [-0.0167, 1.0036, 0.0131], [0.0106, -0.0658, 1.0552]])


def spline(knots: Array, codes: Array) -> Array:
    """Display codes 0-346 to 0-1 by a cubic Hermite spline, mirrored for the negative codes of colours beyond sRGB.

    >>> (255 * spline(_SHOULDER_KNOTS, np.array([-247, 0, 247, 346, 400]))).round().tolist()
    [-222.0, 0.0, 222.0, 255.0, 255.0]
    """
    x, y, slope = knots.T
    size = np.minimum(np.abs(codes), x[-1])
    i = np.clip(np.searchsorted(x, size) - 1, 0, len(x) - 2)
    span = x[i + 1] - x[i]
    t = (size - x[i]) / span
    bend = span * t * (1 - t) * ((1 - t) * slope[i] - t * slope[i + 1])
    return np.asarray(np.copysign((y[i] + (y[i + 1] - y[i]) * t * t * (3 - 2 * t) + bend) / 255, codes))


def _splined(name: str, knots: Array, matrix: Array) -> ToneCurve:
    def unshape(values: Array) -> Array:
        codes = np.linspace(0, eq.DISPLAY_TOP, 16 * eq.DISPLAY_TOP + 1)
        return np.asarray(np.interp(values, spline(knots, codes), codes))

    return ToneCurve(name, functools.partial(spline, knots), unshape, matrix, clamped=True)


def to_light(codes: Array) -> Array:
    """Display codes to linear light, white 1."""
    return eq.rec709_decode(codes / eq.DISPLAY_WHITE)


def from_light(linear: Array) -> Array:
    """Linear light, white 1, to display codes."""
    return eq.rec709_encode(linear) * eq.DISPLAY_WHITE


def _straight(name: str, top: float) -> ToneCurve:
    return ToneCurve(name, lambda codes: codes / top, lambda values: values * top, clamped=True)


TONES = {
    tone.name: tone
    for tone in (
        _splined("print", _PRINT_KNOTS, _PRINT_MATRIX @ eq.YCC_TO_DISPLAY),
        _splined("shoulder", _SHOULDER_KNOTS, eq.YCC_TO_DISPLAY),
        _straight("clip", 255),
        _straight("full", eq.DISPLAY_TOP),
        ToneCurve(
            "srgb",
            lambda codes: eq.srgb_encode(to_light(codes)),
            lambda values: from_light(eq.srgb_decode(values)),
            eq.YCC_TO_EXACT_DISPLAY,
            clamped=True,
        ),
        ToneCurve("linear", to_light, from_light, eq.YCC_TO_EXACT_DISPLAY, floating=True, linear=True),
        ToneCurve("video", lambda codes: codes / eq.CODES_PER_VOLT, lambda v: v * eq.CODES_PER_VOLT, floating=True),
    )
}


def named_tone(name: str) -> ToneCurve:
    if name.lower() not in TONES:
        raise OptionError(f"there is no tone {name!r}; use auto, {', '.join(TONES)}, an array or a .cube file")
    return TONES[name.lower()]


def workstation_note(tone: ToneCurve | None) -> str:
    """What the writer puts in the workstation-maker field."""
    return f"{_SIGNATURE} {tone.name}" if tone else _SIGNATURE


def automatic_tone(workstation_maker: str | None = None, version: tuple[int, int] | None = None) -> ToneCurve:
    """The tone that `auto` means for a file with this workstation maker and specification version."""
    if workstation_maker is None and version == _IMAGEMAGICK_VERSION:
        return TONES["full"]  # it stores a screen's values, not a scene
    maker, _, name = (workstation_maker or "").partition(" ")
    return TONES[name if maker == _SIGNATURE and name in TONES and name != "linear" else "print"]


def curve_tone(points: Array, low: Array | float = 0.0, high: Array | float = 1.0) -> ToneCurve:
    """The user's curve: (N, 3) outputs, evenly spaced from `low` to `high`, where 1 is display code 346."""
    codes = np.linspace(np.full(3, low), np.full(3, high), len(points)) * eq.DISPLAY_TOP

    def through(values: Array, inputs: Array, outputs: Array) -> Array:
        values = np.broadcast_to(values, (*values.shape[:-1], 3))
        return np.stack([np.interp(values[..., c], inputs[:, c], outputs[:, c]) for c in range(3)], axis=-1)

    def unshape(values: Array) -> Array:
        if np.any(np.diff(points, axis=0) < 0) or np.any(points[0] == points[-1]):
            raise CurveError("writing inverts the tone curve, so it must rise; this one falls or is flat")
        # Mirrored, so that a value on a flat stretch goes to the stretch's lowest code.
        return through(-values, -points[::-1], codes[::-1])

    origin = (curve_tone, (points, low, high))
    return ToneCurve("curve", lambda values: through(values, codes, points), unshape, origin=origin)


def array_tone(curve: object) -> ToneCurve:
    """The user's curve from (N,) or (N, 3) outputs: floats 0-1, uint16 0-65535, other integers 0-255."""
    try:
        points = np.asarray(curve)
    except ValueError:
        points = np.empty(0)
    if points.dtype.kind not in "iuf" or points.ndim == 0 or points.shape[1:] not in ((), (3,)) or len(points) < 2:
        raise CurveError(
            "a tone curve is an array of numbers, (N,) or (N, 3) with N at least 2; "
            f"this is {points.dtype} of shape {points.shape}"
        )
    top = 1 if points.dtype.kind == "f" else 65535 if points.dtype == np.uint16 else 255
    if not np.all((points >= 0) & (points <= top)):
        raise CurveError(
            f"a tone curve of {points.dtype} holds values from 0 to {top}; "
            f"this one runs from {points.min()} to {points.max()}"
        )
    if points.dtype.kind != "f" and 16 * int(points.max()) < top:  # it would give black
        if points.max() not in FULL_SCALES:
            raise CurveError(
                f"a tone curve of {points.dtype} has white at {top}, but this one reaches only {points.max()}; "
                "give floats from 0 to 1"
            )
        top = points.max()
    return curve_tone(np.broadcast_to(points.reshape(len(points), -1) / float(top), (len(points), 3)))
