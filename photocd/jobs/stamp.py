"""What an output remembers of its making, so that a later run can tell whether it is still right."""

import json
import re
import zlib
from typing import Any, NamedTuple, cast

from ..container.layout import PLAIN_SECTORS
from ..container.sectors import read_sectors
from ..core.levels import Level
from ..pictures import gain_map
from ..reader.decoder import Decoded, Decoder
from .fingerprint import fingerprint, likeness

_PREFIX = " stamp 1 "
_STAMP = re.compile(_PREFIX.encode() + rb"(\{[ -~]{0,4000})")
_MARK = re.compile(rb"photocd \S+ \(picture ([0-9a-f]{8})\)")


class Stamp(NamedTuple):
    """`bands` is the picture's fingerprint. `planes` and `header` are checksums of what was rendered.

    `concealed` counts the sectors whose pixels are estimates.
    """

    bands: str
    planes: str
    header: str
    level: str
    concealed: int
    options: dict[str, Any]

    def text(self) -> str:
        """A gain map shows for itself, and leaves the picture that it rides on as it would be without."""
        options = {name: value for name, value in self.options.items() if name != "hdr"}
        return _PREFIX + json.dumps(self._replace(options=options)._asdict(), separators=(",", ":"))

    def is_of_the_same_picture(self, other: "Stamp") -> bool:
        return self.planes == other.planes or likeness(self.bands, other.bands) > 0


def make_stamp(pac: Decoder, decoded: Decoded, options: dict[str, Any]) -> Stamp:
    from imagecodecs import deflate_crc32  # zlib's checksum, five times as fast

    planes = 0
    for plane in decoded.planes:
        planes = deflate_crc32(cast(bytes, plane.ravel()), planes)
    header = zlib.crc32(json.dumps([value for value in pac.metadata.as_dict().values() if value]).encode())
    concealed = sum(len(finding.sectors) or 1 for finding in decoded.findings if not finding.harmless)
    bands = fingerprint(pac, decoded.findings)
    return Stamp(bands, f"{planes:08x}", f"{header:08x}", decoded.level.value, concealed, options)


def find_stamp(data: bytes) -> Stamp | None:
    try:
        values, _ = json.JSONDecoder().raw_decode(found[1].decode()) if (found := _STAMP.search(data)) else ({}, 0)
        stamp = Stamp(*(values[name] for name in Stamp._fields))
        Level(stamp.level)
    except (ValueError, KeyError, RecursionError):
        return None
    if tuple(map(type, stamp)) != (str, str, str, str, int, dict):
        return None
    return stamp._replace(options=stamp.options | {"hdr": gain_map.is_announced(data)})


def picture_mark(pac: Decoder) -> str:
    """All that outputs had before 0.3.0. It is still written, so that those versions know another disc's picture."""
    return f"{zlib.crc32(read_sectors(pac.source, 0, PLAIN_SECTORS[Level.BASE_16].stop)):08x}"


def find_mark(data: bytes) -> str | None:
    return found[1].decode() if (found := _MARK.search(data)) else None
