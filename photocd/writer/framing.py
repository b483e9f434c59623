"""Fits a picture of any size and shape to a level's frame."""

from typing import Literal, get_args

import numpy as np

from ..core.arrays import Array
from ..pictures.resizing import resized

Fit = Literal["pad", "crop", "stretch"]
FITS = get_args(Fit)


def framed(pixels: Array, size: tuple[int, int], fit: Fit) -> Array:
    """(H, W, 3) pixels scaled to `size` with Lanczos, centred. Padding is black."""
    height, width = pixels.shape[:2]
    box = (0.0, 0.0, float(width), float(height))
    scaled = size
    if fit == "pad":
        scale = min(size[0] / width, size[1] / height)
        scaled = max(1, round(width * scale)), max(1, round(height * scale))
    elif fit == "crop":
        kept_width, kept_height = (min(width, height * size[0] / size[1]), min(height, width * size[1] / size[0]))
        spare_width, spare_height = width - kept_width, height - kept_height
        box = (spare_width / 2, spare_height / 2, (width + kept_width) / 2, (height + kept_height) / 2)
    if (round(box[2] - box[0]), round(box[3] - box[1])) == scaled:
        # Already to scale: resampling by half a pixel would only blur it.
        pixels = pixels[int(box[1]) :, int(box[0]) :][: scaled[1], : scaled[0]]
    else:
        pixels = resized(pixels, scaled, box)
    if scaled == size:
        return pixels
    frame = np.zeros((size[1], size[0], 3), pixels.dtype)
    frame[(size[1] - scaled[1]) // 2 :, (size[0] - scaled[0]) // 2 :][: scaled[1], : scaled[0]] = pixels
    return frame
