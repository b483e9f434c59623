"""Lanczos resizing, at any depth."""

import numpy as np

from ..core.arrays import Array


def resized(pixels: Array, size: tuple[int, int], box: tuple[float, float, float, float] | None = None) -> Array:
    from PIL import Image  # noqa: PLC0415 - not in photocd.html

    if pixels.dtype == np.uint8:
        return np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS, box))
    out = np.empty((size[1], size[0], 3), pixels.dtype)
    for channel in range(3):
        samples = pixels[..., channel].astype(np.float32)
        plane = np.asarray(Image.fromarray(samples).resize(size, Image.Resampling.LANCZOS, box))
        # The filter's ringing must not invent values, least of all negative light beside a highlight.
        plane = np.clip(plane, samples.min(), samples.max())
        out[..., channel] = plane if pixels.dtype.kind == "f" else np.rint(plane)
    return out
