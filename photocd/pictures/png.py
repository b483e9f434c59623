"""Writing PNG. Pillow writes no colour at 16 bits, and takes several times as long at 8."""

import struct
import zlib
from typing import IO, Any

import numpy as np

from ..core.arrays import Array, Canvas, allocate
from ..core.checksum import crc32
from ..kernels.threads import parallel_map
from .tags import SaveOptions, Tags

_SUB, _PAETH = 1, 4
_SAMPLE_STEP = 64
_BAND = 256  # rows drawn together
_FILTERED = 16  # rows filtered together, so that temporaries stay in the cache
_LONGEST_CHUNK = 1 << 20
_LARGE = 8 << 20  # bytes
_GRAINY = 0.4  # of its size, once deflated
_INCH = 0.0254


def save(file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions) -> None:
    def chunk(kind: bytes, data: bytes | memoryview) -> None:
        file.writelines([len(data).to_bytes(4), kind, data, crc32([kind, data]).to_bytes(4)])

    file.write(b"\x89PNG\r\n\x1a\n")
    chunk(b"IHDR", struct.pack(">IIBB3x", canvas.width, canvas.height, 8 * canvas.dtype.itemsize, 2))
    chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(tags.profile))
    chunk(b"pHYs", round(tags.dpi / _INCH).to_bytes(4) * 2 + b"\1")
    chunk(b"eXIf", tags.exif().removeprefix(b"Exif\0\0"))
    if tags.described:
        chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + tags.xmp)
    [rows] = allocate([(canvas.height, 1 + 3 * canvas.width * canvas.dtype.itemsize)])
    parallel_map(
        lambda top: _fill(rows[top : top + _BAND], canvas, top), range(0, canvas.height, _BAND), options.threads
    )
    stream = memoryview(_deflated(rows, _compression_level(rows, canvas.dtype.itemsize)))
    for start in range(0, len(stream), _LONGEST_CHUNK):
        chunk(b"IDAT", stream[start : start + _LONGEST_CHUNK])
    chunk(b"IEND", b"")


def _fill(rows: Array, canvas: Canvas, top: int) -> None:
    """Fills `rows` with the filtered rows from `top`. Beyond the picture's edges are zeros."""
    padded = np.zeros((1 + len(rows), 1 + canvas.width, 3), canvas.dtype.newbyteorder(">"))
    padded[0 if top else 1 :, 1:] = canvas.draw(max(0, top - 1), top + len(rows), 1)
    band = padded.view(np.uint8).reshape(len(padded), -1)
    # At 16 bits the steps from pixel to pixel recur, and only the simpler filter keeps them as they are.
    rows[:, 0], apply = (_PAETH, _paeth) if padded.itemsize == 1 else (_SUB, _sub)
    for first in range(0, len(rows), _FILTERED):
        rows[first : first + _FILTERED, 1:] = apply(band[first : first + _FILTERED + 1], 3 * padded.itemsize)


def _sub(band: Array, step: int) -> Array:
    return np.asarray(band[1:, step:] - band[1:, :-step])


def _paeth(band: Array, step: int) -> Array:
    """Each byte, less that one of its three neighbours which is nearest to left + above - corner."""
    left, above, corner = band[1:, :-step], band[:-1, step:], band[:-1, :-step]
    low, high = np.minimum(left, above), np.maximum(left, above)
    # The corner itself is nearest in the middle third from low to high. Products choose much faster than np.where.
    pivot = 3 * corner.astype(np.int16) - low - high
    takes_high = pivot <= low
    takes_low = (pivot >= high) & ~takes_high
    return np.asarray(band[1:, step:] - corner - (high - corner) * takes_high - (low - corner) * takes_low)


def _compression_level(rows: Array, sample_size: int) -> int:
    """The level of compression for these rows.

    A large picture cannot afford a long search, and in a grainy one even the shortest finds nearly as much.
    """
    if rows.size < _LARGE:
        return 6
    if sample_size > 1:
        return 2
    sample = rows[::_SAMPLE_STEP].tobytes()
    return 1 if len(_deflated(sample, 1)) > _GRAINY * len(sample) else 2


def _deflated(data: Any, level: int) -> bytes:
    from imagecodecs import deflate_encode  # noqa: PLC0415 - not in photocd.html

    return bytes(deflate_encode(data, level))
