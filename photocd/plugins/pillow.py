"""Pillow's reader and writer for PCD files."""

from __future__ import annotations

import contextlib
import importlib.util
import os
from collections.abc import Iterator
from typing import IO, Any, ClassVar, Self, Unpack

from PIL import Image, ImageFile

from ..colour.settings import render_settings
from ..core.errors import NotImagePacError, OptionError, PhotoCDError
from ..core.findings import DamageError
from ..core.levels import Level
from ..core.options import Options
from ..disc.catalogue import pictures_in
from ..disc.folders import extension_folder
from ..imagepac.disc_files import OVERVIEW_SIGNATURE
from ..imagepac.metadata import Metadata
from ..jobs.convert.tagging import tags_for
from ..kernels.threads import default_threads
from ..reader.decoder import open_picture
from ..reader.renderer import make_renderer
from ..writer.pac import write
from .imageio import register_imageio

_WRITE_OPTIONS = ("level", "max_bytes", "tone", "fit", "metadata", "ignore_alpha", "chroma")


class _PillowError(PhotoCDError, OSError):
    """An error that is also an OSError, which programs that use Pillow expect from a bad file."""


class _PillowDamageError(DamageError, OSError):
    pass


@contextlib.contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except NotImagePacError as error:
        raise SyntaxError(str(error)) from None  # Pillow's way to pass a file on to the next plug-in
    except DamageError as error:
        damage = _PillowDamageError(str(error).replace('on_damage="conceal"', "ImageFile.LOAD_TRUNCATED_IMAGES"))
        damage.findings = error.findings
        raise damage from None
    except PhotoCDError as error:
        raise _PillowError(str(error)) from None


class PhotoCDImageFile(ImageFile.ImageFile):
    format = "PCD"
    format_description = "Kodak Photo CD"

    default_options: ClassVar[Options] = {}

    def _open(self) -> None:
        assert self.fp is not None
        with _as_os_errors():
            self._pictures = pictures_in(self.fp)
        self.n_frames = len(self._pictures)
        self.is_animated = self.n_frames > 1
        self._mode = "RGB"
        self._options = self.default_options
        self._select(0, self._options)

    def _select(self, frame: int, options: Options, level: Level | None = None) -> None:
        settings = render_settings(options, "uint8")
        with _as_os_errors(), open_picture(self._pictures[frame]) as pac:
            self._renderer = make_renderer(settings, pac)
            # Loading reports an extension that cannot be used, and conceals it with 16Base.
            top = pac.choose(Level.X16_BASE if pac.extension_fault() else None)
        self._levels = [level for level in pac.levels if level <= top]
        self._frame, self._options, self._level = frame, options, level
        self._pending = True
        self._im = None
        self.info = {"metadata": pac.metadata, "levels": pac.levels}
        self._describe(level or top)

    def _describe(self, level: Level) -> None:
        tags = tags_for(self.info["metadata"], self._renderer, level)
        self._size, self._exif = tags.size, None
        self.info |= {"icc_profile": tags.profile, "exif": tags.exif(), "dpi": (tags.dpi, tags.dpi)}

    def develop(self, **options: Unpack[Options]) -> Self:
        """Set options of `photocd.read` for this image, before its pixels are loaded. Returns the image."""
        if not self._pending:
            raise OptionError("the pixels are already loaded; call develop straight after Image.open")
        self._select(self._frame, self._options | options, self._level)
        return self

    def __setstate__(self, state: list[Any]) -> None:
        self._pending, self._frame, self.n_frames, self.is_animated = False, 0, 1, False
        super().__setstate__(state)

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._select(frame, self._options)

    def tell(self) -> int:
        return self._frame

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> tuple[str, tuple[int, int, float, float]] | None:
        """Choose the smallest level that is at least `size`. That is quick, but its colours are less sharp."""
        if not self._pending or size is None or self._level:
            return None
        for level in self._levels:
            width, height = self._renderer.size(level)
            if width >= size[0] and height >= size[1]:
                self._level = level
                self._describe(level)
                break
        return self.mode, (0, 0, *self.size)

    def thumbnail(self, *arguments: Any, **keywords: Any) -> None:
        """Pillow's `thumbnail`, of the whole picture. Pillow would ask for a `draft`, whose colours bleed."""
        self.load()
        super().thumbnail(*arguments, **keywords)

    def load(self) -> Any:
        if self._pending:
            if self.fp is None:
                raise ValueError("Operation on closed image")
            with _as_os_errors(), open_picture(self._pictures[self._frame]) as pac:
                conceal = ImageFile.LOAD_TRUNCATED_IMAGES
                planes = pac.planes(self._level, default_threads(), "conceal" if conceal else "raise")
            self.im = Image.fromarray(self._renderer.apply(planes, default_threads())).im
            self._pending, self.readonly = False, 0
            if self._exclusive_fp and not self.is_animated:
                self.fp.close()
                self.fp = None
        return Image.Image.load(self)

    def verify(self) -> None:
        with _as_os_errors(), open_picture(self._pictures[self._frame]) as pac:
            pac.planes(None, default_threads(), "raise")
        super().verify()


def _accept(prefix: bytes) -> bool:
    """Whether a file with these first bytes may be a Photo CD file.

    The signature is beyond the prefix. An Image Pac starts with 0xFF; a Mac wrapper or a lost sector with zero.
    """
    return prefix.startswith((b"\xff\xff\xff\xff", b"\0", OVERVIEW_SIGNATURE))


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    options = {name: image.encoderinfo[name] for name in _WRITE_OPTIONS if name in image.encoderinfo}
    if isinstance(image.info.get("metadata"), Metadata):
        options.setdefault("metadata", image.info["metadata"])
    # An extension, whether to be written or to be replaced, can be found only from a path.
    wants_extension = options.get("level") and Level(options["level"]) is Level.X64_BASE
    by_path = filename and (wants_extension or extension_folder(os.fsdecode(filename)))
    write(os.fsdecode(filename) if by_path else file, image.copy(), **options)


def register_pillow(**options: Unpack[Options]) -> None:
    """Make `Image.open` and `Image.save` use this library for Photo CD files; imageio too, if it is installed.

    The options are those of `photocd.read`. They hold for every `Image.open` until the next call.
    """
    render_settings(options)  # so that a bad one is refused here
    PhotoCDImageFile.default_options = options
    # Loaded now, so that Pillow cannot load its own reader later, over ours.
    importlib.import_module("PIL.PcdImagePlugin")
    Image.register_open(PhotoCDImageFile.format, PhotoCDImageFile, _accept)
    Image.register_save(PhotoCDImageFile.format, _save)
    Image.register_extension(PhotoCDImageFile.format, ".pcd")
    Image.register_mime(PhotoCDImageFile.format, "image/x-photo-cd")
    if importlib.util.find_spec("imageio"):
        register_imageio()
