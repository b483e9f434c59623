"""TIFF, through tifffile, since Pillow keeps only 8 bits of a colour."""

from typing import IO

import numpy as np
from PIL.ExifTags import Base

from ..core.arrays import Array
from .picture import Picture, check_size, from_array, upright
from .tags import Tags

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def load(name: str, file: IO[bytes]) -> Picture | None:
    """None for what Pillow reads as well or better."""
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        plain = page.photometric in (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.RGB)
        if page.dtype is None or page.dtype.itemsize == 1 or not plain:
            return None
        if page.dtype.kind != "f" and page.compression not in tifffile.TIFF.DECOMPRESSORS:
            return None
        check_size(name, page.imagewidth, page.imagelength * page.imagedepth * -(-page.samplesperpixel // 4))
        pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray()
        if pixels.dtype == np.uint32:
            pixels = (pixels >> 16).astype(np.uint16)
        elif pixels.dtype == np.uint16 and page.bitspersample < 16:
            pixels = np.rint(pixels * (65535 / (2**page.bitspersample - 1))).astype(np.uint16)
        picture = from_array(name, upright(pixels, page.tags.valueof("Orientation")))
        extra = page.extrasamples[0] if page.extrasamples else None
        if extra == tifffile.EXTRASAMPLE.UNSPECIFIED:
            picture = picture._replace(alpha=None)
        elif extra == tifffile.EXTRASAMPLE.ASSOCALPHA and picture.alpha is not None:
            straight = picture.pixels / np.maximum(picture.alpha, 1e-6)[..., None]
            straight = straight if pixels.dtype.kind == "f" else np.clip(np.rint(straight), 0, 65535)
            picture = picture._replace(pixels=straight.astype(picture.pixels.dtype))
        return picture._replace(profile=page.tags.valueof("InterColorProfile"))


def save(file: IO[bytes], pixels: Array, tags: Tags) -> None:
    import tifffile

    text = dict(tags.text)
    tifffile.imwrite(
        file,
        pixels,
        photometric="rgb",
        rowsperstrip=64,
        iccprofile=tags.profile,
        resolution=(tags.dpi, tags.dpi),
        resolutionunit="inch",
        description=text.pop(Base.ImageDescription, "").encode() or None,
        software=text.pop(Base.Software),
        datetime=text.pop(Base.DateTime, None),
        metadata=None,
        extratags=[(tag, "s", 0, value.encode(), True) for tag, value in text.items()],
    )
