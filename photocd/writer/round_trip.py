"""Measures how well a picture comes back from its Image Pac."""

import math
from typing import NamedTuple

import numpy as np

from ..colour.convert import planes_to_canvas
from ..colour.equations import srgb_encode
from ..colour.tones import ToneCurve
from ..colour.transform import ColourTransform
from ..core.arrays import Array, Planes
from ..core.framing import Framing
from ..kernels.threads import default_threads, parallel_map
from ..pictures.picture import as_float

_BAND = 32  # rows, so that temporaries stay in the cache


class Original(NamedTuple):
    """The picture that was encoded: upright, and fitted to the level's frame. `turns` are those of its header."""

    pixels: Array
    tone: ToneCurve
    turns: int

    def psnr_of(self, planes: Planes) -> float:
        """The PSNR in decibels, over R, G and B as displayed, of what a reader makes of the planes."""
        canvas = planes_to_canvas(planes, ColourTransform(self.tone, self.pixels.dtype), Framing(self.turns))

        def squared_error(top: int) -> float:
            return self._squared_error(self.pixels[top : top + _BAND], canvas.draw(top, top + _BAND, 1))

        squares = sum(parallel_map(squared_error, range(0, canvas.height, _BAND), default_threads()))
        return 10 * math.log10(self.pixels.size / squares) if squares else math.inf

    def _squared_error(self, first: Array, second: Array) -> float:
        """The sum of the squared differences, with white at 1."""
        if self.tone.linear:
            errors, white = (srgb_encode(as_float(first)) - srgb_encode(as_float(second))).ravel(), 1
        else:
            errors = np.subtract(first, second, dtype=np.float32).ravel()
            white = 1 if first.dtype.kind == "f" else np.iinfo(first.dtype).max
        return float(np.square(errors).sum()) / white**2
