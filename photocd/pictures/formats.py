"""The formats that pictures are saved in, and what each can hold. Pillow is imported only for those that need it."""

import io
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from ..colour.spaces import output_profile
from ..core.arrays import Array, Canvas
from ..core.errors import OptionError, PictureError
from ..core.text import printable
from ..storage.files import atomic_write
from . import dng, jpeg, png, ppm, tiff
from .tags import SCREEN_DPI, SaveOptions, Tags

if TYPE_CHECKING:
    from PIL.Image import Image

DEFAULT_QUALITY = 95
LOSSY = ("JPEG", "WEBP", "AVIF", "MPO", "PDF")
WITH_A_PROFILE = ("TIFF", "PNG", "JPEG", "WEBP", "AVIF", "MPO")
_LONGEST_SIDES = {"WEBP": 16383, "AVIF": 32768} | dict.fromkeys(("JPEG", "MPO", "PDF", "GIF", "TGA", "PCX"), 65500)


class Format(NamedTuple):
    """An output format. `name` is Pillow's, and `savers` has a function for each depth that is not left to Pillow."""

    name: str
    suffix: str
    savers: Mapping[int, Callable[[IO[bytes], Canvas, Tags, SaveOptions], None]] = {}
    options: Mapping[str, Any] = {}
    raw: bool = False  # it holds the scene's light, and not a rendering

    @property
    def depths(self) -> list[int]:
        return sorted(self.savers if self.raw else {8, *self.savers})

    def save(self, file: IO[bytes], canvas: Canvas, tags: Tags, how: SaveOptions) -> None:
        if saver := self.savers.get(8 * canvas.dtype.itemsize):
            saver(file, canvas, tags, how)
        else:
            from . import pillow  # noqa: PLC0415 - not in photocd.html

            # To take an orientation out for AVIF, Pillow rewrites the EXIF, and spoils a tag's type.
            exif, options = tags.exif(orientation=self.name != "AVIF"), self._options(how.quality, tags.dpi)
            pixels = canvas.draw(0, canvas.height, how.threads)
            xmp = tags.xmp if self.name in WITH_A_PROFILE else b""
            pillow.save(file, pixels, self.name, icc_profile=tags.profile, exif=exif, xmp=xmp, **options)

    def check_size(self, target: Path, size: tuple[int, int]) -> None:
        if max(size) > (longest := _LONGEST_SIDES.get(self.name, 2**31)):
            too = "tall" if size[1] > longest else "wide"
            raise PictureError(
                f"{printable(str(target))} would be {size[0]} x {size[1]} pixels, "
                f"too {too} for {self.name}, whose limit is {longest:,}; PNG holds it"
            )

    def save_plain(self, target: Path, picture: "Array | Image", dpi: float = SCREEN_DPI, **more: Any) -> None:
        """Save an index print, thumbnail or error picture, which has no tags. `more` is for Pillow."""
        from . import pillow  # noqa: PLC0415 - not in photocd.html

        image = pillow.as_image(picture)
        self.check_size(target, image.size)
        profile = {"icc_profile": output_profile("srgb")} if image.mode == "RGB" else {}
        with atomic_write(target) as file:
            pillow.save(file, image, self.name, **profile, **self._options(None, dpi), **more)

    def _options(self, quality: int | None, dpi: float) -> Mapping[str, Any]:
        lossy = {"quality": quality or DEFAULT_QUALITY, "subsampling": "4:4:4"} if self.name in LOSSY else {}
        return {"dpi": (dpi, dpi), **lossy, **self.options}


TIFF = Format("TIFF", ".tif", dict.fromkeys((8, 16, 32), tiff.save))
PNG = Format("PNG", ".png", dict.fromkeys((8, 16), png.save), options={"compress_level": 3})  # more is slow
JPEG = Format("JPEG", ".jpg", {8: jpeg.save})
PPM = Format("PPM", ".ppm", {16: ppm.save})
DNG = Format("DNG", ".dng", {16: dng.save}, raw=True)
#: Pillow would put in the time of day, and the same picture would never have the same checksum twice.
PDF = Format("PDF", ".pdf", options={"creationDate": None, "modDate": None})
#: Known without loading every Pillow plug-in, which is slow.
_COMMON = {"tif": TIFF, "tiff": TIFF, "png": PNG, "jpg": JPEG, "jpeg": JPEG, "ppm": PPM, "dng": DNG, "pdf": PDF}


def _find(word: str) -> Format | None:
    """The format with this name of Pillow's, or this suffix."""
    word = word.lower().removeprefix(".")
    if word in _COMMON or not word:
        return _COMMON.get(word)
    import PIL.Image  # noqa: PLC0415 - not in photocd.html

    suffixes = PIL.Image.registered_extensions()
    if name := suffixes.get(f".{word}"):
        return _COMMON.get(name.lower(), Format(name, ""))._replace(suffix=f".{word}")
    return next((Format(name, suffix) for suffix, name in suffixes.items() if name == word.upper()), None)


def is_picture_name(path: str | os.PathLike[str]) -> bool:
    return _find(os.path.splitext(path)[1]) is not None


def named_format(word: str) -> Format:
    found = _find(word)
    if found is None:
        raise OptionError(f"there is no format {word!r}; use tiff, png, jpeg, webp, dng or another that Pillow writes")
    if found.name == "PCD":
        raise OptionError("Image Pacs are written by `photocd encode` and `photocd.write`")
    if found not in _COMMON.values():
        import PIL.Image  # noqa: PLC0415 - not in photocd.html

        try:
            PIL.Image.new("RGB", (16, 16)).save(io.BytesIO(), found.name)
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


def plain_format_of_file(path: str | os.PathLike[str]) -> Format:
    """The format that a file's suffix names, for a picture without tags."""
    if (chosen := format_of_file(path)).raw:
        raise OptionError(f"{path}: {chosen.name} is only for converted pictures; use a suffix such as .png")
    return chosen
