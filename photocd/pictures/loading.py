"""Any picture that people have, as an upright Picture."""

import contextlib
import io
import os
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

import numpy as np
from PIL import Image, UnidentifiedImageError

from ..core.arrays import Array
from ..core.errors import PhotoCDError, PictureError
from ..core.text import explain, printable
from ..storage.byte_sources import RawSource, file_source, is_source, source_path
from . import pillow, ppm, tiff
from .picture import Picture, check_size, enough_memory, from_array

PictureLike: TypeAlias = RawSource | Array | Image.Image


def load_picture(source: Any) -> Picture:
    if isinstance(source, Image.Image):
        name = printable(os.fsdecode(getattr(source, "filename", "") or "the Pillow image"))
        with _as_picture_errors(name):
            return _from_image(name, source, None)
    if not is_source(source):
        with _as_picture_errors("the array"):
            return from_array("the array", np.asarray(source))
    path = source_path(source)
    name = printable(path) if path else "the picture"
    with _as_picture_errors(name), contextlib.ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            if os.path.isdir(source):
                raise PictureError(f"{name} is a folder, not a picture")
            file_source(source)  # refuses a pipe, which would never open
            source = stack.enter_context(open(source, "rb"))
        elif not hasattr(source, "read"):
            source = io.BytesIO(source)
        elif not source.seekable():
            source = io.BytesIO(source.read())
        return _from_file(name, source)


@contextlib.contextmanager
def _as_picture_errors(name: str) -> Iterator[None]:
    """Turns any error of a library within the block into a PictureError that names the file."""
    try:
        yield
    except PhotoCDError:
        raise
    except UnidentifiedImageError:
        raise PictureError(f"{name} is not a picture in any format that Pillow reads") from None
    except Exception as error:  # on a broken file the libraries raise errors of every kind
        cause = error.strerror if isinstance(error, OSError) and error.strerror else explain(error)
        raise PictureError(f"{name} cannot be read: {printable(cause)}") from None


def _from_file(name: str, file: IO[bytes]) -> Picture:
    file.seek(0)
    magic = file.read(4)
    if not magic:
        raise PictureError(f"{name} is empty")
    file.seek(0)
    if magic in tiff.MAGIC:
        from . import tiff_reading  # noqa: PLC0415 - slow to load

        return tiff_reading.load(name, file)
    return _from_image(name, Image.open(file), file)


def _from_image(name: str, image: Image.Image, file: IO[bytes] | None) -> Picture:
    check_size(name, *image.size)
    with enough_memory(name, image.size):
        return (file and ppm.load(name, image, file)) or pillow.load(name, image, file)


def have_the_same_pixels(first: bytes, second: bytes) -> bool:
    """Whether two files of one format hold the same picture."""
    if first[:2] != second[:2] and not (first[:4] in tiff.MAGIC and second[:4] in tiff.MAGIC):
        return False
    with contextlib.suppress(PictureError), _as_picture_errors("the output"):
        if first.startswith(b"%!"):
            return False  # opening PostScript would run Ghostscript on it
        return bool(np.array_equal(load_picture(first).pixels, load_picture(second).pixels))
    return False
