"""OVERVIEW.PCD and INFO.PCD, the two files that describe a disc. Specification: section 14."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Any, NamedTuple

from ..core.arrays import Planes
from ..core.findings import DamageError
from ..core.levels import LEVELS, Level
from ..core.sectors import SECTOR, Readable, padded
from .layout import PLAIN_SECTORS, Attributes
from .metadata import json_value
from .plain import join_plain

OVERVIEW_SIGNATURE = b"PCD_OPA"
INFO_SIGNATURE = b"PHOTO_CD"
MOST_THUMBNAILS = 9999  # IMG9999.PCD is the last name there is
_INFO = struct.Struct(">8xBB12sIIH5xB")
_SESSION_RECORD = 68
_LISTED_PICTURE = 6  # bytes
_LEVEL_RANGE_AT = 33
_WRITER_AT = 8  # in the record of a session
_OUR_NAME = b"photocd"
_FIRST_TURN = 12
LONGEST_SERIAL_NUMBER = 12
_FIRST_THUMBNAIL = 5 * SECTOR
THUMBNAIL_BYTES = len(PLAIN_SECTORS[Level.BASE_16]) * SECTOR
LARGEST_OVERVIEW = _FIRST_THUMBNAIL + MOST_THUMBNAILS * THUMBNAIL_BYTES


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


def overview_with_turns(overview: bytes, turns: Mapping[int, int]) -> bytes:
    """OVERVIEW.PCD with other quarter turns for the pictures that have these numbers, which count from 1."""
    changed, count = bytearray(overview), int.from_bytes(overview[10:12])
    for number, quarter_turns in turns.items():
        if number <= count and (at := _FIRST_TURN + number - 1) < min(len(overview), _FIRST_THUMBNAIL):
            changed[at] = changed[at] & ~3 | quarter_turns
    return bytes(changed)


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
    head[_LEVEL_RANGE_AT] = max(tops, default=0) << 4 | min(tops, default=0)
    session = (len(pictures).to_bytes(2) + bytes(6) + _OUR_NAME.ljust(8) + _OUR_NAME.ljust(16)).ljust(
        _SESSION_RECORD, b"\0"
    )
    listed = (
        struct.pack(">IBB", each.first_sector, top << 2 | each.quarter_turns, 1)
        for each, top in zip(pictures, tops, strict=True)
    )
    return padded(bytes(head) + session + b"".join(listed))


def is_our_disc_info(data: bytes) -> bool:
    """Whether this INFO.PCD was written by `pack_disc_info`, and not by a lab."""
    return data.startswith(INFO_SIGNATURE) and data.startswith(_OUR_NAME, _INFO.size + _WRITER_AT)


def disc_info_with_changes(data: bytes, changes: Mapping[int, tuple[Attributes, Attributes]]) -> bytes:
    """INFO.PCD with the new turn and top level of each picture, given its number and its old and new attributes.

    No real file has confirmed where the pictures are listed, so the file is changed only if its list agrees with
    the old attributes of every picture.
    """
    if len(data) < _INFO.size:
        return data
    *_, count, sessions = _INFO.unpack_from(data)
    first = _INFO.size + sessions * _SESSION_RECORD
    flags_at = range(first + 4, min(first + count * _LISTED_PICTURE, len(data)), _LISTED_PICTURE)
    listed = {flags_at[number - 1]: pair for number, pair in changes.items() if number <= len(flags_at)}
    if any(data[at] & 15 != old.flags & 15 or data[at + 1 : at + 2] != b"\1" for at, (old, _) in listed.items()):
        return data
    changed = bytearray(data)
    for at, (_, new) in listed.items():
        changed[at] = changed[at] & ~15 | new.flags & 15
    if any(old.top is not new.top for old, new in listed.values()):
        tops = [changed[at] >> 2 & 3 for at in flags_at]
        changed[_LEVEL_RANGE_AT] = max(tops) << 4 | min(tops)
    return bytes(changed)


def _time(seconds: int) -> datetime | None:
    time = datetime.fromtimestamp(seconds, UTC)
    return time if 1990 <= time.year < 2040 else None
