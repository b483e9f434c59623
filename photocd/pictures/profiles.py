"""Brings a loaded picture from its own colour space to the one that a tone expects, through LittleCMS."""

import itertools

import numpy as np

from ..colour.equations import srgb_decode, srgb_encode
from ..colour.spaces import output_profile
from ..colour.tones import TONES, ToneCurve
from ..core.arrays import Array
from ..core.errors import PictureError
from ..core.text import printable
from .picture import Picture, as_float, as_type, bands, enough_memory

#: The space in a profile's header, for each mode. Grey pixels are held as RGB.
_SPACE_OF_MODE = {"RGB": b"RGB ", "CMYK": b"CMYK", "LAB": b"Lab "}
_GREY = b"GRAY"
_PROBE = np.array([list(itertools.product((0, 0.02, 0.1, 0.3, 0.6, 1), repeat=3))], np.float32)
_GREY_PROBE = _PROBE[..., 2:].repeat(3, axis=2)


def for_tone(picture: Picture, tone: ToneCurve | None) -> tuple[Picture, ToneCurve]:
    """The picture with its profile and alpha applied, and its tone, which None leaves to the pixels.

    The result has Rec. 709 primaries, and is linear for `linear` and sRGB-encoded for the display tones.
    """
    with enough_memory(picture.name, picture.size):
        picture = _with_fitting_profile(picture)
        is_light = picture.pixels.dtype.kind == "f" and picture.mode == "RGB" and _has_no_curve(picture)
        tone = tone or TONES["linear" if is_light else "clip"]
        if picture.mode != "RGB" or not (tone.name == "video" or _is_as_wanted(picture, tone)):
            picture = picture._replace(pixels=_converted(picture, tone), mode="RGB")
        return _over_white(picture)._replace(profile=None, alpha=None), tone


def _with_fitting_profile(picture: Picture) -> Picture:
    name, pixels, profile, notes, mode = picture.name, picture.pixels, picture.profile, picture.notes, picture.mode
    if profile and profile[36:40] != b"acsp":
        raise PictureError(f"{name} has an ICC profile that is broken")
    if profile and (space := profile[16:20]) != _SPACE_OF_MODE[mode]:
        is_grey = space == _GREY and mode == "RGB" and (pixels[..., 1:] == pixels[..., :1]).all()
        if not is_grey:
            kind, profile = printable(space.decode("latin-1").strip()), None
            notes += (f"the picture's ICC profile is for {kind}, but its pixels are {mode}, so it was ignored",)
    if mode == "LAB":
        import imagecodecs  # noqa: PLC0415 - not in photocd.html

        profile = imagecodecs.cms_profile("lab4")
    elif mode == "CMYK" and not profile:
        notes += ("the picture is CMYK without a profile, so its colours are approximate",)
        rgb = np.empty((*pixels.shape[:2], 3), pixels.dtype)
        for rows in bands(pixels):
            clear = 1 - as_float(pixels[rows])
            rgb[rows] = as_type(clear[..., :3] * clear[..., 3:], rgb.dtype)
        pixels, mode = rgb, "RGB"
    return picture._replace(pixels=pixels, profile=profile, notes=notes, mode=mode)


def _has_no_curve(picture: Picture) -> bool:
    return not picture.profile or np.allclose(_transformed(picture, _GREY_PROBE), _GREY_PROBE, atol=2e-3)


def _is_as_wanted(picture: Picture, tone: ToneCurve) -> bool:
    """Whether the picture is already in the tone's space. If so its pixels are left alone, and lose nothing."""
    if not picture.profile:
        return True
    probe = _GREY_PROBE if picture.profile[16:20] == _GREY else _PROBE
    wanted = probe if tone.name == "linear" else srgb_decode(probe)
    allowed = 2e-4 + 2e-3 * wanted.max(axis=2, keepdims=True)
    return bool(np.all(np.abs(_transformed(picture, probe) - wanted) <= allowed))


def _converted(picture: Picture, tone: ToneCurve) -> Array:
    """The pixels, converted from the picture's profile to the space that the tone expects.

    Floats are slow, but keep every bit, and the colours beyond sRGB that a colorimetric tone can hold.
    """
    pixels = picture.pixels
    if picture.mode == "CMYK" and pixels.dtype.kind == "f":
        pixels = as_type(pixels, np.dtype(np.uint16))  # LittleCMS takes floats of ink as percentages
    if pixels.dtype == np.uint8 and not tone.colorimetric:
        return _transformed(picture, pixels, to_light=False)
    out = np.empty((*pixels.shape[:2], 3), np.float32)
    for rows in bands(pixels):
        light = _transformed(picture, pixels[rows])
        out[rows] = light if tone.name == "linear" else srgb_encode(light)
    return out if tone.colorimetric else np.clip(out, 0, 1, out=out)


def _transformed(picture: Picture, pixels: Array, to_light: bool = True) -> Array:
    """Through the picture's profile, to linear Rec. 709 in floats, or else to sRGB in bytes."""
    import imagecodecs  # noqa: PLC0415 - not in photocd.html

    profile = picture.profile or b""
    is_grey = profile[16:20] == _GREY
    try:
        result = imagecodecs.cms_transform(
            np.ascontiguousarray(pixels[..., 0] if is_grey else pixels),
            profile,
            output_profile("linear") if to_light else imagecodecs.cms_profile("srgb"),
            colorspace="gray" if is_grey else picture.mode.lower(),
            planar=False,
            outcolorspace="rgb",
            outdtype="float32" if to_light else "uint8",
            intent=imagecodecs.CMS.INTENT.RELATIVE_COLORIMETRIC,
            flags=imagecodecs.CMS.FLAGS.BLACKPOINTCOMPENSATION,
        )
        if not to_light or np.isfinite(result).all():
            return result
    except imagecodecs.CmsError:
        pass
    raise PictureError(f"{picture.name} has an ICC profile that is broken")


def _over_white(picture: Picture) -> Picture:
    if picture.alpha is None or picture.alpha.min() == 1:
        return picture
    alpha = picture.alpha[..., None]
    pixels = as_type(as_float(picture.pixels) * alpha + (1 - alpha), picture.pixels.dtype)
    note = "transparent parts were laid over white; if that channel is no transparency, encode with --ignore-alpha"
    return picture._replace(pixels=pixels, notes=(*picture.notes, note))
