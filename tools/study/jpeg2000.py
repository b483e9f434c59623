"""Han, Tao, Cooper and Tastl: colour transforms ahead of JPEG 2000."""

import io

import numpy as np
from PIL import Image

from photocd.core.arrays import Array

from . import spaces

RATES = (0.25, 0.5, 1.0)
SPACES = ("RGB", "YCbCr", "CIELAB", "CIELUV", "KLT", "PhotoYCC")


def through_jpeg2000(codes: Array, rate: float) -> tuple[Array, float]:
    """The components as decoded, and the bits a pixel that they took together."""
    options = {"irreversible": True, "mct": 0, "no_jp2": True, "quality_mode": "rates", "quality_layers": [24 / rate]}
    Image.fromarray(codes).save(file := io.BytesIO(), "JPEG2000", **options)
    with Image.open(file) as decoded:
        return np.asarray(decoded), 8 * len(file.getvalue()) / (codes.size // 3)


def measure(rgb: Array) -> Array:
    """[space, rate, (RMS error in 8-bit RGB, mean colour difference, bits a pixel)]. The last rate is no coding."""
    xyz = spaces.SRGB.inverse(rgb / 255)
    klt = spaces.SRGB.then(spaces.klt(rgb / 255))
    results = np.empty((len(SPACES), len(RATES) + 1, 3))
    for row, space in zip(
        results, (spaces.SRGB, spaces.YCBCR, spaces.CIELAB, spaces.CIELUV, klt, spaces.PHOTOYCC), strict=True
    ):
        codes, restore = spaces.as_bytes(space.forward(xyz))
        for index, (decoded, rate) in enumerate([*(through_jpeg2000(codes, rate) for rate in RATES), (codes, 24)]):
            shown = np.clip(spaces.SRGB.forward(space.inverse(restore(decoded))), 0, 1)
            difference = spaces.xyz_difference(xyz, spaces.SRGB.inverse(shown))
            row[index] = np.sqrt(np.mean(np.square(255 * shown - rgb))), difference.mean(), rate
    return results
