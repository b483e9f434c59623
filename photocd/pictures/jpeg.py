"""Colour JPEG, encoded in strips so that several threads can share a picture."""

import struct
from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO

from ..core.arrays import Array, Canvas
from ..kernels.threads import parallel_map
from . import xmp
from .tags import SaveOptions, Tags

APP1, APP2 = 0xE1, 0xE2
_APP0, _FRAME, _INTERVAL, _SCAN, _FIRST_RESTART = 0xE0, 0xC0, 0xDD, 0xDA, 0xD0
_START, _END = b"\xff\xd8", b"\xff\xd9"
_BLOCK = 8  # pixels, since chroma is kept whole
_STRIP = 16 * _BLOCK  # rows; the same for any number of threads, and so is the file
_INCH = 1


def _libjpeg_turbo(pixels: Array, quality: int) -> bytes:
    # Pillow has the same encoder, but holds the GIL, so threads could not share a picture.
    from imagecodecs import jpeg8_encode  # noqa: PLC0415 - not in photocd.html

    return bytes(jpeg8_encode(pixels, quality, subsampling="444"))


#: Makes a baseline JPEG with full chroma and the standard code tables. A host without imagecodecs sets its own.
encode: Callable[[Array, int], bytes] = _libjpeg_turbo


def save(file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions) -> None:
    """Writes a JPEG in strips. Its pixels are those of a JPEG that was encoded in one piece.

    Each strip is a restart interval, which a decoder starts afresh.
    """

    def strip(top: int) -> tuple[dict[int, list[bytes]], memoryview]:
        return _parts(encode(canvas.draw(top, top + _STRIP, 1), options.quality))

    strips = parallel_map(strip, range(0, canvas.height, _STRIP), options.threads)
    segments = strips[0][0]
    [frame], scan = segments[_FRAME], segments.pop(_SCAN)
    del segments[_APP0]
    head = {
        _APP0: [b"JFIF\0\1\1" + struct.pack(">BHH2x", _INCH, round(tags.dpi), round(tags.dpi))],
        APP1: [tags.exif(), *([xmp.JPEG_MARK + tags.xmp] if tags.described else [])],
        APP2: [b"ICC_PROFILE\0\1\1" + tags.profile],
        **segments,
        _FRAME: [frame[:1] + canvas.height.to_bytes(2) + frame[3:]],
        _INTERVAL: [(_STRIP // _BLOCK * -(-canvas.width // _BLOCK)).to_bytes(2)],
        _SCAN: scan,
    }
    file.write(_START + b"".join(segment(marker, payload) for marker in head for payload in head[marker]))
    restarts = (bytes([0xFF, _FIRST_RESTART + number % 8]) for number in range(len(strips) - 1))
    for (_, coded), closing in zip(strips, chain(restarts, [_END]), strict=True):
        file.writelines([coded, closing])


def segment(marker: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def walk(jpeg: bytes) -> Iterator[tuple[int, int, int]]:
    """The marker, start and end of each segment before the coded data."""
    marker, at = 0, len(_START)
    while marker != _SCAN:
        marker, length = struct.unpack_from(">xBH", jpeg, at)
        yield marker, at, at + 2 + length
        at += 2 + length


def _parts(jpeg: bytes) -> tuple[dict[int, list[bytes]], memoryview]:
    """The payloads of each marker, and the coded data."""
    segments: dict[int, list[bytes]] = {}
    for marker, start, end in walk(jpeg):
        segments.setdefault(marker, []).append(jpeg[start + 4 : end])
    return segments, memoryview(jpeg)[end : -len(_END)]
