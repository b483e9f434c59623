"""The synthetic pictures behind the screenshots, in scene-linear Rec. 709."""

import numpy as np

from photocd.conformance.chart import mix
from photocd.core.arrays import Array

#: The sky above and at the horizon, the nearest hills, and the sun.
_HOURS = (
    ((0.07, 0.2, 0.55), (0.5, 0.66, 0.8), (0.015, 0.06, 0.02), (0.9, 0.85, 0.7)),
    ((0.05, 0.06, 0.18), (0.95, 0.34, 0.1), (0.012, 0.008, 0.02), (1.2, 0.7, 0.25)),
    ((0.16, 0.26, 0.34), (0.7, 0.66, 0.5), (0.012, 0.04, 0.035), (0.8, 0.65, 0.4)),
    ((0.06, 0.22, 0.42), (0.8, 0.6, 0.36), (0.2, 0.05, 0.015), (0.9, 0.8, 0.5)),
    ((0.03, 0.05, 0.17), (0.55, 0.28, 0.33), (0.006, 0.012, 0.04), (0.9, 0.6, 0.45)),
)


def landscape(width: int, height: int, seed: int) -> Array:
    """Ranges of hills in haze, under clouds and a low sun. Every other one has a lake."""
    random = np.random.default_rng(seed)
    zenith, horizon, land, sun = _HOURS[seed % len(_HOURS)]
    x, y = np.meshgrid(np.arange(width) / height, np.arange(height) / height)

    def ridge(along: Array) -> Array:
        shifts = random.uniform(0, 99, 8)
        return np.asarray(
            sum(
                np.interp(along * 2**n + shifts[n], np.arange(2048), random.random(2048) - 0.5) / 2**n for n in range(8)
            )
        )

    shore = 0.68 if seed % 2 else 1.0
    from_sun = np.hypot(x - random.uniform(0.2, 0.8) * width / height, y - shore * random.uniform(0.25, 0.42))
    light = mix(zenith, horizon, np.clip(y / (0.55 * shore), 0, 1) ** 1.6)
    light = mix(light, horizon, np.clip(1.2 * ridge(7 * y + 0.5 * np.sin(2 * x + seed)), 0, 1) ** 2)
    light += np.multiply(
        sun, (0.5 * np.exp(-from_sun / 0.09) + 0.7 * np.clip((0.03 - from_sun) * height, 0, 1))[..., None]
    )
    haze = np.add(zenith, horizon) / 2.4
    for far in np.linspace(1, 0, 5):
        below = y - shore * (0.88 - 0.38 * far + (0.1 + 0.1 * far) * ridge(2.2 * x[0]))
        mist = 0.7 * far**1.8 + 0.25 * far * np.clip(below * 6, 0, 1)
        cover = np.clip(below * height, 0, 1)[..., None]
        light = light * (1 - cover) + mix(land, haze, mist) * cover
    first = round(shore * height)
    rows = np.arange(height - first)
    mirrored = np.clip(first - 1 - rows * 1.6 + random.normal(size=len(rows)) * rows / 30, 0, first - 1).astype(int)
    light[first:] = 0.6 * light[mirrored] + 0.06 * haze
    return light.astype(np.float32)
