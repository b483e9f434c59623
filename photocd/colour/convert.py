"""Whole pictures between PhotoYCC and RGB: the kernels apply a colour transform's tables."""

import functools
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from .. import kernels
from ..core.arrays import Array, Canvas, Planes, allocate
from ..core.framing import AS_STORED, Framing
from ..kernels.threads import split_rows
from .equations import NEUTRAL, round_ycc
from .tones import ToneCurve
from .transform import ONE, ColourTransform, Tables, grey_tables, tables_for

_BAND = 32  # rows, so that temporaries stay in the cache
DTypeOption: TypeAlias = Literal["uint8", "uint16", "float32"] | DTypeLike | None


def planes_to_rgb(planes: Planes, transform: ColourTransform, framing: Framing = AS_STORED, threads: int = 1) -> Array:
    """Render planes whose chroma is half size or full size."""
    return apply_tables(planes, _tables(transform), transform.dtype, framing, threads)


def planes_to_canvas(planes: Planes, transform: ColourTransform, framing: Framing) -> Canvas:
    tables, stored_size = _tables(transform), (planes.y.shape[1], len(planes.y))

    def draw(first: int, last: int, threads: int) -> Array:
        return apply_tables(
            planes, tables, transform.dtype, framing.within(stored_size, (0, first, max(stored_size), last)), threads
        )

    return Canvas(*framing.size(stored_size), transform.dtype, draw)


def _tables(transform: ColourTransform) -> Tables:
    return grey_tables(greys(transform)) if transform.mono else tables_for(transform)


def apply_tables(planes: Planes, tables: Tables, dtype: np.dtype[np.generic], framing: Framing, threads: int) -> Array:
    stored_size = planes.y.shape[1], len(planes.y)
    left, top, _, bottom = framing.window(stored_size)
    [out] = allocate([(*framing.size(stored_size)[::-1], 3)], dtype)
    render = functools.partial(kernels.active.to_rgb, *planes, *tables, out, framing.turns, framing.mirror, top, left)
    split_rows(render, bottom - top, threads, fineness=8)
    return out


def greys(transform: ColourTransform) -> Array:
    """The pixels (256, 3) of every luma without chroma."""
    planes = Planes(np.arange(256, dtype=np.uint8)[None], *(np.full((1, 256), c, np.uint8) for c in NEUTRAL[1:]))
    return np.asarray(planes_to_rgb(planes, transform._replace(mono=False))[0])


def rgb_to_ycc(rgb: Array, tone: ToneCurve) -> tuple[Array, int]:
    """(H, W, 3) uint8, uint16 or floats to full-size planes (3, H, W), and the count of pixels clamped."""
    [planes] = allocate([(3, *rgb.shape[:2])])
    to_ycc = np.linalg.inv(tone.matrix)
    if rgb.dtype == np.uint8:
        terms = _unshaped(tone, 255).T[:, :, None] * to_ycc.T[:, None, :]
        terms[0] += NEUTRAL + 0.5
        return planes, kernels.active.from_rgb(np.ascontiguousarray(rgb), _as_fixed(terms, 3), planes)
    outside = 0
    for rows, codes in _display_codes(rgb, tone):
        rounded, clamped = round_ycc(codes @ to_ycc.T + NEUTRAL)
        planes[:, rows] = np.moveaxis(rounded, 2, 0)
        outside += int(np.count_nonzero(clamped))
    return planes, outside


def fitted_luma(rgb: Array, tone: ToneCurve, c1: Array, c2: Array, threads: int = 1) -> Array:
    """The luma that, with this full-size chroma, gives the display codes closest to those of the pixels.

    It is their projection on the direction in which luma moves a colour, less what the chroma adds in that direction.
    """
    direction = tone.matrix[:, 0]
    projection = direction / (direction @ direction)
    of_chroma = -(projection @ tone.matrix[:, 1:])[:, None] * (np.arange(256) - NEUTRAL[1:, None])
    luma = np.empty(c1.shape, np.uint8)
    if rgb.dtype == np.uint8:
        terms = np.vstack([_unshaped(tone, 255).T * projection[:, None], of_chroma])
        terms[0] += 0.5
        fixed = _as_fixed(terms, 5)

        def fit(first: int, last: int) -> None:
            rows = slice(first, last)
            kernels.active.fit_luma(np.ascontiguousarray(rgb[rows]), fixed, c1[rows], c2[rows], luma[rows])

        split_rows(fit, len(luma), threads)
        return luma
    for rows, codes in _display_codes(rgb, tone):
        luma[rows] = np.clip(codes @ projection + of_chroma[0, c1[rows]] + of_chroma[1, c2[rows]] + 0.5, 0, 255)
    return luma


def _as_fixed(terms: Array, count: int) -> Array:
    """Terms in the kernels' fixed point, limited so that `count` of them can be added in 32 bits."""
    most = 2040 // count
    return np.ascontiguousarray(np.rint(np.clip(terms, -most, most) * ONE), np.int32)


def _display_codes(rgb: Array, tone: ToneCurve) -> Iterator[tuple[slice, Array]]:
    """Each band of a picture of uint16 or floats, with the display codes that the tone would show as its pixels."""
    table = _unshaped(tone, 65535) if rgb.dtype == np.uint16 else None
    for top in range(0, len(rgb), _BAND):
        band = rgb[top : top + _BAND]
        yield (
            slice(top, top + _BAND),
            tone.unshape(band.astype(np.float64)) if table is None else table[band, np.arange(3)],
        )


def _unshaped(tone: ToneCurve, top: int) -> Array:
    """The display code of every integer value, for each channel."""
    return tone.unshape(np.repeat(np.arange(top + 1)[:, None] / top, 3, axis=1))
