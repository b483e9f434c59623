"""PNG at 16 bits, which Pillow does not write in colour."""

import struct
import zlib
from typing import IO

import numpy as np

from ..core.arrays import Array
from .tags import Tags

EFFORT = 3  # beyond this, grainy film takes several times as long and hardly shrinks
_INCH = 0.0254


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
