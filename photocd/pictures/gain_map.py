"""Gain-map JPEG, described both as Ultra HDR and as ISO 21496-1, since viewers know one or the other."""

import io
import struct
from typing import IO

from ..core.arrays import Array
from . import xmp
from .jpeg import APP1, APP2, segment, walk
from .tags import LONG, TIFF_HEADER, directory

_ISO = b"urn:iso:std:iso:ts:21496:-1\0" + bytes(4)  # with its two version numbers
_CONTAINER = "http://ns.google.com/photos/1.0/container/"
_USES_BASE_COLOURS = 0x40
_PRIMARY_PICTURE = 0x030000
_MAP_QUALITY = 90
_DENOMINATOR = 1_000_000


def save(file: IO[bytes], primary: bytes, gains: Array, stops: float, described: str = "") -> None:
    """Writes a gain-map JPEG, in which a gain of 255 stands for `stops`.

    `primary` is a whole JPEG without XMP, since a file can have only one packet.
    """
    from . import pillow  # noqa: PLC0415 - not in photocd.html

    pillow.save(plain := io.BytesIO(), gains, "JPEG", quality=_MAP_QUALITY)
    head, body = _split(plain.getvalue())
    second = head + _describe_gains(stops) + body
    head, body = _split(primary)
    head += _describe_container(len(second), described)
    first_size = len(head) + len(_index(0, 0, 0)) + len(body)
    file.writelines([head, _index(len(head), first_size, len(second)), body, second])


def is_announced(start: bytes) -> bool:
    return _ISO in start


def _split(jpeg: bytes) -> tuple[bytes, bytes]:
    """A JPEG in two parts, cut after its last application segment."""
    at = next(start for marker, start, _ in walk(jpeg) if marker & 0xF0 != 0xE0)
    return jpeg[:at], jpeg[at:]


def _xmp(attributes: str, content: str = "", described: str = "") -> bytes:
    opening = '<rdf:Description rdf:about="" xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
    return segment(APP1, xmp.JPEG_MARK + xmp.packet(f"{opening} {attributes}>{content}</rdf:Description>", described))


def _describe_container(second_size: int, described: str) -> bytes:
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item {attributes} Item:Mime="image/jpeg"/></rdf:li>'
        for attributes in ('Item:Semantic="Primary"', f'Item:Semantic="GainMap" Item:Length="{second_size}"')
    )
    names = f'xmlns:Container="{_CONTAINER}" xmlns:Item="{_CONTAINER}item/"'
    content = f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>"
    return _xmp(names, content, described) + segment(APP2, _ISO)


def _describe_gains(stops: float) -> bytes:
    values = {  # in the order of the ISO record
        "HDRCapacityMin": 0,
        "HDRCapacityMax": stops,
        "GainMapMin": 0,
        "GainMapMax": stops,
        "Gamma": 1,
        "OffsetSDR": 0,
        "OffsetHDR": 0,
    }
    attributes = "".join(f'hdrgm:{name}="{value:.6f}" ' for name, value in values.items())
    fractions = b"".join(struct.pack(">II", round(value * _DENOMINATOR), _DENOMINATOR) for value in values.values())
    record = _ISO + bytes([_USES_BASE_COLOURS]) + fractions
    return _xmp(attributes + 'hdrgm:BaseRenditionIsHDR="False"') + segment(APP2, record)


def _index(at: int, first_size: int, second_size: int) -> bytes:
    """The Multi-Picture index (CIPA DC-007), for a segment that starts at byte `at`."""
    second_offset = max(0, first_size - at - len(segment(APP2, b"MPF\0")))  # from the byte-order mark
    entries = struct.pack(">III4xIII4x", _PRIMARY_PICTURE, first_size, 0, 0, second_size, second_offset)
    return segment(APP2, b"MPF\0" + TIFF_HEADER + directory({0xB000: b"0100", 0xB001: (LONG, [2]), 0xB002: entries}))
