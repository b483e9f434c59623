"""Linear DNG, for raw editors: 16-bit Rec. 2020 light, with room above white."""

from typing import IO

import numpy as np
from PIL.ExifTags import Base

from ..colour.spaces import REC2020
from ..core.arrays import Array
from .tags import BYTE, LONG, RATIONAL, SHORT, SIGNED_RATIONAL, Fields, Tags

SPACE = REC2020
HEADROOM = 2  # stops between white and full scale
_LINEAR_RAW, _DAYLIGHT_D65 = 34892, 21
_DENOMINATOR = 1_000_000
# darktable ignores BaselineExposure, but makes up for an exposure bias, and adds some two thirds of a stop itself.
_BIAS: Fields = {Base.ExposureBiasValue: (SIGNED_RATIONAL, (2 - 3 * HEADROOM, 3))}


def save(file: IO[bytes], pixels: Array, tags: Tags) -> None:
    """Not through tifffile, which writes no EXIF directory."""
    from_xyz = np.rint(np.linalg.inv(SPACE.to_xyz) * _DENOMINATOR).astype(int).ravel().tolist()

    def head(length: int) -> bytes:
        fields: Fields = {
            Base.NewSubfileType: (LONG, [0]),
            Base.ImageWidth: pixels.shape[1],
            Base.ImageLength: len(pixels),
            Base.BitsPerSample: (SHORT, [16] * 3),
            Base.Compression: 1,
            Base.PhotometricInterpretation: _LINEAR_RAW,
            Base.StripOffsets: (LONG, [length]),
            Base.Orientation: 1,
            Base.SamplesPerPixel: 3,
            Base.RowsPerStrip: len(pixels),
            Base.StripByteCounts: (LONG, [pixels.nbytes]),
            Base.PlanarConfiguration: 1,
            Base.DNGVersion: (BYTE, (1, 4, 0, 0)),
            Base.DNGBackwardVersion: (BYTE, (1, 1, 0, 0)),
            Base.UniqueCameraModel: "Photo CD",
            Base.WhiteLevel: (SHORT, [65535] * 3),
            Base.ColorMatrix1: (SIGNED_RATIONAL, [part for value in from_xyz for part in (value, _DENOMINATOR)]),
            Base.AsShotNeutral: (RATIONAL, (1, 1) * 3),
            Base.BaselineExposure: (SIGNED_RATIONAL, (HEADROOM, 1)),
            Base.CalibrationIlluminant1: _DAYLIGHT_D65,
        }
        return tags.tiff(fields, _BIAS)

    file.write(head(len(head(0))))
    for top in range(0, len(pixels), 64):
        file.write(pixels[top : top + 64].astype(">u2").tobytes())
