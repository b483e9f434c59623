"""Saves rendered pictures, with their profile and tags."""

import io
import struct
import zlib
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
from PIL import Image
from PIL.ExifTags import Base

from .._arrays import Array
from .._files import replacing
from ..colour.icc import output_profile
from ..container.metadata import Metadata
from .formats import LOSSY, Format
from .tags import exif, text_tags

DEFAULT_QUALITY = 95
_PNG_EFFORT = 3  # beyond this, grainy film takes several times as long and hardly shrinks


def wanted_channels(format: Format, depth: int) -> int:
    """JPEG's encoder takes Pillow's own four-byte pixels without a copy."""
    return 4 if (format.name, depth) == ("JPEG", 8) else 3


def save_picture(
    file: IO[bytes],
    pixels: Array,
    format: Format,
    tone_name: str,
    metadata: Metadata,
    software: str,
    quality: int | None,
) -> None:
    profile = output_profile(tone_name)
    height, width, channels = pixels.shape
    if format.name == "TIFF":
        _save_tiff(file, pixels, profile, text_tags(metadata, software))
    elif pixels.dtype == np.uint16 and format.name == "PNG":
        _save_deep_png(file, pixels, profile, exif(metadata, software))
    elif pixels.dtype == np.uint16:
        file.write(b"P6\n%d %d\n65535\n" % (width, height) + pixels.astype(">u2").tobytes())
    else:
        options = {"icc_profile": profile, "exif": exif(metadata, software)} | _encoder_options(format, quality)
        mode = "RGBX" if channels == 4 else "RGB"
        image = Image.frombuffer(mode, (width, height), pixels, "raw", mode, 0, 1)
        image.save(_without_descriptor(file), format.name, **options)


def save_image(target: Path, image: Image.Image, format: Format) -> None:
    """Save an index print, thumbnail or error picture."""
    options: dict[str, Any] = {"icc_profile": output_profile("srgb")} if image.mode == "RGB" else {}
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as file:
        image.save(_without_descriptor(file), format.name, **options, **_encoder_options(format, None))


def _encoder_options(format: Format, quality: int | None) -> dict[str, Any]:
    if format.name in LOSSY:
        return {"quality": quality or DEFAULT_QUALITY, "subsampling": "4:4:4"}
    return {"compress_level": _PNG_EFFORT} if format.name == "PNG" else {}


def _without_descriptor(file: IO[bytes]) -> Any:
    """Given a descriptor, Pillow writes to it directly, and misses the short write of a disk that fills up."""
    methods = {name: getattr(file, name) for name in ("write", "read", "seek", "tell", "flush")}
    return SimpleNamespace(**methods, fileno=io.BytesIO().fileno)


def _save_tiff(file: IO[bytes], pixels: Array, profile: bytes, tags: dict[int, str]) -> None:
    import tifffile

    tifffile.imwrite(
        file,
        pixels,
        photometric="rgb",
        rowsperstrip=64,
        iccprofile=profile,
        description=tags.pop(Base.ImageDescription, None),
        software=tags.pop(Base.Software),
        datetime=tags.pop(Base.DateTime, None),
        metadata=None,
        extratags=[(tag, "s", 0, text, True) for tag, text in tags.items()],
    )


def _save_deep_png(file: IO[bytes], pixels: Array, profile: bytes, exif_block: bytes) -> None:
    """Pillow writes no 16-bit colour."""

    def chunk(kind: bytes, data: bytes) -> None:
        file.write(len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4))

    file.write(b"\x89PNG\r\n\x1a\n")
    chunk(b"IHDR", struct.pack(">IIBB3x", pixels.shape[1], len(pixels), 16, 2))
    chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(profile))
    chunk(b"eXIf", exif_block.removeprefix(b"Exif\0\0"))
    compressor = zlib.compressobj(_PNG_EFFORT)
    for top in range(0, len(pixels), 64):
        rows = pixels[top : top + 64].astype(">u2").view(np.uint8).reshape(-1, 6 * pixels.shape[1])
        # Filter 1 stores each byte less the same byte of the pixel before.
        filtered = np.hstack([np.ones((len(rows), 1), np.uint8), rows[:, :6], rows[:, 6:] - rows[:, :-6]])
        if data := compressor.compress(filtered.tobytes()):
            chunk(b"IDAT", data)
    chunk(b"IDAT", compressor.flush())
    chunk(b"IEND", b"")
