"""OVERVIEW.PCD and INFO.PCD, the two files that describe a disc."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from ..core.arrays import Planes
from ..core.findings import DamageError
from ..core.levels import Level
from .layout import PLAIN_SECTORS, join_plain
from .metadata import json_value
from .sectors import SECTOR, Readable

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


def _time(seconds: int) -> datetime | None:
    time = datetime.fromtimestamp(seconds, UTC)
    return time if 1990 <= time.year < 2040 else None
