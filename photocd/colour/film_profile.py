"""An ICC profile that starts from PhotoYCC, as a tone. LittleCMS is right only in slow floats, so it fills a table."""

import functools
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import CurveError
from .correction import UNCORRECTED, Correction
from .difference import delta_e
from .equations import NEUTRAL, YCC_TO_EXACT_DISPLAY
from .spaces import output_profile
from .tones import ToneCurve, from_light, to_light

_SIDE = 65
_THREE_CHANNELS = (b"3CLR", b"YCbr", b"RGB ")
_RELATIVE_COLORIMETRIC = 1  # the perceptual tables of Kodak's profile tint greys


@functools.lru_cache(maxsize=4)
def profile_tone(profile: bytes, name: str, *numbers: Any) -> ToneCurve:
    """The tone that a profile describes, as a 3D table.

    The table runs along Y, C1 and C2, so a Correction's numbers, which act on R, G and B, are part of it.
    """
    _check_header(profile, name)
    _check_starts_from_ycc(profile, name)
    axes = [node_codes(int(neutral), _SIDE) for neutral in NEUTRAL]
    ycc = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1)
    if (correction := Correction(*numbers)) != UNCORRECTED:
        codes = from_light(correction.apply(to_light((ycc - NEUTRAL) @ YCC_TO_EXACT_DISPLAY.T)))
        ycc = np.clip(codes @ np.linalg.inv(YCC_TO_EXACT_DISPLAY).T + NEUTRAL, 0, 255)

    def shape(codes: Array) -> Array:
        stored = codes + NEUTRAL
        return np.stack([np.interp(stored[..., c], axis, np.arange(_SIDE)) for c, axis in enumerate(axes)], axis=-1)

    nodes, origin = _light(profile, name, ycc), (profile_tone, (profile, name, *numbers))
    return ToneCurve("profile", shape, matrix=np.eye(3), clamped=True, linear=True, nodes=nodes, origin=origin)


def node_codes(neutral: int, side: int) -> Array:
    """The codes of the nodes along one axis. One node is exactly neutral, so that no colour is blended into a grey."""
    at_neutral = round(neutral / 255 * (side - 1))
    if not 0 < at_neutral < side - 1:
        return np.linspace(0, 255, side)
    return np.interp(np.arange(side), (0, at_neutral, side - 1), (0, neutral, 255))


def _check_header(profile: bytes, name: str) -> None:
    if profile[36:40] != b"acsp":
        raise CurveError(f"{name} is not an ICC profile")
    if len(profile) < (size := int.from_bytes(profile[:4])):
        raise CurveError(f"{name} is cut short at {len(profile):,} of {size:,} bytes")
    if profile[16:20] not in _THREE_CHANNELS:
        found = profile[16:20].decode("latin-1").strip()
        raise CurveError(f"{name} is a profile for {found!r}; expected one that starts from PhotoYCC")


def _check_starts_from_ycc(profile: bytes, name: str) -> None:
    """Raises if the profile starts from ordinary RGB, and not from PhotoYCC.

    The header may say RGB for either kind. But only a profile for PhotoYCC shows PhotoYCC's grey as greyer than three
    equal codes.
    """
    light = _light(profile, name, np.array([[120, *NEUTRAL[1:]], [120, 120, 120]]))
    tint_of_grey, tint_of_equals = delta_e(light, light.mean(axis=1, keepdims=True).repeat(3, axis=1))
    if tint_of_equals < min(tint_of_grey - 1, 5):  # a black-and-white profile tints neither
        raise CurveError(
            f"{name} is a profile for ordinary RGB; expected one that starts from PhotoYCC. "
            "It is `space` that chooses the colours of the output."
        )


def _light(profile: bytes, name: str, ycc: Array) -> Array:
    """The light that the profile gives for PhotoYCC codes, as linear Rec. 709 that is not clamped."""
    import imagecodecs  # noqa: PLC0415 - not in photocd.html

    try:
        light = imagecodecs.cms_transform(
            np.asarray(ycc.reshape(1, -1, 3) / 255, np.float32),
            profile[:16] + b"RGB " + profile[20:],  # imagecodecs refuses the other names for three channels
            output_profile("linear"),
            colorspace="rgb",
            outcolorspace="rgb",
            outdtype="float32",
            intent=_RELATIVE_COLORIMETRIC,
        )
    except (imagecodecs.CmsError, ValueError):
        raise CurveError(f"{name} is broken, or has no table from PhotoYCC to colours") from None
    if not np.all(np.abs(light) < 1e6):
        raise CurveError(f"{name} is broken: it gives values that are no colours")
    return np.asarray(light, np.float64).reshape(ycc.shape)
