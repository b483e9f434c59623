"""What is saved beside the pixels: a profile, and TIFF and EXIF tags."""

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

from PIL.ExifTags import IFD, Base

_ASCII, _SHORT, _LONG, _UNDEFINED = 2, 3, 4, 7
_Value = str | tuple[int, bytes]


class Tags(NamedTuple):
    """`text` is by TIFF tag. Its DateTime is when the picture was digitised, in UTC."""

    profile: bytes
    text: Mapping[int, str]

    def exif(self) -> bytes:
        main: dict[int, _Value] = {**self.text, Base.Orientation: (_SHORT, b"\0\1")}
        private = b""
        if time := self.text.get(Base.DateTime):
            times = {Base.DateTimeDigitized: time, Base.OffsetTime: "+00:00", Base.OffsetTimeDigitized: "+00:00"}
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
