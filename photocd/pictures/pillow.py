"""Every format that Pillow reads or writes well enough."""

import io
import sys
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
from PIL import ExifTags, Image

from ..core.arrays import Array
from .picture import Picture, check_size, from_array, upright

_OTHER_BYTE = {";16B": ";16L", ";16L": ";16B", ";16N": ";16B" if sys.byteorder == "little" else ";16L"}


def load(name: str, image: Image.Image, file: IO[bytes] | None) -> Picture:
    check_size(name, *image.size)
    pixels = _sixteen_bits(image, file) if file else None
    image.load()
    profile, orientation = image.info.get("icc_profile") or None, image.getexif().get(ExifTags.Base.Orientation)
    if image.mode in ("CMYK", "LAB"):
        return Picture(name, upright(np.asarray(image), orientation), profile, mode=image.mode)
    if pixels is None:
        wanted = "RGBA" if image.has_transparency_data else "RGB"
        if image.mode not in ("F", wanted) and not image.mode.startswith("I"):
            image = (image.convert("LA") if image.mode == "La" else image).convert(wanted)
        pixels = np.asarray(image)
        if image.mode == "I" and pixels.size and 0 <= pixels.min() <= pixels.max() <= 65535:
            pixels = pixels.astype(np.uint16)
    return from_array(name, upright(pixels, orientation))._replace(profile=profile)


def _sixteen_bits(image: Any, file: IO[bytes]) -> Array | None:
    """Colour at 16 bits, of which Pillow alone keeps 8; None for any other picture."""
    if image.format not in ("PNG", "TIFF") or image.mode not in ("RGB", "RGBA") or not image.tile:
        return None
    raw_mode = arguments if isinstance(arguments := image.tile[0].args, str) else arguments[0]
    if raw_mode[:-4] not in ("RGB", "RGBA", "RGBX", "LA") or raw_mode[-4:] not in _OTHER_BYTE:
        return None
    # Decoding again as if the bytes were in the other order yields the low ones.
    other = "RGBA" if raw_mode == "LA;16B" else raw_mode[:-4] + _OTHER_BYTE[raw_mode[-4:]]
    again: Any = Image.open(file)
    again.tile = [t._replace(args=other if isinstance(t.args, str) else (other, *t.args[1:])) for t in again.tile]
    low = np.asarray(again)[..., [1, 1, 1, 3] if raw_mode == "LA;16B" else slice(None)]
    return np.asarray(np.asarray(image).astype(np.uint16) << 8 | low)


def save(file: IO[bytes], pixels: Array, format_name: str, **options: Any) -> None:
    """Bytes: grey, RGB, or RGB with a fourth that is ignored."""
    mode = "L" if pixels.ndim == 2 else "RGBX" if pixels.shape[2] == 4 else "RGB"
    image = Image.frombuffer(mode, (pixels.shape[1], len(pixels)), pixels, "raw", mode, 0, 1)
    # Given a descriptor, Pillow writes to it directly, and misses the short write of a disk that fills up.
    methods = {name: getattr(file, name) for name in ("write", "read", "seek", "tell", "flush")}
    without_descriptor: Any = SimpleNamespace(**methods, fileno=io.BytesIO().fileno)
    image.save(without_descriptor, format_name, **options)
