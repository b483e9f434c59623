"""OVERVIEW.PCD and INFO.PCD, the two files that describe a disc."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Any, NamedTuple

from ..core.arrays import Planes
from ..core.findings import DamageError
from ..core.levels import LEVELS, Level
from ..core.sectors import SECTOR, Readable, padded
from .layout import PLAIN_SECTORS, join_plain
from .metadata import json_value

OVERVIEW_SIGNATURE = b"PCD_OPA"
INFO_SIGNATURE = b"PHOTO_CD"
MOST_THUMBNAILS = 9999  # IMG9999.PCD is the last name there is
_INFO = struct.Struct(">8xBB12sIIH5xB")
_SESSION_RECORD = 68
_FIRST_THUMBNAIL = 5 * SECTOR
THUMBNAIL_BYTES = len(PLAIN_SECTORS[Level.BASE_16]) * SECTOR


def thumbnail_offset(number: int) -> int:
    return _FIRST_THUMBNAIL + number * THUMBNAIL_BYTES


def read_overview_turns(source: Readable) -> list[int]:
    """The quarter turns of each thumbnail."""
    head = source.read(0, _FIRST_THUMBNAIL)
    count = int.from_bytes(head[10:12])
    if not 0 < count <= min(MOST_THUMBNAILS, len(head) - 12):
        raise DamageError(
            f"{source.name} is an overview of {source.size:,} bytes that lists {count} pictures; "
            f"expected 1 to {MOST_THUMBNAILS}, each with its thumbnail"
        )
    return [flags & 3 for flags in head[12 : 12 + count]]


def pack_overview(thumbnails: Sequence[tuple[Planes, int]]) -> bytes:
    """OVERVIEW.PCD, from the Base/16 planes and quarter turns of each picture."""
    head = OVERVIEW_SIGNATURE.ljust(10, b"\0") + len(thumbnails).to_bytes(2) + bytes(t for _, t in thumbnails)
    return head.ljust(_FIRST_THUMBNAIL, b"\0") + b"".join(join_plain(planes) for planes, _ in thumbnails)


@dataclass(frozen=True)
class DiscInfo:
    """What INFO.PCD says of a disc. A field that is not plausible is None."""

    version: tuple[int, int] | None = None
    serial_number: str | None = None
    creation_time: datetime | None = None
    picture_count: int | None = None
    sessions: int | None = None
    modification_time: datetime | None = None
    session_pictures: tuple[int, ...] | None = None

    def as_dict(self) -> dict[str, Any]:
        """Every field, as JSON values."""
        counts = {"session_pictures": self.session_pictures and list(self.session_pictures)}
        return {name: json_value(value) for name, value in vars(self).items()} | counts


def read_disc_info(source: Readable) -> DiscInfo:
    major, minor, serial, created, modified, count, sessions = _INFO.unpack(
        source.read(0, _INFO.size).ljust(_INFO.size, b"\0")
    )
    serial = serial.partition(b"\0")[0].strip(b" \xff").decode("latin-1")
    records = source.read(_INFO.size, sessions * _SESSION_RECORD)
    counts = tuple(int.from_bytes(records[at : at + 2]) for at in range(0, len(records) - 1, _SESSION_RECORD))
    return DiscInfo(
        (major, minor) if (0, 0) < (major, minor) < (10, 0) else None,
        serial if serial and serial.isascii() and serial.isprintable() else None,
        _time(created),
        count if 0 < count <= MOST_THUMBNAILS else None,
        sessions if 0 < sessions <= 99 else None,
        _time(modified),
        counts if len(counts) == sessions <= 99 and 0 < sum(counts) <= MOST_THUMBNAILS else None,
    )


class ListedPicture(NamedTuple):
    """What INFO.PCD says of one picture."""

    first_sector: int
    top: Level
    quarter_turns: int


def read_picture_list(source: Readable) -> list[list[int]]:
    """The first sector of each picture, by recording session."""
    info = read_disc_info(source)
    data = source.read(_INFO.size + (info.sessions or 0) * _SESSION_RECORD, 6 * (info.picture_count or 0))
    addresses = iter([int.from_bytes(data[at : at + 4]) for at in range(0, len(data) - 5, 6)])
    counts = info.session_pictures if sum(info.session_pictures or ()) == info.picture_count else None
    return [list(islice(addresses, count)) for count in counts or [MOST_THUMBNAILS]]


def pack_disc_info(earlier: DiscInfo, time: datetime, pictures: Sequence[ListedPicture]) -> bytes:
    """INFO.PCD for a disc of one session. It keeps the serial number and creation time of an `earlier` one."""
    serial = (earlier.serial_number or "").encode().ljust(12)
    times = (int(each.timestamp()) % 2**32 for each in (earlier.creation_time or time, time))
    head = bytearray(INFO_SIGNATURE + _INFO.pack(0, 6, serial, *times, len(pictures), 1)[len(INFO_SIGNATURE) :])
    tops = [LEVELS.index(picture.top) - 2 for picture in pictures]
    head[33] = max(tops, default=0) << 4 | min(tops, default=0)
    session = (len(pictures).to_bytes(2) + bytes(6) + b"photocd".ljust(8) + b"photocd".ljust(16)).ljust(
        _SESSION_RECORD, b"\0"
    )
    listed = (
        struct.pack(">IBB", each.first_sector, top << 2 | each.quarter_turns, 1)
        for each, top in zip(pictures, tops, strict=True)
    )
    return padded(bytes(head) + session + b"".join(listed))


def _time(seconds: int) -> datetime | None:
    time = datetime.fromtimestamp(seconds, UTC)
    return time if 1990 <= time.year < 2040 else None
