"""What Pillow leaves out of PNG: colour at 16 bits, and the colour space."""

from collections.abc import Mapping
from typing import Any

import imagecodecs

from ..core.arrays import Array
from .stated_spaces import Stated, from_code_points, from_measures

_DEPTH_AT = 24


def deep_pixels(data: bytes) -> Array | None:
    if data[_DEPTH_AT] != 16:
        return None
    return imagecodecs.png_decode(data)


def coded_space(data: bytes) -> Stated | None:
    """The space that cICP states, which outranks even a profile."""
    at = 8
    while (kind := data[at + 4 : at + 8]) not in (b"IDAT", b""):
        size = int.from_bytes(data[at : at + 4])
        if (kind, size) == (b"cICP", 4):
            primaries, transfer, _, full_range = data[at + 8 : at + 12]
            return from_code_points(primaries, transfer, bool(full_range))
        at += 12 + size
    return None


def measured_space(info: Mapping[Any, Any]) -> Stated | None:
    """The space that sRGB states, or else gAMA and cHRM, as Pillow gives them."""
    if "srgb" in info:
        return Stated()
    if "gamma" not in info and "chromaticity" not in info:
        return None
    gamma = info.get("gamma")
    return from_measures(info.get("chromaticity"), gamma and 1 / gamma)
