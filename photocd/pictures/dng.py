"""Linear DNG, for raw editors: 16-bit Rec. 2020 light, with room above white."""

from typing import IO

import numpy as np
from PIL.ExifTags import Base

from ..colour.spaces import REC2020
from ..core.arrays import Canvas
from .tags import BYTE, LONG, RATIONAL, SHORT, SIGNED_RATIONAL, Fields, SaveOptions, Tags
from .tiff import save_strips

CAMERA = "Photo CD"
SPACE = REC2020
HEADROOM = 2  # stops between white and full scale
_LINEAR_RAW, _DAYLIGHT_D65 = 34892, 21
_DENOMINATOR = 1_000_000
# darktable ignores BaselineExposure, but makes up for an exposure bias, and adds some two thirds of a stop itself.
_BIAS: Fields = {Base.ExposureBiasValue: (SIGNED_RATIONAL, (2 - 3 * HEADROOM, 3))}


def save(file: IO[bytes], canvas: Canvas, tags: Tags, options: SaveOptions) -> None:
    from_xyz = np.rint(np.linalg.inv(SPACE.to_xyz) * _DENOMINATOR).astype(int).ravel().tolist()
    fields: Fields = {
        Base.NewSubfileType: (LONG, [0]),
        Base.PhotometricInterpretation: _LINEAR_RAW,
        Base.DNGVersion: (BYTE, (1, 4, 0, 0)),
        Base.DNGBackwardVersion: (BYTE, (1, 1, 0, 0)),
        Base.UniqueCameraModel: CAMERA,
        Base.WhiteLevel: (SHORT, [65535] * 3),
        Base.ColorMatrix1: (SIGNED_RATIONAL, [part for value in from_xyz for part in (value, _DENOMINATOR)]),
        Base.AsShotNeutral: (RATIONAL, (1, 1) * 3),
        Base.BaselineExposure: (SIGNED_RATIONAL, (HEADROOM, 1)),
        Base.CalibrationIlluminant1: _DAYLIGHT_D65,
    }
    save_strips(file, canvas, tags, options, fields, _BIAS, rows=canvas.height)
