"""Writing TIFF."""

import itertools
from collections.abc import Callable
from typing import IO

import numpy as np

from ..core.arrays import Array, Canvas
from ..kernels.threads import parallel_map
from .tag_numbers import Tag
from .tags import BYTE, LONG, SHORT, Fields, SaveOptions, Tags

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
COMPRESSIONS = {"none": 1, "deflate": 8, "lzw": 5}
_RGB, _FLOATS = 2, 3
#: Rows drawn together: enough to share among threads, or so few that each band reuses the memory of the last.
_BAND, _SMALL_BAND = 512, 64


def save(file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions) -> None:
    fields: Fields = {Tag.PhotometricInterpretation: _RGB, Tag.InterColorProfile: tags.profile}
    if canvas.dtype.kind == "f":
        fields = {**fields, Tag.SampleFormat: (SHORT, [_FLOATS] * 3)}
    save_strips(file, canvas, tags, options, fields, tags.required())


def save_strips(
    file: IO[bytes],
    canvas: Canvas,
    tags: Tags,
    options: SaveOptions,
    fields: Fields,
    private: Fields,
    rows: int = 64,
    inner: Callable[[int], bytes] | None = None,
) -> None:
    """Writes a TIFF in strips. `inner` makes a subdirectory and its data, for the offset that they get.

    tifffile is not used, since it writes no EXIF directory, which is where photo libraries look for the date.
    """
    row_size, tops = 3 * canvas.width * canvas.dtype.itemsize, range(0, canvas.height, rows)
    sizes, strips = [min(rows, canvas.height - top) * row_size for top in tops], None
    if options.compression:
        strips = parallel_map(lambda top: _compressed(canvas.draw(top, top + rows, 1), options), tops, options.threads)
        sizes, fields = list(map(len, strips)), {**fields, Tag.Predictor: 3 if canvas.dtype.kind == "f" else 2}

    def head(length: int) -> bytes:
        offsets = list(itertools.accumulate(sizes[:-1], initial=length))
        layout: Fields = {
            Tag.ImageWidth: canvas.width,
            Tag.ImageLength: canvas.height,
            Tag.BitsPerSample: (SHORT, [8 * canvas.dtype.itemsize] * 3),
            Tag.Compression: COMPRESSIONS[options.compression or "none"],
            Tag.StripOffsets: (LONG, offsets),
            Tag.Orientation: 1,
            Tag.SamplesPerPixel: 3,
            Tag.RowsPerStrip: min(rows, canvas.height),
            Tag.StripByteCounts: (LONG, sizes),
            Tag.PlanarConfiguration: 1,
            **({Tag.XMLPacket: (BYTE, tags.xmp)} if tags.described else {}),
            **({Tag.SubIFDs: (LONG, [0])} if inner else {}),
        }
        data = tags.tiff({**layout, **fields}, private, "<")
        if inner:  # before the pixels, so that a file that is cut short always lacks some of those
            data = tags.tiff({**layout, **fields, Tag.SubIFDs: (LONG, [len(data)])}, private, "<") + inner(len(data))
        return data + bytes(-len(data) % 16)  # so that the pixels can be mapped into memory

    file.write(head(len(head(0))))
    step = _BAND if options.threads > 1 else _SMALL_BAND
    bands = (canvas.draw(top, top + step, options.threads) for top in range(0, canvas.height, step))
    file.writelines(strips or (np.asarray(band, canvas.dtype.newbyteorder("<")).data for band in bands))


def _compressed(pixels: Array, options: SaveOptions) -> bytes:
    import imagecodecs  # noqa: PLC0415 - not in photocd.html

    if pixels.dtype.kind == "f":
        steps = imagecodecs.floatpred_encode(np.asarray(pixels, "<f4"), axis=-2)
    else:
        steps = np.diff(pixels, axis=1, prepend=pixels[:, :1] * 0).astype(pixels.dtype.newbyteorder("<"))
    data = np.asarray(steps).tobytes()
    return bytes(imagecodecs.lzw_encode(data) if options.compression == "lzw" else imagecodecs.deflate_encode(data, 2))
