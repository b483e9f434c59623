"""An Image Pac's metadata as the TIFF and EXIF tags of an ordinary picture."""

import struct
from collections.abc import Mapping
from typing import Any

from PIL.ExifTags import IFD, Base

from .._version import VERSION
from ..container.metadata import Metadata

SOFTWARE = f"photocd {VERSION}"
_ASCII, _SHORT, _LONG, _UNDEFINED = 2, 3, 4, 7
_Value = str | tuple[int, bytes]


def text_tags(metadata: Metadata, software: str = SOFTWARE) -> dict[int, str]:
    film = metadata.film or (metadata.film_term and f"term {metadata.film_term}")
    described = {
        "Film": film,
        "Product": metadata.product_type,
        "Medium": metadata.medium,
        "Lab": metadata.photofinisher,
    }
    rights = f"Restrictions apply; see {metadata.rights_file or 'the rights file'} on the disc"
    tags = {
        Base.ImageDescription: "; ".join(f"{label}: {value}" for label, value in described.items() if value),
        Base.Make: metadata.scanner_vendor,
        Base.Model: metadata.scanner_product,
        Base.Software: software,
        Base.DateTime: metadata.scan_time and f"{metadata.scan_time:%Y:%m:%d %H:%M:%S}",
        Base.Copyright: rights if metadata.copyright_restricted else None,
    }
    return {int(tag): _ascii(text) for tag, text in tags.items() if text}


def _ascii(text: str) -> str:
    """These tags hold nothing else."""
    return text.encode("unicode_escape").decode("ascii")


def exif(metadata: Metadata, software: str = SOFTWARE) -> bytes:
    """The picture is upright, and the time is that of the scan, not of the photograph."""
    text = text_tags(metadata, software)
    main: dict[int, _Value] = {**text, Base.Orientation: (_SHORT, b"\0\1")}
    private = b""
    if metadata.scan_time:
        times = {
            Base.DateTimeDigitized: text[Base.DateTime],
            Base.OffsetTime: "+00:00",
            Base.OffsetTimeDigitized: "+00:00",
        }
        main[IFD.Exif] = (_LONG, bytes(4))
        start = 8 + len(_directory(main, 8))
        main[IFD.Exif] = (_LONG, start.to_bytes(4))
        private = _directory({Base.ExifVersion: (_UNDEFINED, b"0232"), **times}, start)
    return b"Exif\0\0MM\0*\0\0\0\x08" + _directory(main, 8) + private


def _directory(tags: Mapping[Any, _Value], start: int) -> bytes:
    """A TIFF directory and its long values. Pillow's own writer takes longer to import than a picture to decode."""
    entries = values = b""
    for tag, value in sorted(tags.items()):
        kind, data = (_ASCII, value.encode() + b"\0") if isinstance(value, str) else value
        offset = start + 2 + 12 * len(tags) + 4 + len(values)
        count = 1 if kind in (_SHORT, _LONG) else len(data)
        entries += struct.pack(">HHI4s", tag, kind, count, data if len(data) <= 4 else offset.to_bytes(4))
        values += data + bytes(len(data) % 2) if len(data) > 4 else b""
    return len(tags).to_bytes(2) + entries + bytes(4) + values
