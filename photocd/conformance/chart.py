"""A synthetic test chart, in scene-linear Rec. 709."""

import numpy as np

from ..colour.ycc import encode_ycc
from ..core.arrays import Array, Planes
from ..core.levels import Level
from ..imagepac.pyramid import doubled, subsampled

#: Everyday colours; then colours outside Rec. 709, which have a negative channel, and colours above white.
PATCHES = np.array(
    [
        [(0.45, 0.05, 0.04), (0.7, 0.25, 0.03), (0.8, 0.6, 0.03), (0.07, 0.3, 0.07),
         (0.02, 0.3, 0.45), (0.04, 0.06, 0.35), (0.45, 0.08, 0.3), (0.55, 0.32, 0.23)],
        [(0.8, -0.02, 0.01), (-0.05, 0.5, 0.03), (-0.06, 0.4, 0.5), (0.03, -0.01, 0.7),
         (1.7, 1.3, 1.1), (1.9, 1.8, 0.9), (1.1, 1.7, 1.3), (1.2, 1.5, 1.9)],
    ]
)  # fmt: skip


def chart(width: int, height: int) -> Array:
    """Clouds and a sun brighter than white, over colour patches and a grey ramp from black to twice white."""
    x, y = np.meshgrid(np.arange(width, dtype=np.float32) / width, np.arange(height, dtype=np.float32) / height)
    light = mix((0.16, 0.33, 0.8), (0.7, 0.8, 0.95), y / 0.6)
    light = mix(light, (1.5, 1.42, 1.25), np.exp(-np.square(np.hypot(1.5 * (x - 0.8), y - 0.16) / 0.15)))
    light[np.hypot(1.5 * (x - 0.8), y - 0.16) < 0.05] = 1.95, 1.9, 1.8
    for left, top, radius in ((0.27, 0.2, 0.11), (0.17, 0.27, 0.08), (0.38, 0.26, 0.09), (0.28, 0.3, 0.09),
                              (0.6, 0.37, 0.055), (0.66, 0.39, 0.045)):  # fmt: skip
        inside = np.hypot(1.5 * (x - left), y - top) < radius
        light[inside] = (1.42 + 0.36 * ((x - left) - (y - top)) / radius)[inside, None]
    light[y > 0.52 + 0.03 * np.sin(9 * x) + 0.015 * np.sin(23 * x)] = 0.03, 0.07, 0.04
    for row, patches in enumerate(PATCHES):
        for column, colour in enumerate(patches):
            light[(np.abs(8 * x - column - 0.5) < 0.42) & (np.abs(y - 0.66 - 0.13 * row) < 0.055)] = colour
    light[y > 0.87] = (2 * np.square(np.floor(16 * x) / 15))[y > 0.87, None]
    return light


def chart_planes(level: Level) -> Planes:
    """The chart, with bands of fine lines in luma and chroma that only the top level's residuals can show."""
    width, height = level.size
    bands = np.array_split(chart(width, height), 64)
    y, c1, c2 = np.moveaxis(np.concatenate([encode_ycc(band) for band in bands]), 2, 0).copy()
    y[2 * height // 5 : height // 2, ::2] //= 2
    chroma = [subsampled(plane) for plane in (c1, c2)]
    for plane in chroma:
        plane[: height // 24, np.arange(width // 2) % 6 < 3] -= 20
    return Planes(y, *([doubled(subsampled(plane)) for plane in chroma] if level is Level.X4_BASE else chroma))


def mix(first: Array | tuple[float, ...], second: Array | tuple[float, ...], share: Array) -> Array:
    return np.asarray(np.multiply(first, 1 - share[..., None]) + np.multiply(second, share[..., None]), np.float32)
