"""Writing TIFF."""

from typing import IO

import numpy as np
from PIL.ExifTags import Base

from ..core.arrays import Canvas
from .tags import LONG, SHORT, Fields, SaveOptions, Tags

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_RGB, _FLOATS = 2, 3
_BAND = 512  # rows drawn together


def save(file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions) -> None:
    fields: Fields = {Base.PhotometricInterpretation: _RGB, Base.InterColorProfile: tags.profile}
    if canvas.dtype.kind == "f":
        fields = {**fields, Base.SampleFormat: (SHORT, [_FLOATS] * 3)}
    save_strips(file, canvas, tags, options, fields, tags.required())


def save_strips(
    file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions, fields: Fields, private: Fields, rows: int = 64
) -> None:
    """Uncompressed. Not through tifffile, which writes no EXIF directory, where photo libraries look for the date."""
    row_size, tops = 3 * canvas.width * canvas.dtype.itemsize, range(0, canvas.height, rows)

    def head(length: int) -> bytes:
        layout: Fields = {
            Base.ImageWidth: canvas.width,
            Base.ImageLength: canvas.height,
            Base.BitsPerSample: (SHORT, [8 * canvas.dtype.itemsize] * 3),
            Base.Compression: 1,
            Base.StripOffsets: (LONG, [length + top * row_size for top in tops]),
            Base.Orientation: 1,
            Base.SamplesPerPixel: 3,
            Base.RowsPerStrip: min(rows, canvas.height),
            Base.StripByteCounts: (LONG, [min(rows, canvas.height - top) * row_size for top in tops]),
            Base.PlanarConfiguration: 1,
        }
        data = tags.tiff({**layout, **fields}, private, "<")
        return data + bytes(-len(data) % 16)  # so that the pixels can be mapped into memory

    file.write(head(len(head(0))))
    for top in range(0, canvas.height, _BAND):
        file.write(np.asarray(canvas.draw(top, top + _BAND, options.threads), canvas.dtype.newbyteorder("<")).data)
