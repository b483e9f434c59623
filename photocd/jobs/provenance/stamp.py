"""The stamp: a note in an output's Software tag of its picture, its options and its own checksums."""

import enum
import json
import re
import zlib
from typing import IO, Any, NamedTuple

from ...core.checksum import crc32
from ...core.levels import Level
from ...core.sectors import read_sectors
from ...imagepac.layout import PLAIN_SECTORS
from ...pictures import gain_map
from ...pictures.layout import FileBytes, digests, patch
from ...reader.decoder import Decoded, Decoder
from .fingerprint import UNKNOWN, fingerprint, likeness

_PREFIX = " stamp 1 "
_STAMP = re.compile(_PREFIX.encode() + rb"(\{[ -~]{0,4000})")
_MARK = re.compile(rb"photocd \S+ \(picture ([0-9a-f]{8})\)")
_UNSEALED = "00000000 00000000"
_DIGESTS = re.compile(_PREFIX.encode() + rb'\{[ -~]{0,4000}?"digests":"([0-9a-f]{8} [0-9a-f]{8})"')
_SEARCHED = 1 << 17  # bytes at each end of a file, where formats keep their tags


class State(enum.Enum):
    """What has happened to an output since it was written."""

    UNCHANGED = enum.auto()
    TAGS_EDITED = enum.auto()
    PICTURE_CHANGED = enum.auto()
    UNKNOWN = enum.auto()


class Stamp(NamedTuple):
    """What an output notes of its making.

    `bands` is the picture's fingerprint. `planes` and `header` are checksums of what was rendered.

    `concealed` counts the sectors whose pixels are estimates. `digests` are those of the output's own picture data
    and of the rest of it; releases up to 0.5.0 wrote none.
    """

    bands: str
    planes: str
    header: str
    level: str
    concealed: int
    options: dict[str, Any]
    digests: str = ""

    def as_json(self) -> str:
        return json.dumps(self._asdict(), separators=(",", ":"))

    def text(self) -> str:
        """The stamp for the Software tag, yet to be sealed. A gain map shows for itself, so `hdr` is left out."""
        options = {name: value for name, value in self.options.items() if name != "hdr"}
        return _PREFIX + self._replace(options=options, digests=_UNSEALED).as_json()

    def is_of_the_same_picture(self, other: "Stamp") -> bool | None:
        """Whether both stamps are of one picture, or None if damage has left nothing to compare."""
        if self.planes == other.planes or likeness(self.bands, other.bands):
            return True
        pairs = zip(self.bands.split(), other.bands.split(), strict=False)
        return None if all(UNKNOWN in pair for pair in pairs) else False


def make_stamp(pac: Decoder, decoded: Decoded, options: dict[str, Any]) -> Stamp:
    planes = crc32(plane.ravel().data for plane in decoded.planes)
    header = zlib.crc32(json.dumps([value for value in pac.metadata.as_dict().values() if value]).encode())
    concealed = sum(len(finding.sectors) or 1 for finding in decoded.findings if not finding.harmless)
    bands = fingerprint(pac, decoded.findings)
    return Stamp(bands, f"{planes:08x}", f"{header:08x}", decoded.level.value, concealed, options)


def parse_stamp(text: str | bytes) -> Stamp | None:
    """The stamp at the start of some JSON, if it is one."""
    try:
        values, _ = json.JSONDecoder().raw_decode(text if isinstance(text, str) else text.decode())
        stamp = Stamp._make(({"digests": ""} | values)[name] for name in Stamp._fields)
        Level(stamp.level)
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return stamp if tuple(map(type, stamp)) == (str, str, str, str, int, dict, str) else None


def _search(file: FileBytes, pattern: re.Pattern[bytes]) -> range | None:
    """Where the pattern's group lies."""
    for start in dict.fromkeys((0, max(0, len(file) - _SEARCHED))):
        if found := pattern.search(file[start : start + _SEARCHED]):
            return range(start + found.start(1), start + found.end(1))
    return None


def find_stamp(file: FileBytes) -> Stamp | None:
    stamp = parse_stamp(file[at.start : at.stop]) if (at := _search(file, _STAMP)) else None
    if stamp is None:
        return None
    options = stamp.options | {"hdr": gain_map.is_announced(file[:_SEARCHED])}
    return stamp._replace(options=options, digests=stamp.digests.replace(_UNSEALED, ""))  # as in a PDF


def seal(output: IO[bytes]) -> None:
    """Fills in the digests of a file that has just been written, unless its format has no tags."""
    file = FileBytes(output)
    if (at := _search(file, _DIGESTS)) and (found := digests(file, at)):
        patch(file, at.start, "{:08x} {:08x}".format(*found).encode())


def sealed_state(file: FileBytes) -> State:
    """What the file's own digests say of it."""
    if not (at := _search(file, _DIGESTS)):
        return State.UNKNOWN
    picture, rest = (int(digest, 16) for digest in file[at.start : at.stop].split())
    if not (found := digests(file, at)) or found[0] != picture:
        return State.PICTURE_CHANGED
    return State.UNCHANGED if found[1] == rest else State.TAGS_EDITED


def picture_mark(pac: Decoder) -> str:
    """The checksum by which releases before 0.3.0 knew a picture.

    It is still written, so that those releases can tell an output of another disc's picture.
    """
    return f"{zlib.crc32(read_sectors(pac.source, 0, PLAIN_SECTORS[Level.BASE_16].stop)):08x}"


def find_mark(file: FileBytes) -> str | None:
    return file[at.start : at.stop].decode() if (at := _search(file, _MARK)) else None
