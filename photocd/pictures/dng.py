"""Linear DNG, for raw editors: 16-bit Rec. 2020 light, with room above white."""

from collections.abc import Callable
from typing import IO

import numpy as np

from ..colour.spaces import REC2020
from ..core.arrays import Canvas
from . import jpeg
from .tag_numbers import Tag
from .tags import BYTE, LONG, RATIONAL, SHORT, SIGNED_RATIONAL, Fields, SaveOptions, Tags, directory
from .tiff import save_strips

CAMERA = "Photo CD"
SPACE = REC2020
HEADROOM = 2  # stops between white and full scale
_LINEAR_RAW, _DAYLIGHT_D65 = 34892, 21
_REDUCED, _JPEG, _YCBCR, _SRGB = 1, 7, 6, 2
_PREVIEW_QUALITY = 85
_DENOMINATOR = 1_000_000
# darktable ignores BaselineExposure, but makes up for an exposure bias, and adds some two thirds of a stop itself.
_BIAS: Fields = {Tag.ExposureBiasValue: (SIGNED_RATIONAL, (2 - 3 * HEADROOM, 3))}


def save(file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions) -> None:
    from_xyz = np.rint(np.linalg.inv(SPACE.to_xyz) * _DENOMINATOR).astype(int).ravel().tolist()
    fields: Fields = {
        Tag.NewSubfileType: (LONG, [0]),
        Tag.PhotometricInterpretation: _LINEAR_RAW,
        Tag.DNGVersion: (BYTE, (1, 4, 0, 0)),
        Tag.DNGBackwardVersion: (BYTE, (1, 1, 0, 0)),
        Tag.UniqueCameraModel: CAMERA,
        Tag.WhiteLevel: (SHORT, [65535] * 3),
        Tag.ColorMatrix1: (SIGNED_RATIONAL, [part for value in from_xyz for part in (value, _DENOMINATOR)]),
        Tag.AsShotNeutral: (RATIONAL, (1, 1) * 3),
        Tag.BaselineExposure: (SIGNED_RATIONAL, (HEADROOM, 1)),
        Tag.CalibrationIlluminant1: _DAYLIGHT_D65,
    }
    save_strips(
        file, canvas, tags, options, fields, _BIAS, canvas.height, options.preview and _preview(options.preview)
    )


def _preview(canvas: Canvas) -> Callable[[int], bytes]:
    """The function from an offset to a directory with a JPEG of the finished picture."""
    data = jpeg.encode(canvas.draw(0, canvas.height, 1), _PREVIEW_QUALITY)

    def described(start: int, jpeg_at: int) -> bytes:
        fields: Fields = {
            Tag.NewSubfileType: (LONG, [_REDUCED]),
            Tag.ImageWidth: canvas.width,
            Tag.ImageLength: canvas.height,
            Tag.BitsPerSample: (SHORT, [8] * 3),
            Tag.Compression: _JPEG,
            Tag.PhotometricInterpretation: _YCBCR,
            Tag.StripOffsets: (LONG, [jpeg_at]),
            Tag.SamplesPerPixel: 3,
            Tag.RowsPerStrip: canvas.height,
            Tag.StripByteCounts: (LONG, [len(data)]),
            Tag.PlanarConfiguration: 1,
            Tag.YCbCrSubSampling: (SHORT, (1, 1)),
            Tag.PreviewColorSpace: (LONG, [_SRGB]),
        }
        return directory(fields, start, "<")

    return lambda start: described(start, start + len(described(start, 0))) + data
