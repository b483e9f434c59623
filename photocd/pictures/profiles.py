"""Brings a loaded picture from its own colour space to the one that a tone expects."""

import io

import numpy as np
from PIL import Image

from .._arrays import Array
from .._errors import PictureError
from ..colour.equations import srgb_decode, srgb_encode
from ..colour.icc import MatrixSpace, read_matrix_profile
from ..colour.tones import TONES, Tone
from .loading import Picture, as_eight_bits, as_float

_SIGNAL = np.linspace(0, 1, 65536)


def to_srgb(name: str, image: Image.Image, profile: bytes | None) -> tuple[Image.Image, tuple[str, ...]]:
    """An 8-bit image through ImageCms, with any note on how."""
    from PIL import ImageCms

    if profile is None and image.mode == "CMYK":
        return image.convert("RGB"), ("the picture is CMYK without a profile, so its colours are approximate",)
    try:
        space = io.BytesIO(profile) if profile and image.mode != "LAB" else ImageCms.createProfile("LAB")
        converted = ImageCms.profileToProfile(
            image,
            space,
            ImageCms.createProfile("sRGB"),
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            "RGB",
            flags=ImageCms.Flags.BLACKPOINTCOMPENSATION,
        )
    except ImageCms.PyCMSError as error:
        raise PictureError(f"{name} has an ICC profile that is broken or does not fit its pixels ({error})") from None
    assert converted is not None
    return converted, ()


def for_tone(picture: Picture, tone: Tone | None) -> tuple[Picture, Tone]:
    """The picture with its profile and alpha applied, and its tone, which None leaves to the pixels.

    The result has Rec. 709 primaries, and is linear for `linear` and sRGB-encoded for the display tones.
    """
    space = read_matrix_profile(picture.profile) if picture.profile else None
    is_linear = picture.profile is None or (space is not None and np.allclose(space.curves, _SIGNAL, atol=2e-4))
    tone = tone or TONES["linear" if picture.pixels.dtype.kind == "f" and is_linear else "clip"]
    to_light = tone.name == "linear"
    as_wanted = space is not None and space.is_rec709_with(_SIGNAL if to_light else srgb_decode(_SIGNAL))
    if (profile := picture.profile) and not as_wanted and tone.name != "video":
        if space and (picture.pixels.dtype != np.uint8 or tone.colorimetric):
            picture = picture._replace(pixels=_through_matrix(picture.pixels, space, is_linear, tone))
        else:
            picture = _through_image_cms(picture, profile)
            if to_light:
                picture = picture._replace(pixels=srgb_decode(np.arange(256) / 255).astype(np.float32)[picture.pixels])
    return _over_white(picture)._replace(profile=None, alpha=None), tone


def _through_image_cms(picture: Picture, profile: bytes) -> Picture:
    pixels, notes = picture.pixels, picture.notes
    if pixels.dtype != np.uint8:
        pixels = as_eight_bits(pixels)
        notes += ("the picture's ICC profile is of a kind that can be applied only at 8 bits",)
    image = Image.fromarray(pixels[..., 0] if profile[16:20] == b"GRAY" else pixels)
    return picture._replace(pixels=np.asarray(to_srgb(picture.name, image, profile)[0]), notes=notes)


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
