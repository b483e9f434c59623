"""Tone curves: what a display code becomes in the output, and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import CurveError, OptionError
from . import equations as eq

Curve = Callable[[Array], Array]
_SIGNATURE = "photocd"


@dataclass(frozen=True, eq=False)
class Tone:
    """`shape` takes display codes (..., 3) to output values with full scale 1, and `unshape` undoes it."""

    name: str
    shape: Curve
    unshape: Curve
    colorimetric: bool = False  # decoded with the exact inverse of the encoding
    floating: bool = False  # unbounded, so float32 suits it
    origin: tuple[Any, ...] = ()  # the function and arguments that made it, if it has no name of its own

    def __reduce__(self) -> tuple[Any, ...]:
        return self.origin or (named_tone, (self.name,))

    @property
    def matrix(self) -> Array:
        return np.asarray(eq.YCC_TO_EXACT_DISPLAY if self.colorimetric else eq.YCC_TO_DISPLAY)


# Display code, 8-bit output and slope at each knot of the shoulder. The slope only ever falls, so the
# curve has none of the ripples that passing through every published point would give it.
_SHOULDER_KNOTS = np.array(
    [(0, 0, 1.12), (72, 71.0, 0.895), (175, 161.0, 0.863), (255, 228.6, 0.812), (305, 252.4, 0.14), (346, 255, 0.025)]
)


def shoulder(codes: Array) -> Array:
    """Display codes 0-346 to 0-1 by a cubic Hermite spline within 2 codes of the table in SPEC_NOTES.md.

    >>> (255 * shoulder(np.array([0, 247, 346]))).round().tolist()
    [0.0, 222.0, 255.0]
    """
    x, y, slope = _SHOULDER_KNOTS.T
    codes = np.clip(codes, x[0], x[-1])
    i = np.clip(np.searchsorted(x, codes) - 1, 0, len(x) - 2)
    span = x[i + 1] - x[i]
    t = (codes - x[i]) / span
    bend = span * t * (1 - t) * ((1 - t) * slope[i] - t * slope[i + 1])
    return np.asarray((y[i] + (y[i + 1] - y[i]) * t * t * (3 - 2 * t) + bend) / 255)


def _unshoulder(values: Array) -> Array:
    codes = np.linspace(0, eq.DISPLAY_TOP, 16 * eq.DISPLAY_TOP + 1)
    return np.asarray(np.interp(values, shoulder(codes), codes))


def to_light(codes: Array) -> Array:
    """Display codes to linear light, white 1."""
    return eq.rec709_decode(codes / eq.DISPLAY_WHITE)


def from_light(linear: Array) -> Array:
    """Linear light, white 1, to display codes."""
    return eq.rec709_encode(linear) * eq.DISPLAY_WHITE


def _straight(name: str, top: float) -> Tone:
    return Tone(name, lambda codes: np.clip(codes / top, 0, 1), lambda values: values * top)


TONES = {
    tone.name: tone
    for tone in (
        Tone("shoulder", shoulder, _unshoulder),
        _straight("clip", 255),
        _straight("full", eq.DISPLAY_TOP),
        Tone(
            "srgb",
            lambda codes: np.clip(eq.srgb_encode(to_light(codes)), 0, 1),
            lambda values: from_light(eq.srgb_decode(values)),
            colorimetric=True,
        ),
        Tone("linear", to_light, from_light, colorimetric=True, floating=True),
        Tone("video", lambda codes: codes / eq.CODES_PER_VOLT, lambda v: v * eq.CODES_PER_VOLT, floating=True),
    )
}


def named_tone(name: str) -> Tone:
    if name.lower() not in TONES:
        raise OptionError(f"there is no tone {name!r}; use auto, {', '.join(TONES)}, an array or a .cube file")
    return TONES[name.lower()]


def workstation_note(tone: Tone | None) -> str:
    """What the writer puts in the workstation-maker field."""
    return f"{_SIGNATURE} {tone.name}" if tone else _SIGNATURE


def automatic_tone(workstation_maker: str | None) -> Tone:
    """The tone that `auto` means for a file with this workstation-maker field."""
    maker, _, name = (workstation_maker or "").partition(" ")
    return TONES[name if maker == _SIGNATURE and name in TONES and name != "linear" else "shoulder"]


def curve_tone(points: Array, low: Array | float = 0.0, high: Array | float = 1.0) -> Tone:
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
    return Tone("curve", lambda values: through(values, codes, points), unshape, origin=origin)


def array_tone(curve: object) -> Tone:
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
    return curve_tone(np.broadcast_to(points.reshape(len(points), -1) / float(top), (len(points), 3)))
