"""What Pillow leaves out of an AVIF: its nclx colour space, and the bits beyond 8."""

import struct

import imagecodecs
import numpy as np

from ..core.arrays import Array
from .avif_boxes import main_properties
from .picture import full_scale
from .stated_spaces import Stated, from_code_points


def stated_space(data: bytes) -> Stated | None:
    for kind, body in main_properties(data):
        if kind == b"colr" and bytes(body[:4]) == b"nclx":
            primaries, transfer = struct.unpack_from(">HH", body, 4)
            return from_code_points(primaries, transfer)  # the decoder has seen to the matrix and the range
    return None


def deep_pixels(data: bytes) -> Array | None:
    bits = next((body[5] for kind, body in main_properties(data) if kind == b"pixi"), 8)
    if bits <= 8:
        return None
    pixels = imagecodecs.avif_decode(data, 0)
    return full_scale(pixels, bits) if pixels.dtype == np.uint16 else None
