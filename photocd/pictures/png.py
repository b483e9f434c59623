"""What Pillow leaves out of PNG: colour at 16 bits, and the colour space."""

import struct
import zlib
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from ..core.arrays import Array
from .stated_spaces import Stated, from_code_points, from_measures
from .tags import Tags

EFFORT = 3  # beyond this, grainy film takes several times as long and hardly shrinks
_INCH = 0.0254
_DEPTH_AT = 24


def deep_pixels(data: bytes) -> Array | None:
    if data[_DEPTH_AT] != 16:
        return None
    import imagecodecs

    return imagecodecs.png_decode(data)


def coded_space(data: bytes) -> Stated | None:
    """From cICP, which outranks even a profile."""
    at = 8
    while (kind := data[at + 4 : at + 8]) not in (b"IDAT", b""):
        size = int.from_bytes(data[at : at + 4])
        if (kind, size) == (b"cICP", 4):
            primaries, transfer, _, full_range = data[at + 8 : at + 12]
            return from_code_points(primaries, transfer, bool(full_range))
        at += 12 + size
    return None


def measured_space(info: Mapping[Any, Any]) -> Stated | None:
    """From sRGB, or else gAMA and cHRM, as Pillow gives them."""
    if "srgb" in info:
        return Stated()
    if "gamma" not in info and "chromaticity" not in info:
        return None
    gamma = info.get("gamma")
    return from_measures(info.get("chromaticity"), gamma and 1 / gamma)


def save(file: IO[bytes], pixels: Array, tags: Tags) -> None:
    def chunk(kind: bytes, data: bytes) -> None:
        file.write(len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4))

    file.write(b"\x89PNG\r\n\x1a\n")
    chunk(b"IHDR", struct.pack(">IIBB3x", pixels.shape[1], len(pixels), 16, 2))
    chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(tags.profile))
    chunk(b"pHYs", round(tags.dpi / _INCH).to_bytes(4) * 2 + b"\1")
    chunk(b"eXIf", tags.exif().removeprefix(b"Exif\0\0"))
    compressor = zlib.compressobj(EFFORT)
    for top in range(0, len(pixels), 64):
        rows = pixels[top : top + 64].astype(">u2").view(np.uint8).reshape(-1, 6 * pixels.shape[1])
        # Filter 1 stores each byte less the same byte of the pixel before.
        filtered = np.hstack([np.ones((len(rows), 1), np.uint8), rows[:, :6], rows[:, 6:] - rows[:, :-6]])
        if data := compressor.compress(filtered.tobytes()):
            chunk(b"IDAT", data)
    chunk(b"IDAT", compressor.flush())
    chunk(b"IEND", b"")
