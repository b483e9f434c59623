"""Whole pictures between PhotoYCC and RGB: a tone becomes tables, and the kernels apply them."""

import functools
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from .. import kernels
from ..core.arrays import Array, Planes, allocate
from ..kernels.threads import split_rows
from .equations import NEUTRAL, round_ycc
from .tones import Tone, from_light, to_light

_ONE = 1 << 20  # the kernels' fixed point
_LOWEST_CODE = -384  # curves span 1024 display codes from here, which covers every PhotoYCC triple
_POINTS_PER_CODE = 16

DTypeOption: TypeAlias = Literal["uint8", "uint16", "float32"] | DTypeLike | None


class Look(NamedTuple):
    """Everything that decides the RGB value of a PhotoYCC triple."""

    tone: Tone
    dtype: np.dtype[np.generic]
    gains: tuple[float, ...] = (1, 1, 1)

    def apply(self, codes: Array) -> Array:
        """Display codes (..., 3), or (..., 1) for all channels, to output values: scaled, but not rounded."""
        if self.gains != (1, 1, 1):
            codes = from_light(to_light(codes) * self.gains)
        values = self.tone.shape(codes)
        if self.dtype.kind == "f":
            return np.clip(values, 0, 1) if self.tone.clamped else values
        return np.asarray(np.clip(values, 0, 1) * (256**self.dtype.itemsize - 1))


@functools.lru_cache(maxsize=16)
def _tables(look: Look) -> tuple[Array, Array]:
    weights = np.rint(look.tone.matrix * _ONE)
    # The offset comes from the rounded weights, so that greys stay exactly grey.
    offsets = -_LOWEST_CODE * _ONE - weights @ NEUTRAL
    matrix = np.column_stack([weights, offsets]).astype(np.int64).astype(np.uint32)
    codes = np.arange(1024 * _POINTS_PER_CODE + 1) / _POINTS_PER_CODE + _LOWEST_CODE
    if look.dtype == np.uint8:
        # Bytes are looked up, not interpolated: a point stands for its whole step. Black stays black.
        codes[codes != 0] += 0.5 / _POINTS_PER_CODE
    curves = np.broadcast_to(look.apply(codes[:, None]).T, (3, len(codes)))
    if look.dtype == np.uint8:
        return matrix, np.ascontiguousarray(curves + 0.5, np.uint8)
    return matrix, np.ascontiguousarray(curves, np.float32)


def planes_to_rgb(planes: Planes, look: Look, turns: int = 0, threads: int = 1, channels: int = 3) -> Array:
    """Render planes whose chroma is half size or full size. Four channels are Pillow's own layout."""
    height, width = planes.y.shape
    [out] = allocate([(width, height, channels) if turns % 2 else (height, width, channels)], look.dtype)
    render = functools.partial(kernels.active.to_rgb, *planes, *_tables(look), out, turns)
    split_rows(render, height, threads, fineness=8)
    return out


def rgb_to_ycc(rgb: Array, tone: Tone) -> tuple[Array, int]:
    """(H, W, 3) uint8, uint16 or floats to full-size planes (3, H, W), and the count of pixels clamped."""
    [planes] = allocate([(3, *rgb.shape[:2])])
    to_ycc = np.linalg.inv(tone.matrix)
    if rgb.dtype == np.uint8:
        terms = _unshaped(tone, 255).T[:, :, None] * to_ycc.T[:, None, :]
        terms[0] += NEUTRAL + 0.5
        fixed = np.ascontiguousarray(np.rint(np.clip(terms, -680, 680) * _ONE), np.int32)
        return planes, kernels.active.from_rgb(np.ascontiguousarray(rgb), fixed, planes)
    table = _unshaped(tone, 65535) if rgb.dtype == np.uint16 else None
    outside = 0
    for top in range(0, len(rgb), 32):
        band = rgb[top : top + 32]
        codes = tone.unshape(band.astype(np.float64)) if table is None else table[band, np.arange(3)]
        rounded, clamped = round_ycc(codes @ to_ycc.T + NEUTRAL)
        planes[:, top : top + 32] = np.moveaxis(rounded, 2, 0)
        outside += int(np.count_nonzero(clamped))
    return planes, outside


def _unshaped(tone: Tone, top: int) -> Array:
    """The display code of every integer value, for each channel."""
    return tone.unshape(np.repeat(np.arange(top + 1)[:, None] / top, 3, axis=1))
