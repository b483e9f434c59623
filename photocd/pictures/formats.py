"""The formats that pictures are saved in, and what each can hold."""

import io
import os
from typing import NamedTuple

from PIL import Image

from .._errors import OptionError


class Format(NamedTuple):
    """`name` is Pillow's."""

    name: str
    suffix: str
    depths: tuple[int, ...] = (8,)


TIFF = Format("TIFF", ".tif", (8, 16, 32))
PNG = Format("PNG", ".png", (8, 16))
JPEG = Format("JPEG", ".jpg")
PPM = Format("PPM", ".ppm", (8, 16))
#: Known without loading every Pillow plug-in, which is slow.
_COMMON = {"tif": TIFF, "tiff": TIFF, "png": PNG, "jpg": JPEG, "jpeg": JPEG, "ppm": PPM}
LOSSY = ("JPEG", "WEBP", "AVIF", "MPO", "PDF")


def _find(word: str) -> Format | None:
    """By Pillow's name or by a suffix."""
    word = word.lower().removeprefix(".")
    if word in _COMMON or not word:
        return _COMMON.get(word)
    suffixes = Image.registered_extensions()
    if name := suffixes.get(f".{word}"):
        return _COMMON.get(name.lower(), Format(name, ""))._replace(suffix=f".{word}")
    return next((Format(name, suffix) for suffix, name in suffixes.items() if name == word.upper()), None)


def is_picture_name(path: str | os.PathLike[str]) -> bool:
    return _find(os.path.splitext(path)[1]) is not None


def named_format(word: str) -> Format:
    found = _find(word)
    if found is None:
        raise OptionError(f"there is no format {word!r}; use tiff, png, jpeg, webp or another that Pillow writes")
    if found.name == "PCD":
        raise OptionError("Image Pacs are written by `photocd encode` and `photocd.write`")
    if found not in _COMMON.values():
        try:
            Image.new("RGB", (16, 16)).save(io.BytesIO(), found.name)
        except (KeyError, OSError, ValueError):
            raise OptionError(f"Pillow cannot write colour pictures as {found.name}") from None
    return found


def format_of_file(path: str | os.PathLike[str], word: str | None = None) -> Format:
    """The format that a file's suffix names, which must agree with `word` if that is given."""
    suffix = os.path.splitext(path)[1]
    if word is None and not suffix:
        raise OptionError(f"{path} needs a suffix, such as .png, to say what format it is to have")
    chosen = named_format(word or suffix)
    if (implied := _find(suffix)) and implied.name != chosen.name:
        raise OptionError(f"{path} is named as {implied.name}, but the format asked for is {chosen.name}")
    return chosen
