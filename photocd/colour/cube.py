"""One-dimensional .cube files as tone curves."""

import math

import numpy as np

from ..core.errors import CurveError
from .tones import Tone, curve_tone

MOST_POINTS = 65536


def parse_cube(text: str, name: str) -> Tone:
    """The file's input 0-1 stands for display codes 0-346."""
    size: float | None = None
    low, high = [0.0] * 3, [1.0] * 3
    points: list[list[float]] = []
    for number, line in enumerate(text.splitlines(), 1):
        words = line.partition("#")[0].split()
        if not words:
            continue
        keyword, where = words[0].upper(), f"{name}, line {number}"
        if keyword == "LUT_3D_SIZE":
            raise CurveError(f"{name} holds a 3D table; a tone curve needs a 1D one (LUT_1D_SIZE)")
        if keyword == "LUT_1D_SIZE":
            [size] = _numbers(words[1:], 1, where)
        elif keyword == "DOMAIN_MIN":
            low = _numbers(words[1:], 3, where)
        elif keyword == "DOMAIN_MAX":
            high = _numbers(words[1:], 3, where)
        elif keyword == "LUT_1D_INPUT_RANGE":
            low, high = ([end] * 3 for end in _numbers(words[1:], 2, where))
        elif keyword != "TITLE":
            points.append(_numbers(words, 3, where))
    if size is None:
        raise CurveError(f"{name} is not a 1D .cube file: it has no LUT_1D_SIZE line")
    if not 2 <= size <= MOST_POINTS:
        raise CurveError(f"{name}: LUT_1D_SIZE is {size:g}; expected 2 to {MOST_POINTS}")
    if len(points) != size:
        raise CurveError(f"{name}: LUT_1D_SIZE is {size:g}, but {len(points)} rows follow")
    if any(a >= b for a, b in zip(low, high, strict=True)):
        raise CurveError(f"{name}: the domain's minimum {low} is not below its maximum {high}")
    return curve_tone(np.array(points), np.array(low), np.array(high))


def _numbers(words: list[str], count: int, where: str) -> list[float]:
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(math.isfinite(n) and abs(n) < 1e30 for n in numbers):
        expected = "a number" if count == 1 else f"{count} numbers with spaces between and decimal points"
        raise CurveError(f"{where}: expected {expected}, found {' '.join(words)[:60]!r}")
    return numbers
