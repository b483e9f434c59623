"""TIFF. It is read through tifffile, since Pillow keeps only 8 bits of a colour."""

import os
from typing import IO

import numpy as np
from PIL.ExifTags import Base

from ..core.arrays import Array
from .picture import Picture, check_size, from_array, upright
from .tags import LONG, SHORT, Fields, Tags

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_RGB, _FLOATS = 2, 3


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


def stored_pixels(file: IO[bytes], longest_side: int) -> Array:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        if page.shape[2:] != (3,) or max(page.shape) > longest_side:
            raise ValueError("it is not RGB, or is too large")
        return page.asarray()


def is_whole(file: IO[bytes]) -> bool:
    import tifffile

    try:
        with tifffile.TiffFile(file) as tiff:
            page = tiff.pages.first
            end = max(start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True))
    except Exception:  # on a broken file it raises errors of every kind
        return False
    return end <= file.seek(0, os.SEEK_END)


def save(file: IO[bytes], pixels: Array, tags: Tags) -> None:
    fields: Fields = {Base.PhotometricInterpretation: _RGB, Base.InterColorProfile: tags.profile}
    if pixels.dtype.kind == "f":
        fields = {**fields, Base.SampleFormat: (SHORT, [_FLOATS] * 3)}
    save_strips(file, pixels, tags, fields, tags.required())


def save_strips(file: IO[bytes], pixels: Array, tags: Tags, fields: Fields, private: Fields, rows: int = 64) -> None:
    """Uncompressed. Not through tifffile, which writes no EXIF directory, where photo libraries look for the date."""
    strips = [pixels[top : top + rows] for top in range(0, len(pixels), rows)]

    def head(length: int) -> bytes:
        layout: Fields = {
            Base.ImageWidth: pixels.shape[1],
            Base.ImageLength: len(pixels),
            Base.BitsPerSample: (SHORT, [8 * pixels.itemsize] * 3),
            Base.Compression: 1,
            Base.StripOffsets: (LONG, [length + number * strips[0].nbytes for number in range(len(strips))]),
            Base.Orientation: 1,
            Base.SamplesPerPixel: 3,
            Base.RowsPerStrip: len(strips[0]),
            Base.StripByteCounts: (LONG, [strip.nbytes for strip in strips]),
            Base.PlanarConfiguration: 1,
        }
        data = tags.tiff({**layout, **fields}, private, "<")
        return data + bytes(-len(data) % 16)  # so that the pixels can be mapped into memory

    file.write(head(len(head(0))))
    for strip in strips:
        file.write(np.ascontiguousarray(strip, pixels.dtype.newbyteorder("<")).data)
