"""Brings a loaded picture from its own colour space to the one that a tone expects."""

import io

import numpy as np
from PIL import Image

from ..colour.equations import srgb_decode, srgb_encode
from ..colour.icc import MatrixSpace, read_matrix_profile
from ..colour.tones import TONES, Tone
from ..core.arrays import Array
from ..core.errors import PictureError
from .picture import Picture, as_eight_bits, as_float

_SIGNAL = np.linspace(0, 1, 65536)


def for_tone(picture: Picture, tone: Tone | None) -> tuple[Picture, Tone]:
    """The picture with its profile and alpha applied, and its tone, which None leaves to the pixels.

    The result has Rec. 709 primaries, and is linear for `linear` and sRGB-encoded for the display tones.
    """
    if picture.mode != "RGB":
        picture = _through_image_cms(picture)
    space = read_matrix_profile(picture.profile) if picture.profile else None
    is_linear = picture.profile is None or (space is not None and np.allclose(space.curves, _SIGNAL, atol=2e-4))
    tone = tone or TONES["linear" if picture.pixels.dtype.kind == "f" and is_linear else "clip"]
    to_light = tone.name == "linear"
    as_wanted = space is not None and space.is_rec709_with(_SIGNAL if to_light else srgb_decode(_SIGNAL))
    if picture.profile and not as_wanted and tone.name != "video":
        if space and (picture.pixels.dtype != np.uint8 or tone.colorimetric):
            picture = picture._replace(pixels=_through_matrix(picture.pixels, space, is_linear, tone))
        else:
            picture = _through_image_cms(picture)
            if to_light:
                picture = picture._replace(pixels=srgb_decode(np.arange(256) / 255).astype(np.float32)[picture.pixels])
    return _over_white(picture)._replace(profile=None, alpha=None), tone


def _through_image_cms(picture: Picture) -> Picture:
    """To 8-bit sRGB."""
    from PIL import ImageCms

    name, pixels, profile, alpha, notes, mode = picture
    if pixels.dtype != np.uint8:
        pixels = as_eight_bits(pixels)
        notes += ("the picture's ICC profile is of a kind that can be applied only at 8 bits",)
    if mode == "RGB" and profile and profile[16:20] == b"GRAY":
        mode, pixels = "L", pixels[..., 0]
    image = Image.frombytes(mode, (pixels.shape[1], len(pixels)), pixels.tobytes())
    if profile is None and mode == "CMYK":
        notes += ("the picture is CMYK without a profile, so its colours are approximate",)
        return Picture(name, np.asarray(image.convert("RGB")), notes=notes)
    try:
        space = io.BytesIO(profile) if profile and mode != "LAB" else ImageCms.createProfile("LAB")
        intent, flags = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION
        converted = ImageCms.profileToProfile(image, space, ImageCms.createProfile("sRGB"), intent, "RGB", flags=flags)
    except ImageCms.PyCMSError as error:
        raise PictureError(f"{name} has an ICC profile that is broken or does not fit its pixels ({error})") from None
    return Picture(name, np.asarray(converted), None, alpha, notes)


def _through_matrix(pixels: Array, space: MatrixSpace, is_linear: bool, tone: Tone) -> Array:
    """ImageCms would cut the picture to 8 bits and to the sRGB gamut, and PhotoYCC holds more than that."""
    out = np.empty(pixels.shape, np.float32)
    for top in range(0, len(pixels), 64):
        light = as_float(pixels[top : top + 64])
        if not is_linear:
            light = space.curves[np.arange(3), np.rint(np.clip(light, 0, 1) * 65535).astype(np.intp)]
        light = light @ space.to_rec709.T
        out[top : top + 64] = light if tone.name == "linear" else srgb_encode(light)
    return out if tone.colorimetric else np.clip(out, 0, 1, out=out)


def _over_white(picture: Picture) -> Picture:
    if picture.alpha is None or picture.alpha.min() == 1:
        return picture
    dtype, alpha = picture.pixels.dtype, picture.alpha[..., None]
    blend = picture.pixels * alpha + (1 if dtype.kind == "f" else np.iinfo(dtype).max) * (1 - alpha)
    pixels = (blend if dtype.kind == "f" else np.rint(blend)).astype(dtype)
    return picture._replace(pixels=pixels, notes=(*picture.notes, "transparent parts were laid over white"))
