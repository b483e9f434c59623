"""Any picture that people have, as an upright (H, W, 3) array at its own depth."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from .._arrays import Array
from .._errors import NotImagePacError, PhotoCDError, PictureError
from .._text import explain, printable
from ..disc.places import Source, file_place, source_path
from ..reader import pac

PictureLike: TypeAlias = Source | Array | Image.Image

MOST_PIXELS = 170_000_000
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
#: EXIF orientation: whether to mirror, then quarter turns anticlockwise.
_ORIENTATIONS = {2: (1, 0), 3: (0, 2), 4: (1, 2), 5: (1, 1), 6: (0, 3), 7: (1, 3), 8: (0, 1)}
_OTHER_BYTE = {";16B": ";16L", ";16L": ";16B", ";16N": ";16B" if sys.byteorder == "little" else ";16L"}


class Picture(NamedTuple):
    """`pixels` are uint8, uint16 or float32. `profile` is an RGB or grey ICC profile still to be applied."""

    name: str
    pixels: Array
    profile: bytes | None = None
    alpha: Array | None = None
    notes: tuple[str, ...] = ()


def _is_source(picture: object) -> bool:
    return isinstance(picture, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(picture, "read")


def picture_path(picture: Any) -> str | None:
    """The file that a picture comes from, if it is given as one."""
    return source_path(picture) if _is_source(picture) else None


def open_if_image_pac(picture: Any) -> pac.ImagePac | None:
    if not _is_source(picture) or (hasattr(picture, "seekable") and not picture.seekable()):
        return None
    try:
        return pac.open(picture)
    except (NotImagePacError, OSError):
        return None


def load_picture(source: Any) -> Picture:
    if isinstance(source, Image.Image):
        name = printable(os.fsdecode(getattr(source, "filename", "") or "the Pillow image"))
        with _blaming(name):
            return _from_pillow(name, source, None)
    if not _is_source(source):
        with _blaming("the array"):
            return _from_array("the array", np.asarray(source))
    path = source_path(source)
    name = printable(path) if path else "the picture"
    with _blaming(name), contextlib.ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            if os.path.isdir(source):
                raise PictureError(f"{name} is a folder, not a picture")
            file_place(source)  # refuses a pipe, which would never open
            source = stack.enter_context(open(source, "rb"))
        elif not hasattr(source, "read"):
            source = io.BytesIO(source)
        elif not source.seekable():
            source = io.BytesIO(source.read())
        return _from_file(name, source)


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about odd tags, and about sizes that MOST_PIXELS allows
            yield
    except PhotoCDError:
        raise
    except UnidentifiedImageError:
        raise PictureError(f"{name} is not a picture in any format that Pillow reads") from None
    except Exception as error:  # on a broken file the libraries raise errors of every kind
        cause = error.strerror if isinstance(error, OSError) and error.strerror else explain(error)
        raise PictureError(f"{name} cannot be read: {printable(cause)}") from None


def _check_size(name: str, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise PictureError(f"{name} is {width} x {height}; the limit is {MOST_PIXELS:,} pixels")


def _from_file(name: str, file: IO[bytes]) -> Picture:
    file.seek(0)
    magic = file.read(4)
    if not magic:
        raise PictureError(f"{name} is empty")
    file.seek(0)
    if magic in _TIFF_MAGIC and (picture := _from_deep_tiff(name, file)):
        return picture
    return _from_pillow(name, Image.open(file), file)


def _from_deep_tiff(name: str, file: IO[bytes]) -> Picture | None:
    """None for what Pillow reads as well or better."""
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        plain = page.photometric in (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.RGB)
        if page.dtype is None or page.dtype.itemsize == 1 or not plain:
            return None
        if page.dtype.kind != "f" and page.compression not in tifffile.TIFF.DECOMPRESSORS:
            return None
        _check_size(name, page.imagewidth, page.imagelength * page.imagedepth * -(-page.samplesperpixel // 4))
        pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray()
        if pixels.dtype == np.uint32:
            pixels = (pixels >> 16).astype(np.uint16)
        elif pixels.dtype == np.uint16 and page.bitspersample < 16:
            pixels = np.rint(pixels * (65535 / (2**page.bitspersample - 1))).astype(np.uint16)
        picture = _from_array(name, _upright(pixels, page.tags.valueof("Orientation")))
        extra = page.extrasamples[0] if page.extrasamples else None
        if extra == tifffile.EXTRASAMPLE.UNSPECIFIED:
            picture = picture._replace(alpha=None)
        elif extra == tifffile.EXTRASAMPLE.ASSOCALPHA and picture.alpha is not None:
            straight = picture.pixels / np.maximum(picture.alpha, 1e-6)[..., None]
            straight = straight if pixels.dtype.kind == "f" else np.clip(np.rint(straight), 0, 65535)
            picture = picture._replace(pixels=straight.astype(picture.pixels.dtype))
        return picture._replace(profile=page.tags.valueof("InterColorProfile"))


def _from_pillow(name: str, image: Image.Image, file: IO[bytes] | None) -> Picture:
    from .profiles import to_srgb

    _check_size(name, *image.size)
    pixels = _sixteen_bits(image, file) if file else None
    image.load()
    profile = image.info.get("icc_profile") or None
    notes: tuple[str, ...] = ()
    orientation = image.getexif().get(ExifTags.Base.Orientation)
    if pixels is None:
        if image.mode in ("CMYK", "LAB"):
            (image, notes), profile = to_srgb(name, image, profile), None
        elif image.mode != "F" and not image.mode.startswith("I"):
            wanted = "RGBA" if image.has_transparency_data else "RGB"
            image = (
                image
                if image.mode == wanted
                else (image.convert("LA") if image.mode == "La" else image).convert(wanted)
            )
        pixels = np.asarray(image)
        if image.mode == "I" and pixels.size and 0 <= pixels.min() <= pixels.max() <= 65535:
            pixels = pixels.astype(np.uint16)
    return _from_array(name, _upright(pixels, orientation))._replace(profile=profile, notes=notes)


def _sixteen_bits(image: Any, file: IO[bytes]) -> Array | None:
    """Colour at 16 bits, of which Pillow alone keeps 8; None for any other picture."""
    if image.mode not in ("RGB", "RGBA") or not image.tile:
        return None
    arguments = image.tile[0].args
    if image.format == "PPM" and image.tile[0].codec_name == "ppm" and arguments[-1] > 255:
        file.seek(image.tile[0].offset)
        samples = np.frombuffer(file.read(6 * image.width * image.height), ">u2").reshape(image.height, image.width, 3)
        return np.asarray(np.rint(np.minimum(samples, arguments[-1]) * (65535 / arguments[-1])), np.uint16)
    raw_mode = arguments if isinstance(arguments, str) else arguments[0] if arguments else None
    if (
        image.format not in ("PNG", "TIFF")
        or not isinstance(raw_mode, str)
        or raw_mode[:-4] not in ("RGB", "RGBA", "RGBX", "LA")
    ):
        return None
    if raw_mode[-4:] not in _OTHER_BYTE:
        return None
    # Decoding again as if the bytes were in the other order yields the low ones.
    other = "RGBA" if raw_mode == "LA;16B" else raw_mode[:-4] + _OTHER_BYTE[raw_mode[-4:]]
    again: Any = Image.open(file)
    again.tile = [t._replace(args=other if isinstance(t.args, str) else (other, *t.args[1:])) for t in again.tile]
    low = np.asarray(again)
    return np.asarray(
        np.asarray(image).astype(np.uint16) << 8 | (low[..., [1, 1, 1, 3]] if raw_mode == "LA;16B" else low)
    )


def _upright(pixels: Array, orientation: Any) -> Array:
    mirror, turns = _ORIENTATIONS.get(orientation, (0, 0))
    return np.rot90(pixels[:, ::-1] if mirror else pixels, turns)


def _from_array(name: str, pixels: Array) -> Picture:
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    if pixels.ndim not in (2, 3) or not 1 <= channels <= 4 or not pixels.size or pixels.dtype.kind not in "biuf":
        raise PictureError(
            f"{name} is {pixels.dtype} of shape {pixels.shape}; "
            "expected numbers of shape (H, W), (H, W, 3), or with alpha (H, W, 2) or (H, W, 4)"
        )
    pixels = pixels.reshape(*pixels.shape[:2], channels)
    if pixels.dtype.kind == "f":
        if bad := pixels.size - np.count_nonzero(np.isfinite(pixels)):
            raise PictureError(f"{name} holds NaN or infinite values ({bad:,} of them)")
        pixels = np.clip(pixels.astype(np.float32), -1e6, 1e6)
    elif pixels.dtype.kind == "b":
        pixels = pixels * np.uint8(255)
    elif (pixels.dtype.kind, pixels.dtype.itemsize) == ("u", 2):
        pixels = pixels.astype(np.uint16, copy=False)
    elif pixels.dtype != np.uint8:
        if not 0 <= pixels.min() <= pixels.max() <= 255:
            raise PictureError(
                f"{name} is {pixels.dtype}, from {pixels.min()} to {pixels.max()}, so its full scale is unknown; "
                "expected uint8, uint16 or floats"
            )
        pixels = pixels.astype(np.uint8)
    alpha = np.clip(as_float(pixels[..., -1]), 0, 1) if channels in (2, 4) else None
    return Picture(name, pixels[..., :3] if channels >= 3 else pixels[..., :1].repeat(3, axis=2), alpha=alpha)


def as_eight_bits(pixels: Array) -> Array:
    return np.asarray(np.rint(np.clip(as_float(pixels), 0, 1) * 255), np.uint8)


def as_float(pixels: Array) -> Array:
    """With full scale 1."""
    return pixels if pixels.dtype.kind == "f" else np.asarray(pixels / np.float32(np.iinfo(pixels.dtype).max))
