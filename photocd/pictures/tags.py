"""What a format is given beside the pixels: a profile, TIFF and EXIF tags, and how to encode."""

import struct
from collections.abc import Mapping, Sequence
from datetime import datetime
from types import MappingProxyType
from typing import Literal, NamedTuple, TypeAlias

from ..colour.spaces import output_profile
from ..core.arrays import Canvas
from . import xmp
from .tag_numbers import Tag

SCREEN_DPI = 72.0  # what EXIF prescribes where the resolution is unknown
TIFF_HEADER = b"MM\0*\0\0\0\x08"
_HEADERS = {">": TIFF_HEADER, "<": b"II*\0\x08\0\0\0"}
BYTE, _ASCII, SHORT, LONG, RATIONAL, _UNDEFINED, SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 10
_PACKING = {BYTE: "B", SHORT: "H", LONG: "I", RATIONAL: "II", SIGNED_RATIONAL: "ii"}
_PARTS_OF_A_SECOND = 10_000
_INCH, _SRGB, _UNCALIBRATED = 2, 1, 65535

#: By tag: text, bytes, one SHORT, or a type with its numbers, two for each fraction.
Fields: TypeAlias = Mapping[int, str | bytes | int | tuple[int, Sequence[int]]]
ByteOrder: TypeAlias = Literal["<", ">"]


class SaveOptions(NamedTuple):
    """How a file is to be encoded. Each format takes what it has a use for."""

    quality: int
    threads: int
    compression: str | None = None
    preview: Canvas | None = None  # for a raw format


class Tags(NamedTuple):
    """The metadata of an output. `text` is by TIFF tag. Its DateTime is when the picture was digitised, in UTC."""

    profile: bytes
    text: Mapping[int, str]
    size: tuple[int, int]
    dpi: float
    taken: datetime | None = None  # on the photographer's clock, unless it has a time zone
    described: str = ""  # an XMP description
    fields: Fields = MappingProxyType({})  # more for the main directory
    position: tuple[float, float] | None = None  # latitude and longitude, in degrees

    @property
    def xmp(self) -> bytes:
        return xmp.packet(self.described) if self.described else b""

    def required(self) -> Fields:
        """The fields that the EXIF directory must have, in a TIFF too."""
        is_srgb = self.profile == output_profile("srgb")
        return {Tag.FlashPixVersion: b"0100", Tag.ColorSpace: _SRGB if is_srgb else _UNCALIBRATED}

    def exif(self, *, orientation: bool = True) -> bytes:
        """The EXIF block, with every tag that the standard requires of a JPEG."""
        private: Fields = {
            **self.required(),
            Tag.ComponentsConfiguration: b"\1\2\3\0",
            Tag.ExifImageWidth: self.size[0],
            Tag.ExifImageHeight: self.size[1],
        }
        upright: Fields = {Tag.Orientation: 1} if orientation else {}
        return b"Exif\0\0" + self.tiff({Tag.YCbCrPositioning: 1, **upright}, private)

    def tiff(self, main: Fields, private: Fields, order: ByteOrder = ">") -> bytes:
        """A TIFF header, the main directory and those for EXIF and GPS, with these fields beside our own."""
        dpi = (RATIONAL, (round(100 * self.dpi), 100))
        main = {
            **self.text,
            **self.fields,
            Tag.XResolution: dpi,
            Tag.YResolution: dpi,
            Tag.ResolutionUnit: _INCH,
            **main,
        }
        private = {Tag.ExifVersion: b"0232", **private}
        if time := self.text.get(Tag.DateTime):
            private |= {Tag.DateTimeDigitized: time, Tag.OffsetTime: "+00:00", Tag.OffsetTimeDigitized: "+00:00"}
        if self.taken:
            private |= {Tag.DateTimeOriginal: f"{self.taken:%Y:%m:%d %H:%M:%S}"}
            private |= {Tag.OffsetTimeOriginal: "+00:00"} if self.taken.tzinfo else {}
        inner = {Tag.ExifOffset: private} | ({Tag.GPSInfo: _gps_fields(*self.position)} if self.position else {})
        start = len(TIFF_HEADER + directory(main | {tag: (LONG, [0]) for tag in inner}))
        following = b""
        for tag, fields in inner.items():
            main[tag] = (LONG, [start + len(following)])
            following += directory(fields, start + len(following), order)
        return _HEADERS[order] + directory(main, order=order) + following


def _gps_fields(latitude: float, longitude: float) -> Fields:
    def sexagesimal(angle: float) -> tuple[int, Sequence[int]]:
        minutes, rest = divmod(round(abs(angle) * 3600 * _PARTS_OF_A_SECOND), 60 * _PARTS_OF_A_SECOND)
        return RATIONAL, (minutes // 60, 1, minutes % 60, 1, rest, _PARTS_OF_A_SECOND)

    return {
        Tag.GPSVersionID: (BYTE, (2, 3, 0, 0)),
        Tag.GPSLatitudeRef: "S" if latitude < 0 else "N",
        Tag.GPSLatitude: sexagesimal(latitude),
        Tag.GPSLongitudeRef: "W" if longitude < 0 else "E",
        Tag.GPSLongitude: sexagesimal(longitude),
    }


def directory(fields: Fields, start: int = len(TIFF_HEADER), order: ByteOrder = ">") -> bytes:
    """A TIFF directory and its long values. Pillow's own writer takes longer to import than a picture to decode."""
    entries = values = b""
    for tag, value in sorted(fields.items()):
        if isinstance(value, str | bytes):
            # UTF-8, as the Metadata Working Group advises
            kind, data = (_ASCII, value.encode() + b"\0") if isinstance(value, str) else (_UNDEFINED, value)
            count = len(data)
        else:
            kind, numbers = (SHORT, [value]) if isinstance(value, int) else value
            count = len(numbers) // len(_PACKING[kind])
            data = struct.pack(order + _PACKING[kind] * count, *numbers)
        offset = start + 2 + 12 * len(fields) + 4 + len(values)
        entries += struct.pack(
            f"{order}HHI4s", tag, kind, count, data if len(data) <= 4 else struct.pack(f"{order}I", offset)
        )
        values += data + bytes(len(data) % 2) if len(data) > 4 else b""
    return struct.pack(f"{order}H", len(fields)) + entries + bytes(4) + values
