"""Judges a decoder's RGB picture, allowing for a tone curve of its own."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ..colour.convert import planes_to_rgb
from ..colour.equations import DISPLAY_TOP, YCC_TO_DISPLAY
from ..colour.tones import TONES, ToneCurve
from ..colour.transform import ColourTransform
from ..core.arrays import Array, Planes
from ..core.framing import Framing
from .differences import CORNER, Judgement, absolute_difference, is_within_corner, judge_errors, without_samples

TOLERANCE = 3  # 8-bit codes
TOLERANCE_FOR_GREYS = 1
CHANNELS = ("R", "G", "B")
#: The display code of each Y without colour, and what the tones `clip` and `full` make of it.
CODES_OF_GREYS = np.arange(256) * YCC_TO_DISPLAY[0, 0]
_CLIP, _FULL = np.minimum(CODES_OF_GREYS, 255), CODES_OF_GREYS * 255 / DISPLAY_TOP
#: How far a decoder's own curve may lie below the tone `full`, and above the tone `clip`.
_DARKER, _BRIGHTER = 16, 32


class Rendering(NamedTuple):
    """What is known of how a decoder shows a picture.

    If it does not double chroma as the specification says, only pixels with flat chroma are judged.
    """

    tone: ToneCurve = TONES["clip"]
    doubles_chroma: bool = False

    def show(self, planes: Planes, turns: int) -> Array:
        return planes_to_rgb(planes, ColourTransform(self.tone, np.dtype(np.uint8)), Framing(turns))


def plausible_tone(outputs: Array) -> ToneCurve:
    """The curve nearest to these outputs, one for each grey, that rises and lies about between `full` and `clip`."""
    bounded = np.clip(np.maximum.accumulate(outputs), _FULL - _DARKER, _CLIP + _BRIGHTER) / 255
    return ToneCurve("own", lambda codes: np.interp(codes, CODES_OF_GREYS, bounded))


def learn_tone(found: Array, greys: Planes) -> ToneCurve:
    """The tone that best explains a decoder's picture of every grey; `clip` if that does, or if none can."""
    if found.shape[:2] != greys.y.shape:
        return TONES["clip"]
    counts = np.bincount(greys.y.ravel(), minlength=256)
    means = np.bincount(greys.y.ravel(), found.sum(axis=2, dtype=np.uint16).ravel(), 256) / np.maximum(3 * counts, 1)
    return TONES["clip"] if np.abs(means - _CLIP).max() <= TOLERANCE_FOR_GREYS else plausible_tone(means)


def judge_picture(
    found: Array,
    planes: Planes,
    turns: int,
    rendering: Rendering,
    *,
    tolerance: int = TOLERANCE,
    judge_corner: bool = False,
) -> Judgement:
    """A picture must stand upright, and every sample that is judged must be within the tolerance."""
    judge = functools.partial(_judge_turned, found, planes, rendering, tolerance, judge_corner)
    if (judgement := judge(turns)).passed:
        return judgement
    for other in (other for other in range(4) if other != turns and _is_likely_turned(found, planes, rendering, other)):
        if judge(other).passed:
            return judgement._replace(verdict="turned wrongly" if other else "not turned")
    return judgement


def _is_likely_turned(found: Array, planes: Planes, rendering: Rendering, turns: int) -> bool:
    """A quick look at one row, which spares most failing pictures three whole comparisons."""
    stored = np.rot90(found, -turns)
    if stored.shape[:2] != planes.y.shape:
        return False
    row = 3 * len(planes.c1) // 8  # where the cases have flat chroma
    strip = Planes(planes.y[2 * row :][:2], planes.c1[row:][:1], planes.c2[row:][:1])
    return bool(np.median(absolute_difference(rendering.show(strip, 0)[0], stored[2 * row])) <= TOLERANCE)


def _judge_turned(
    found: Array, planes: Planes, rendering: Rendering, tolerance: int, judge_corner: bool, turns: int
) -> Judgement:
    expected = rendering.show(planes, turns)
    if found.shape != expected.shape:
        size = "{1} x {0} pixels for {3} x {2}".format(*found.shape[:2], *expected.shape[:2])
        return without_samples(size, CHANNELS[0], np.rot90(expected, -turns)[..., 0])
    upright_errors = absolute_difference(found, expected)
    errors = np.rot90(upright_errors, -turns)  # a view, as the planes are stored
    if upright_errors.max() > tolerance and not rendering.doubles_chroma:
        errors *= _flat_chroma(planes)[..., None]
    doubled_corner = 2 * CORNER[0], 2 * CORNER[1]
    if upright_errors.max() <= tolerance or (not judge_corner and is_within_corner(errors, *doubled_corner, tolerance)):
        return Judgement(True, "right" if rendering.tone is TONES["clip"] else "right, own tone")
    upright_errors *= upright_errors > tolerance
    by_channel = (list(np.moveaxis(np.rot90(each, -turns), 2, 0)) for each in (upright_errors, expected, found))
    return judge_errors(CHANNELS, *by_channel)


def _flat_chroma(planes: Planes) -> Array:
    """The pixels that come out the same however a decoder enlarges chroma."""
    flat = np.ones(planes.c1.shape, bool)
    for plane in planes[1:]:
        padded = np.pad(plane, 1, mode="edge")
        for y, x in itertools.product(range(3), repeat=2):
            flat &= padded[y:, x:][: len(plane), : plane.shape[1]] == plane
    return flat.repeat(2, axis=0).repeat(2, axis=1)
