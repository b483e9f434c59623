"""Colour spaces that a file states without an ICC profile. Each becomes a profile, or a note on why it cannot."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base, Interop

from ..colour.difference import D65, REC709_PRIMARIES, rgb_to_xyz_matrix, white_at
from ..colour.equations import rec709_decode, srgb_decode
from ..colour.icc import adaptation, matrix_profile
from ..colour.spaces import REC2020, SPACES, output_profile
from ..core.arrays import Array


class Stated(NamedTuple):
    """The colour space that a file states. Without a profile it is sRGB."""

    profile: bytes | None = None
    notes: tuple[str, ...] = ()


_SIGNAL = np.linspace(0, 1, 4096)
_D65, _C, _DCI = (0.3127, 0.3290), (0.310, 0.316), (0.314, 0.351)
_P3, _SMPTE_C = SPACES["display-p3"].primaries, ((0.63, 0.34), (0.31, 0.595), (0.155, 0.07))
_SRGB_CHROMATICITIES = np.ravel((_D65, *REC709_PRIMARIES))
_UNSPECIFIED = 2
#: White, red, green and blue, by the code points of ITU-T H.273.
_PRIMARIES = {
    1: (_D65, *REC709_PRIMARIES),
    _UNSPECIFIED: (_D65, *REC709_PRIMARIES),
    4: (_C, (0.67, 0.33), (0.21, 0.71), (0.14, 0.08)),
    5: (_D65, (0.64, 0.33), (0.29, 0.60), (0.15, 0.06)),
    6: (_D65, *_SMPTE_C),
    7: (_D65, *_SMPTE_C),
    8: (_C, (0.681, 0.319), (0.243, 0.692), (0.145, 0.049)),
    9: (_D65, *REC2020.primaries),
    10: ((1 / 3, 1 / 3), (1, 0), (0, 1), (0, 0)),
    11: (_DCI, *_P3),
    12: (_D65, *_P3),
    22: (_D65, (0.63, 0.34), (0.295, 0.605), (0.155, 0.077)),
}


def _pq(signal: Array) -> Array:
    """SMPTE ST 2084, with white at the 203 cd/m2 of ITU-R BT.2408."""
    root = signal ** (32 / 2523)
    return np.asarray((np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305) * 1e4 / 203)


def _hlg(signal: Array) -> Array:
    """ITU-R BT.2100 on a display of 1000 cd/m2, with white at 203."""
    scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
    return np.asarray(scene**1.2 * 1000 / 203)


#: Signal to light, by the same standard's code points.
_TRANSFERS: dict[int, Callable[[Array], Array]] = {
    **dict.fromkeys((1, 6, 11, 12, 14, 15), rec709_decode),
    **dict.fromkeys((_UNSPECIFIED, 13), srgb_decode),
    4: lambda signal: signal**2.2,
    5: lambda signal: signal**2.8,
    7: lambda signal: np.where(signal < 0.0912, signal / 4, ((signal + 0.1115) / 1.1115) ** (1 / 0.45)),
    8: lambda signal: signal,
    16: _pq,
    17: lambda signal: signal**2.6 * 52.37 / 48,
    18: _hlg,
}
_HDR = {16: "PQ", 18: "HLG"}
_UNCALIBRATED, _ADOBE_RGB = 0xFFFF, 2  # the second is not in the standard, but cameras write it


def _unusable(what: str) -> Stated:
    return Stated(None, (f"the picture states {what}, which cannot be applied; it is taken as sRGB",))


def from_code_points(primaries: int, transfer: int, full_range: bool = True) -> Stated:
    """PNG's cICP and AVIF's nclx."""
    if primaries not in _PRIMARIES or transfer not in _TRANSFERS:
        return _unusable(f"a colour space with primaries {primaries} and transfer {transfer}")
    signal = _SIGNAL if full_range else np.clip((255 * _SIGNAL - 16) / 219, 0, 1)
    stated = _profile(np.ravel(_PRIMARIES[primaries]), np.minimum(_TRANSFERS[transfer](signal), 1))
    if transfer in _HDR:
        return stated._replace(notes=(f"the picture is HDR ({_HDR[transfer]}); its light above white was cut off",))
    return stated


def from_measures(chromaticities: Sequence[float] | None, gamma: float | None) -> Stated:
    """The x and y of white, red, green and blue, and the power that takes the signal to light."""
    points = _SRGB_CHROMATICITIES if chromaticities is None else np.asarray(chromaticities, np.float64)
    if gamma is not None and not 0.1 <= gamma <= 10:
        return _unusable(f"a gamma of {gamma:g}")
    if points.shape != (8,):
        return _unusable("chromaticities that are incomplete")
    # Programs write these very values when they mean sRGB.
    if np.allclose(points, _SRGB_CHROMATICITIES, atol=1e-3) and (gamma is None or abs(gamma - 2.2) < 0.03):
        return Stated()
    return _profile(points, srgb_decode(_SIGNAL) if gamma is None else 1.0 if gamma == 1 else _SIGNAL**gamma)


def from_exif(exif: Image.Exif, usual_gamma: float | None = None) -> Stated:
    """The space that the fields of TIFF and EXIF state."""
    fields = {**exif, **exif.get_ifd(IFD.Exif)}
    mark = exif.get_ifd(IFD.Interop).get(Interop.InteropIndex) if IFD.Interop in exif.get_ifd(IFD.Exif) else None
    space = fields.get(Base.ColorSpace, _UNCALIBRATED)
    if space == _ADOBE_RGB or (space, mark) == (_UNCALIBRATED, "R03"):
        return Stated(output_profile("srgb", SPACES["adobe-rgb"]))
    if space != _UNCALIBRATED or Base.PrimaryChromaticities not in fields:
        return Stated()
    try:
        points = [float(part) for part in (*fields.get(Base.WhitePoint, _D65), *fields[Base.PrimaryChromaticities])]
        return from_measures(points, float(fields[Base.Gamma]) if Base.Gamma in fields else usual_gamma)
    except (TypeError, ValueError):
        return _unusable("chromaticities that are no numbers")


def _profile(chromaticities: Array, curve: Array | float) -> Stated:
    (x, y), *primaries = chromaticities.reshape(4, 2)
    try:
        with np.errstate(all="raise"):
            white = white_at(x, y)
            to_xyz = rgb_to_xyz_matrix(primaries, white)
            adapted = adaptation(white, D65) @ to_xyz
        # Each primary's share of white is positive only if white lies between them.
        if np.all(to_xyz.sum(axis=0) > 0) and np.all(np.abs(adapted) < 100):
            return Stated(matrix_profile("Stated by the picture", adapted, curve))
    except (ArithmeticError, np.linalg.LinAlgError):
        pass
    return _unusable("chromaticities that span no colour space")
