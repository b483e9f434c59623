"""Lanczos resizing, at any depth. Bytes come out as they do from Pillow, but sooner, and a band at a time."""

import math

import numpy as np

from ..core.arrays import Array, Canvas
from ..kernels.filtering import Filter
from ..kernels.threads import parallel_map

_LOBES = 3
_BAND = 144  # rows that are filtered across together, so that they stay in the cache
_TILE = 16  # rows that are transposed at once; a band of any other height ends in a slow part
_Box = tuple[float, float, float, float]


def resized(pixels: Array, size: tuple[int, int], box: _Box | None = None, threads: int = 1) -> Array:
    """The pixels, or a (left, top, right, bottom) of them, at another (width, height)."""
    if box is None and size == pixels.shape[1::-1]:
        return pixels
    if pixels.dtype != np.uint8:
        return _resized_as_floats(pixels, size, box)
    canvas = Canvas(pixels.shape[1], len(pixels), pixels.dtype, lambda first, last, _: pixels[first:last])
    return _resized_bytes(canvas, size, box).draw(0, size[1], threads)


def resized_canvas(canvas: Canvas, size: tuple[int, int], threads: int) -> Canvas:
    """A canvas at another (width, height)."""
    if size == (canvas.width, canvas.height):
        return canvas
    if canvas.dtype == np.uint8:
        return _resized_bytes(canvas, size, None)
    pixels = _resized_as_floats(canvas.draw(0, canvas.height, threads), size, None)
    return Canvas(*size, canvas.dtype, lambda first, last, _: pixels[first:last])


def _resized_bytes(canvas: Canvas, size: tuple[int, int], box: _Box | None) -> Canvas:
    left, top, right, bottom = box or (0, 0, canvas.width, canvas.height)
    horizontal, vertical = _lanczos(canvas.width, left, right, size[0]), _lanczos(canvas.height, top, bottom, size[1])

    def draw(first: int, last: int, threads: int) -> Array:
        part, rows = vertical.part(first, last)
        rows = range(rows.start, min(rows.stop + -len(rows) % _TILE, canvas.height))

        def narrowed(start: int) -> Array:
            return horizontal.across(canvas.draw(start, min(start + _BAND, rows.stop), 1))

        return part.down(np.concatenate(parallel_map(narrowed, rows[::_BAND], threads)))

    return Canvas(*size, canvas.dtype, draw)


def _lanczos(length: int, start: float, stop: float, count: int) -> Filter:
    """The filter that makes `count` samples of the stretch from `start` to `stop` of `length` samples."""
    step = (stop - start) / count
    spread = max(step, 1)
    centres = start + (np.arange(count) + 0.5) * step
    taps = min(math.ceil(2 * _LOBES * spread), length)
    starts = np.clip(np.floor(centres - _LOBES * spread + 0.5), 0, length - taps)
    distances = (starts[:, None] + np.arange(taps) + 0.5 - centres[:, None]) / spread
    weights = np.where(np.abs(distances) < _LOBES, np.sinc(distances) * np.sinc(distances / _LOBES), 0)
    return Filter.of(starts, weights / weights.sum(axis=1, keepdims=True))


def _resized_as_floats(pixels: Array, size: tuple[int, int], box: _Box | None) -> Array:
    from PIL import Image  # noqa: PLC0415 - not in photocd.html

    out = np.empty((size[1], size[0], 3), pixels.dtype)
    for channel in range(3):
        samples = pixels[..., channel].astype(np.float32)
        plane = np.asarray(Image.fromarray(samples).resize(size, Image.Resampling.LANCZOS, box))
        # The filter's ringing must not invent values, least of all negative light beside a highlight.
        plane = np.clip(plane, samples.min(), samples.max())
        out[..., channel] = plane if pixels.dtype.kind == "f" else np.rint(plane)
    return out
