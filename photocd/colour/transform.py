"""A colour transform, and the tables that it becomes for the kernels."""

import functools
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..kernels.tetrahedra import blend
from .correction import UNCORRECTED, Correction
from .difference import REC709_TO_XYZ
from .equations import NEUTRAL, srgb_decode
from .spaces import SRGB, Space
from .tones import ToneCurve, from_light, to_light

ONE = 1 << 20  # the kernels' fixed point
LOWEST_CODE = -384  # curves span 1024 display codes from here, which covers every PhotoYCC triple
_POINTS_PER_CODE = 16
_LUMA_WEIGHTS = (0.299, 0.587, 0.114)
_STEPS = 1024 * _POINTS_PER_CODE
_CELLS_FOR_LIGHT = 64  # with fewer, blending light strays visibly from blending the signal


class ColourTransform(NamedTuple):
    """Everything that decides the RGB value of a PhotoYCC triple."""

    tone: ToneCurve
    dtype: np.dtype[np.generic]
    correction: Correction = UNCORRECTED
    space: Space = SRGB
    mono: bool = False
    saturation: float = 1

    @property
    def mixes_channels(self) -> bool:
        return self.space != SRGB or self.saturation != 1

    def mixing(self) -> Array:
        """The matrix from the tone's light to the output's: the saturation, and then the change of space."""
        saturated = self.saturation * np.eye(3) + (1 - self.saturation) * REC709_TO_XYZ[1]
        return np.asarray(self.space.from_rec709 @ saturated)

    def shape(self, codes: Array) -> Array:
        """Display codes (..., 3), or (..., 1) for all channels, through the correction and the tone's curve."""
        if self.correction != UNCORRECTED:
            codes = from_light(self.correction.apply(to_light(codes)))
        return self.tone.shape(codes)

    def evaluate(self, ycc: Array) -> Array:
        """The output for PhotoYCC codes (..., 3), which may be fractional, in double precision and without tables.

        The values are in the dtype's range, but not rounded.
        """
        if self.mono:
            greys = self._replace(mono=False).evaluate(ycc * (1, 0, 0) + NEUTRAL)
            return np.repeat((greys @ _LUMA_WEIGHTS)[..., None], 3, axis=-1)
        tone = self.tone
        values = self.shape((ycc - NEUTRAL) @ tone.matrix.T)
        if tone.nodes is not None:
            values = blend(tone.nodes, list(values.reshape(-1, 3).T)).reshape(ycc.shape)
        if tone.floating:
            values = values @ self.mixing().T if self.mixes_channels else values
        elif tone.linear or self.mixes_channels:
            light = values if tone.linear else srgb_decode(values)
            values = self.space.encode(np.clip(light @ self.mixing().T, 0, 1))
        return self.scaled(values)

    def scaled(self, values: Array) -> Array:
        """Values of full scale 1 in the dtype's range, but not rounded."""
        if self.dtype.kind == "f":
            return np.clip(values, 0, 1) if self.tone.clamped else values
        return np.asarray(np.clip(values, 0, 1) * (256**self.dtype.itemsize - 1))


class Tables(NamedTuple):
    """The tables of a colour transform, in the form that the kernel `to_rgb` takes."""

    matrix: Array
    shapers: Array
    nodes: Array
    curves: Array


_NO_GRID = (np.empty((0, 0), np.float32), np.empty((0, 0, 0, 0), np.float32))


@functools.lru_cache(maxsize=16)
def tables_for(transform: ColourTransform) -> Tables:
    """The tables of a colour transform, without its `mono`, which `grey_tables` adds."""
    matrix = _fixed(transform.tone.matrix)
    if transform.tone.nodes is not None or transform.mixes_channels:
        return Tables(matrix, *_with_grid(transform))
    codes = _points(transform.dtype) / _POINTS_PER_CODE + LOWEST_CODE
    codes[-LOWEST_CODE * _POINTS_PER_CODE] = 0  # black stays black
    return Tables(matrix, *_NO_GRID, _as_curves(transform.scaled(transform.shape(codes[:, None])), transform.dtype))


def grey_tables(greys: Array) -> Tables:
    """Tables that ignore chroma, from the pixels (256, 3) that each luma is to have before their colour is lost."""
    codes = np.arange(_STEPS + 1) / _POINTS_PER_CODE + LOWEST_CODE
    curve = np.interp(codes, np.arange(256), greys @ _LUMA_WEIGHTS)
    return Tables(_fixed(np.array([[1, 0, 0]] * 3)), *_NO_GRID, _as_curves(curve[:, None], greys.dtype))


def _fixed(matrix: Array) -> Array:
    weights = np.rint(matrix * ONE)
    # The offset comes from the rounded weights, so that greys stay exactly grey.
    offsets = -LOWEST_CODE * ONE - weights @ NEUTRAL
    return np.column_stack([weights, offsets]).astype(np.int64).astype(np.uint32)


def _points(dtype: np.dtype[np.generic]) -> Array:
    """The places at which a curve is sampled. For bytes, which are not interpolated, each is the middle of its step."""
    return np.arange(_STEPS + 1) + (0.5 if dtype == np.uint8 else 0.0)


def _as_curves(values: Array, dtype: np.dtype[np.generic]) -> Array:
    curves = np.broadcast_to(values.T, (3, _STEPS + 1))
    return (
        np.ascontiguousarray(curves + 0.5, np.uint8) if dtype == np.uint8 else np.ascontiguousarray(curves, np.float32)
    )


def _with_grid(transform: ColourTransform) -> tuple[Array, Array, Array]:
    """Shapers, nodes and curves. Channels are mixed in the nodes, which then hold light."""
    tone, space, floats = transform.tone, transform.space, np.dtype(np.float32)
    shaped = transform.shape(_points(floats)[:, None] / _POINTS_PER_CODE + LOWEST_CODE)
    nodes, is_light = tone.nodes, tone.linear or transform.mixes_channels
    if nodes is None:
        # One cell holds a matrix exactly, within it and beyond.
        nodes, shaped = _coordinates(2), shaped if tone.linear or tone.floating else srgb_decode(shaped)
    elif is_light and not tone.linear:
        parts = -(-_CELLS_FOR_LIGHT // (len(nodes) - 1))
        finer = _coordinates((len(nodes) - 1) * parts + 1) / parts
        nodes, shaped = srgb_decode(blend(nodes, list(np.moveaxis(finer, -1, 0)))), shaped * parts
    if is_light:
        nodes = nodes @ transform.mixing().T
    is_encoded = is_light and not tone.floating
    # The kernels hold the table's values to 0-1, so that must span whatever floats are to keep.
    low, high = 0.0, 1.0
    if transform.dtype.kind == "f" and not is_encoded:
        reached = shaped if tone.nodes is None else nodes
        if tone.nodes is None and transform.saturation > 1:
            reached = np.array([-1, 1]) * np.abs(shaped).max() * (2 * transform.saturation - 1)
        low, high = min(low, reached.min()), max(high, reached.max())
    padded = np.zeros((*nodes.shape[:3], 4), np.float32)
    padded[..., :3] = (nodes - low) / (high - low)
    values = low + (high - low) * (_points(transform.dtype)[:, None] / _STEPS) ** 2
    return (
        _as_curves(shaped, floats),
        padded,
        _as_curves(transform.scaled(space.encode(values) if is_encoded else values), transform.dtype),
    )


def _coordinates(side: int) -> Array:
    """A table whose every node holds its own place."""
    return np.moveaxis(np.indices((side,) * 3, float)[::-1], 0, -1)
