"""Every format that Pillow reads or writes well enough."""

import contextlib
import io
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
from PIL import Image
from PIL.ExifTags import Base

from ..core.arrays import Array
from . import avif, png_reading
from .photo_tags import read_photo_tags
from .picture import Picture, from_array, upright
from .stated_spaces import Stated, from_exif

#: These find in a file what Pillow leaves out.
_QUIRKS = {"PNG": png_reading, "AVIF": avif}


def load(name: str, image: Image.Image, file: IO[bytes] | None) -> Picture:
    """A Pillow image as a Picture. Without a file, the image is the caller's, who may have changed its pixels."""
    quirks = _QUIRKS.get(image.format or "")
    data = _whole_file(image, file) if quirks else b""
    image.load()
    pixels = quirks.deep_pixels(data) if quirks and file else None
    orientation = image.getexif().get(Base.Orientation)
    if image.mode == "CMYK":
        picture = Picture(name, upright(np.asarray(image), orientation), mode="CMYK")
    elif image.mode == "LAB":
        light, a, b = (np.asarray(band, np.float32) for band in image.split())
        picture = Picture(name, upright(np.dstack([light / 2.55, a - 128, b - 128]), orientation), mode="LAB")
    else:
        picture = from_array(name, upright(_pixels(image) if pixels is None else pixels, orientation))
    profile, notes = _stated_space(image, data)
    return picture._replace(profile=profile, notes=notes, tags=read_photo_tags(image.getexif))


def _whole_file(image: Any, file: IO[bytes] | None) -> bytes:
    """The bytes of the image's file, or no bytes if Pillow has closed it."""
    with contextlib.suppress(OSError, ValueError):
        if file := file or image.fp:
            file.seek(0)
            return file.read()
        return Path(image.filename).read_bytes()
    return b""


def _pixels(image: Image.Image) -> Array:
    wanted = "RGBA" if image.has_transparency_data else "RGB"
    if image.mode not in ("F", wanted) and not image.mode.startswith("I"):
        image = (image.convert("LA") if image.mode == "La" else image).convert(wanted)
    pixels = np.asarray(image)
    if image.mode == "I" and pixels.size and 0 <= pixels.min() <= pixels.max() <= 65535:
        return pixels.astype(np.uint16)
    return pixels


def _stated_space(image: Image.Image, data: bytes) -> Stated:
    """The colour space that the file states.

    Where a file says it in several ways, the standards rank them like this.
    """
    profile = image.info.get("icc_profile")
    if image.format == "PNG" and (stated := png_reading.coded_space(data)):
        return stated
    if profile or image.mode in ("CMYK", "LAB"):
        return Stated(profile or None)
    stated = avif.stated_space(data) if image.format == "AVIF" else png_reading.measured_space(image.info)
    return stated or from_exif(image.getexif(), 1.0 if image.mode == "F" else None)


def as_image(picture: Array | Image.Image) -> Image.Image:
    """An array must hold bytes, grey or RGB."""
    if isinstance(picture, Image.Image):
        return picture
    mode = "L" if picture.ndim == 2 else "RGB"
    return Image.frombuffer(mode, (picture.shape[1], len(picture)), picture, "raw", mode, 0, 1)


def save(file: IO[bytes], picture: Array | Image.Image, format_name: str, **options: Any) -> None:
    # Given a descriptor, Pillow writes to it directly, and misses the short write of a disk that fills up.
    methods = {name: getattr(file, name) for name in ("write", "read", "seek", "tell", "flush")}
    without_descriptor: Any = SimpleNamespace(**methods, fileno=io.BytesIO().fileno)
    as_image(picture).save(without_descriptor, format_name, **options)
