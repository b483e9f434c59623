"""What a new disc says of itself: its label, and its INFO.PCD."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError, PhotoCDError
from ..core.levels import Level
from ..imagepac.disc_files import (
    LONGEST_SERIAL_NUMBER,
    DiscInfo,
    ListedPicture,
    is_our_disc_info,
    pack_disc_info,
    read_disc_info,
)
from ..reader import pac
from ..storage.byte_sources import Reader, file_source
from ..storage.files import write_file
from ..storage.names import child

LONGEST_LABEL = 32
#: For a disc whose pictures have no scan time. The time of writing would make each image another.
_UNDATED = datetime(1992, 1, 1, tzinfo=UTC)


class DiscLabelling(NamedTuple):
    """The volume name of a disc image, and the serial number in INFO.PCD."""

    label: str | None = None
    serial_number: str | None = None

    @classmethod
    def checked(cls, label: str | None, serial_number: str | None) -> DiscLabelling:
        """Raises for text that a disc cannot hold, or that would not be read back as it is."""
        limits = (("label", label, LONGEST_LABEL), ("serial_number", serial_number, LONGEST_SERIAL_NUMBER))
        for name, text, longest in limits:
            is_plain = isinstance(text, str) and text.isascii() and text.isprintable() and text == text.strip()
            if text is not None and not (is_plain and 0 < len(text) <= longest):
                raise OptionError(
                    f"{name} is {text!r:.80}; expected 1 to {longest} ASCII characters, with no space at either end"
                )
        return cls(label, serial_number)


class DiscDescription:
    """The INFO.PCD for some pictures. It keeps the creation time, and the serial number, of one that is there."""

    def __init__(self, path: Path, pictures: Sequence[Path], serial_number: str | None) -> None:
        self._path, self._earlier = path, DiscInfo()
        if path.exists():
            with Reader(file_source(path)) as reader:
                self._earlier = read_disc_info(reader)
        if serial_number:
            self._earlier = dataclasses.replace(self._earlier, serial_number=serial_number)
        headers = [_read_header(picture) for picture in pictures]
        self._listed = [listed for listed, _ in headers]
        #: The latest scan, which stands in for the time at which the disc was made.
        self.time = max((scanned for _, scanned in headers if scanned), default=_UNDATED)

    def write(self, first_sectors: Sequence[int] | None = None) -> None:
        """Writes the file. `first_sectors` are the pictures' addresses in a disc image."""
        addresses = first_sectors or [0] * len(self._listed)
        listed = [each._replace(first_sector=at) for each, at in zip(self._listed, addresses, strict=True)]
        write_file(self._path, pack_disc_info(self._earlier, self.time, listed))


def _read_header(picture: Path) -> tuple[ListedPicture, datetime | None]:
    """What INFO.PCD lists of a picture, and when the picture was scanned."""
    try:
        with pac.open(picture) as opened:
            top = min(max([Level.BASE, *opened.levels]), Level.X16_BASE)
            return ListedPicture(0, top, opened.metadata.quarter_turns), opened.metadata.scan_time
    except PhotoCDError:
        return ListedPicture(0, Level.BASE, 0), None


def describe_folder(root: Path, pictures: Sequence[Path], serial_number: str | None) -> None:
    """Writes the INFO.PCD of a PHOTO_CD folder if it is given a serial number, or has one of ours to keep true."""
    existing = child(root, "INFO.PCD")
    is_ours = False
    if existing and existing.is_file():
        with existing.open("rb") as file:
            is_ours = is_our_disc_info(file.read(256))
    if serial_number or is_ours:
        DiscDescription(existing or root / "INFO.PCD", pictures, serial_number).write()
