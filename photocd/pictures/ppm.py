"""PPM at 16 bits, of which Pillow keeps 8."""

from typing import IO, Any

import numpy as np

from ..core.arrays import Canvas
from .picture import Picture
from .tags import SaveOptions, Tags


def load(name: str, image: Any, file: IO[bytes]) -> Picture | None:
    """A 16-bit PPM as a picture, or None for any other file."""
    if (image.format, image.mode) != ("PPM", "RGB") or image.tile[0].codec_name != "ppm":
        return None
    if (top := image.tile[0].args[-1]) <= 255:
        return None
    file.seek(image.tile[0].offset)
    samples = np.frombuffer(file.read(6 * image.width * image.height), ">u2").reshape(image.height, image.width, 3)
    return Picture(name, np.asarray(np.rint(np.minimum(samples, top) * (65535 / top)), np.uint16))


def save(file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions) -> None:
    file.write(b"P6\n%d %d\n65535\n" % (canvas.width, canvas.height))
    file.write(canvas.draw(0, canvas.height, options.threads).astype(">u2").data)
