"""Any TIFF as a Picture, at its own depth. Pillow would keep only 8 bits of a colour, and knows few layouts."""

import logging
import os
from typing import IO, Any

import imagecodecs
import numpy as np
import tifffile
from PIL import Image
from PIL.ExifTags import Base
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ..colour.difference import D50, lab_to_xyz, white_at, xyz_to_lab
from ..colour.icc import adaptation
from ..colour.spaces import output_profile
from ..core.arrays import Array
from ..core.errors import PictureError
from ..core.text import counted
from . import dng
from .photo_tags import read_photo_tags
from .picture import Picture, as_float, as_type, bands, check_size, enough_memory, from_array, full_scale, upright
from .stated_spaces import Stated, from_exif
from .tags import LONG, Fields, directory

_COLOUR_SAMPLES = {
    **dict.fromkeys((PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MASK, PHOTOMETRIC.PALETTE), 1),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.LINEAR_RAW, PHOTOMETRIC.LOGLUV), 3),
    **dict.fromkeys((PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB), 3),
    PHOTOMETRIC.LOGL: 1,
    PHOTOMETRIC.SEPARATED: 4,
}
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
_MOST_PAGES = 1000

# Without a handler, its remarks on odd tags would go straight to the terminal.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def load(name: str, file: IO[bytes]) -> Picture:
    with tifffile.TiffFile(file) as tiff:
        pages = [page for page in tiff.pages[:_MOST_PAGES] if isinstance(page, tifffile.TiffPage)]
        if not pages:
            raise PictureError(f"{name} cannot be read: it is a TIFF file without a picture, or is cut short")
        whole = _at_full_size(pages) or _at_full_size(_subdirectories(name, pages[0]))
        page: Any = (whole or pages)[0]
        _check(name, page, file.seek(0, os.SEEK_END))
        with enough_memory(name, (page.imagewidth, page.imagelength)):
            picture = _picture(name, page, file)._replace(tags=read_photo_tags(lambda: _exif(pages[0], file)))
    if len(whole) > 1:
        return picture._replace(notes=(*picture.notes, f"only the first of its {len(whole):,} pages was used"))
    return picture


def _at_full_size(pages: list[Any]) -> list[Any]:
    return [page for page in pages if not (page.is_reduced or page.is_mask)]


def _subdirectories(name: str, thumbnail: Any) -> list[Any]:
    """The pages below a thumbnail. Raises for a camera's raw file, which keeps its sensor's data there."""
    pages = [page for page in (thumbnail.pages or [])[:_MOST_PAGES] if isinstance(page, tifffile.TiffPage)]
    for page in pages:
        _refuse_raw(name, page)
    if thumbnail.subifds and not _at_full_size(pages):
        raise PictureError(f"{name} has only a thumbnail that can be read; if it is a raw file, develop it first")
    return pages


def _refuse_raw(name: str, page: Any) -> None:
    is_raw = page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
    if is_raw and page.tags.valueof("UniqueCameraModel") != dng.CAMERA:
        raise PictureError(f"{name} is a camera's raw file; develop it to TIFF or JPEG first")


def _check(name: str, page: Any, file_size: int) -> None:
    _refuse_raw(name, page)
    if page.photometric not in _COLOUR_SAMPLES:
        raise PictureError(f"{name} has the photometric {_named(page.photometric)}, which is not supported")
    if page.photometric == PHOTOMETRIC.SEPARATED and page.tags.valueof("InkSet", 1) != 1:
        raise PictureError(f"{name} is separated into inks other than CMYK, which is not supported")
    if page.samplesperpixel < (needed := _COLOUR_SAMPLES[page.photometric]):
        found = counted(page.samplesperpixel, "sample")
        raise PictureError(f"{name} has {found} to a pixel, but {_named(page.photometric)} needs {needed}")
    if page.dtype is None or page.dtype.kind == "c" or page.imagedepth > 1:
        raise PictureError(f"{name} is a volume, or has samples of a kind that is not supported")
    for width, height in ((page.imagewidth, page.imagelength), (page.tilewidth, page.tilelength)):
        check_size(name, width, height * -(-page.samplesperpixel // 5))
    # tifffile would fill what is missing with zeros.
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(pieces) < np.prod(page.chunked) or not all(start and size for start, size in pieces):
        raise PictureError(f"{name} lacks some of its strips or tiles")
    if (end := max(start + size for start, size in pieces)) > file_size:
        raise PictureError(f"{name} is truncated at {file_size:,} of {end:,} bytes")


def _named(code: Any) -> str:
    return str(getattr(code, "name", code))


def _picture(name: str, page: Any, file: IO[bytes]) -> Picture:
    samples, photometric = _samples(name, page, file)
    samples = upright(samples, page.tags.valueof("Orientation"))
    count = _COLOUR_SAMPLES[photometric]
    colour = _colours(samples[..., :count], photometric, page)
    mode = "CMYK" if count == 4 else "LAB" if photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB) else "RGB"
    # Where no tag says what a single extra sample is, it is alpha.
    kinds = page.extrasamples
    if not kinds and samples.shape[2] == count + 1:
        kinds = (EXTRASAMPLE.UNASSALPHA,)
    alpha = None
    for index, kind in zip(range(count, samples.shape[2]), kinds, strict=False):
        if kind != EXTRASAMPLE.UNSPECIFIED and alpha is None:
            alpha = np.clip(as_float(_scaled(samples[..., index], page)), 0, 1)
            if kind == EXTRASAMPLE.ASSOCALPHA and mode != "LAB":
                colour = as_type(as_float(colour) / np.maximum(alpha, 1e-6)[..., None], colour.dtype)
    pixels = from_array(name, colour).pixels if mode == "RGB" else colour
    profile, notes = _stated_space(page, file, mode, pixels.dtype.kind == "f")
    return Picture(name, pixels, profile, alpha, notes, mode)


def _samples(name: str, page: Any, file: IO[bytes]) -> tuple[Array, PHOTOMETRIC]:
    """The samples as (H, W, N), and what they now are: some decoders turn them into RGB."""
    is_ycbcr, is_log = page.photometric == PHOTOMETRIC.YCBCR, page.photometric in (PHOTOMETRIC.LOGL, PHOTOMETRIC.LOGLUV)
    is_jpeg = page.compression in _JPEG
    if is_log or page.compression == COMPRESSION.OJPEG or (is_ycbcr and page.is_subsampled and not is_jpeg):
        # Only libtiff reads these. All but the logarithmic ones are 8 bits deep.
        file.seek(0)
        pixels = imagecodecs.tiff_decode(file.read(), page.index, asrgb=not is_log)
        pixels = np.atleast_3d(pixels)[..., :3]
        return pixels, PHOTOMETRIC.RGB if pixels.shape[2] == 3 else PHOTOMETRIC.MINISBLACK
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise PictureError(f"{name} has the compression {_named(page.compression)}, which is not supported")
    planes = (_from_lzw(page) if page.compression == COMPRESSION.LZW else page.asarray(squeeze=False))[:, 0]
    samples = planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)
    if page.bitspersample == 24 and samples.dtype.kind == "u":
        samples = _three_bytes_in_order(samples, page.parent.byteorder)
    return samples, PHOTOMETRIC.RGB if is_ycbcr and is_jpeg and len(planes) == 1 else page.photometric


def _from_lzw(page: Any) -> Array:
    """The page's samples, unpacked by libtiff: the decoder that tifffile uses can crash on bad codes."""
    fill_order, page.compression, page.fillorder = page.fillorder, COMPRESSION.NONE, 1
    samples = np.zeros(page.shaped, page.dtype)
    bits = page.bitspersample * page.shaped[-1] if isinstance(page.bitspersample, int) else sum(page.bitspersample)
    row_size = -(-(page.tilewidth or page.imagewidth) * bits // 8)
    for data, index in page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts):
        _, (plane, _, top, left, _), (_, rows, columns, _) = page.decode(None, index)
        plain = _lzw_decode(data, row_size, rows, fill_order)
        part = samples[plane, :, top : top + rows, left : left + columns]
        part[...] = page.decode(plain, index)[0][:, : part.shape[1], : part.shape[2]]
    return samples


def _lzw_decode(data: bytes, row_size: int, rows: int, fill_order: int) -> bytes:
    """Unpacks one strip of LZW, by handing it to libtiff as a grey picture of its own."""
    sizes = {
        Base.ImageWidth: row_size,
        Base.ImageLength: rows,
        Base.RowsPerStrip: rows,
        Base.StripByteCounts: len(data),
    }
    kinds: Fields = {
        Base.BitsPerSample: 8,
        Base.Compression: 5,
        Base.PhotometricInterpretation: 1,
        Base.FillOrder: int(fill_order),
    }
    fields: Fields = {**{tag: (LONG, [size]) for tag, size in (sizes | {Base.StripOffsets: 8}).items()}, **kinds}
    start = 8 + len(data) + len(data) % 2
    file = b"MM\0*" + start.to_bytes(4) + data.ljust(start - 8, b"\0") + directory(fields, start)
    return bytes(imagecodecs.tiff_decode(file, 0).tobytes())


def _three_bytes_in_order(samples: Array, order: str) -> Array:
    """24-bit samples with their bytes put in the right order.

    imagecodecs does not heed the file's byte order, so a trial value shows what it does.
    """
    trial = imagecodecs.packints_decode((0x020100).to_bytes(3, "little" if order == "<" else "big"), f"{order}u4", 24)
    middle, high = (8 * int(trial[0]).to_bytes(4, "little").index(byte) for byte in (1, 2))
    return np.asarray((samples >> high & 255) << 16 | (samples >> middle & 255) << 8)


def _scaled(samples: Array, page: Any) -> Array:
    """The samples with white at the full scale of their type."""
    if samples.dtype.kind in "fi":
        return samples
    bits = page.bitspersample
    return full_scale(samples, bits if isinstance(bits, int) else 8)  # tifffile widens 5-6-5 itself


def _colours(samples: Array, photometric: PHOTOMETRIC, page: Any) -> Array:
    if photometric == PHOTOMETRIC.PALETTE:
        palette = np.asarray(page.colormap).T
        # Old programs wrote bytes where the standard asks for 16 bits.
        return np.asarray(palette.astype(np.uint8 if palette.max() < 256 else np.uint16)[samples[..., 0] * np.uint8(1)])
    if photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB):
        return _lab(samples, page)
    samples = _scaled(samples, page)
    if photometric == PHOTOMETRIC.MINISWHITE:
        return 1 - samples if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max - samples
    if photometric == PHOTOMETRIC.YCBCR:
        return _from_ycbcr(samples, page)
    if photometric == PHOTOMETRIC.LINEAR_RAW:
        return np.asarray(as_float(samples) * 2**dng.HEADROOM)
    return samples


def _lab(samples: Array, page: Any) -> Array:
    """The samples as floats, with white at L* 100 and D50."""
    lab, bits, is_signed = samples.astype(np.float32), page.bitspersample, page.photometric == PHOTOMETRIC.CIELAB
    if samples.dtype.kind != "f":
        step = 2.0 ** (bits - 8)
        lab[..., 0] = lab[..., 0] % 2.0**bits * 100 / (2.0**bits - 1 if is_signed else 255 * step)
        lab[..., 1:] = (lab[..., 1:] / step + (128 if is_signed else 0)) % 256 - 128
    if stated := page.tags.valueof("WhitePoint"):
        x, y = _ratios(stated)
        white = white_at(x, y)
        for rows in bands(lab):
            lab[rows] = xyz_to_lab(lab_to_xyz(lab[rows], white) @ adaptation(white, D50).T, D50)
    return lab


def _from_ycbcr(samples: Array, page: Any) -> Array:
    top = 2.0**page.bitspersample - 1
    middle = (top + 1) / 2
    red, green, blue = _ratios(page.tags.valueof("YCbCrCoefficients", (299, 1000, 587, 1000, 114, 1000)))
    ranges = _ratios(page.tags.valueof("ReferenceBlackWhite", (0, 1, top, 1, *(middle, 1, top, 1) * 2)))
    zero, full = ranges[::2], ranges[1::2]
    gains = np.array([1, (middle - 1) / top, (middle - 1) / top]) / (full - zero)
    y, cb, cr = np.moveaxis((as_float(samples) * top - zero.astype(np.float32)) * gains.astype(np.float32), 2, 0)
    r, b = y + (2 - 2 * red) * cr, y + (2 - 2 * blue) * cb
    return as_type(np.stack([r, (y - red * r - blue * b) / green, b], axis=2), samples.dtype)


def _ratios(parts: Any) -> Array:
    return np.asarray(np.divide(parts[::2], parts[1::2]))


def _stated_space(page: Any, file: IO[bytes], mode: str, is_light: bool) -> Stated:
    if page.photometric == PHOTOMETRIC.LINEAR_RAW:
        return Stated(output_profile("linear", dng.SPACE))
    if (profile := page.tags.valueof("InterColorProfile")) or mode != "RGB":
        return Stated(profile and bytes(profile))
    return from_exif(_exif(page, file), 1.0 if is_light else None)


def _exif(page: Any, file: IO[bytes]) -> Image.Exif:
    """A page's tags as Pillow reads them, since tifffile does not follow EXIF down to the mark for Adobe RGB."""
    exif = Image.Exif()
    exif.bigtiff, exif.endian = page.parent.is_bigtiff, page.parent.byteorder
    exif.load_from_fp(file, page.offset)
    return exif
