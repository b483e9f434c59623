"""A disc image: its recording sessions, its directory, and the Image Pacs that the directory has lost.

A directory gives absolute *addresses*. A dump that leaves out the gaps between sessions holds each sector
at a smaller *position*. Every session's root folder records its own address, so finding that folder gives
the session's shift, whatever the size of the gaps and the format of the sectors.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..container.metadata import SIGNATURE
from ..container.sectors import SECTOR, read_sectors, sectors_for
from ..core.errors import LimitError
from ..storage.places import Place, Reader
from ..storage.tracks import VOLUME_SECTOR, VOLUME_SIGNATURE, raw_address
from .iso9660 import Directory, read_directory, root_record, starts_folder
from .long_names import with_long_names

MOST_PICTURES = 9999
MOST_SESSIONS = 99
_ROOT_SEARCH = 1024  # sectors after a volume descriptor
_SCAN_STEP = 512


class _Stretch(NamedTuple):
    """From this position on, address = position + shift."""

    position: int
    shift: int


class DiscImage:
    """Surveys the image when made. `directory` is that of the last readable session, or None."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._stretches = [_Stretch(0, 0)]
        self._volume = 0
        self.directory: Directory | None = None
        self.label: str | None = None
        self.sessions = 0
        #: Positions of Image Pacs outside every file that was listed when they were met.
        self.strays: list[int] = []
        self._survey()
        if self.directory and not self.directory.unreadable:
            self.directory = with_long_names(self._volume_sector, self.directory)

    def place(self, address: int, size: int, name: str) -> Place:
        """As much of a listed file as the image holds."""
        following = sectors_for(self._reader.size)
        for position, shift in reversed(self._stretches):
            if address - shift >= position:
                start = address - shift
                return self._reader.place.part(start * SECTOR, min(size, (following - start) * SECTOR), name)
            following = position
        return self._reader.place.part(0, 0, name)

    def all_signatures(self) -> list[int]:
        """The position of every Image Pac, by reading the whole image."""
        found: list[int] = []
        for position, is_volume in self._landmarks(0):
            if not is_volume:
                self._note_picture(found, position)
        return found

    def _note_picture(self, found: list[int], position: int) -> None:
        found.append(position)
        if len(found) > MOST_PICTURES:
            raise LimitError(f"{self._reader.name} is beyond the limit of {MOST_PICTURES:,} pictures on a disc")

    def _survey(self) -> None:
        volumes = 0
        landmarks = self._landmarks(0)
        while landmark := next(landmarks, None):
            position, is_volume = landmark
            if not is_volume:
                self._note_picture(self.strays, position)
                self._trust_raw_address(position)
                continue
            volumes += 1
            if volumes > MOST_SESSIONS + 1:  # a rewritable image repeats its last descriptor at the start
                raise LimitError(f"{self._reader.name} is beyond the limit of {MOST_SESSIONS} recording sessions")
            if directory := self._open_session(position):
                places = [self.place(file.address, file.size, "") for file in directory.files]
                whole = (p for p, file in zip(places, directory.files, strict=True) if p.size == file.size > 0)
                end = max((sectors_for(place.skip + place.size) for place in whole), default=0)
                landmarks = self._landmarks(max(position + 1, end))

    def _landmarks(self, first: int) -> Iterator[tuple[int, bool]]:
        """Each volume descriptor (True) and start of an Image Pac (False) from a position on."""
        for start in range(first, sectors_for(self._reader.size), _SCAN_STEP):
            data = read_sectors(self._reader, start, _SCAN_STEP)
            initials = np.frombuffer(data, np.uint8)[::SECTOR]
            for index in np.flatnonzero((initials == SIGNATURE[0]) | (initials == VOLUME_SIGNATURE[0])).tolist():
                if data.startswith(VOLUME_SIGNATURE, index * SECTOR):
                    yield start + index, True
                elif data.startswith(SIGNATURE, index * SECTOR) and start + index > 0:
                    yield start + index - 1, False

    def _open_session(self, volume: int) -> Directory | None:
        descriptor = read_sectors(self._reader, volume)
        root = root_record(descriptor)
        if root is None:
            return None
        candidates = (root.address - self._stretches[-1].shift, *range(volume + 1, volume + _ROOT_SEARCH))
        found = next(
            (at for at in candidates if at >= 0 and starts_folder(read_sectors(self._reader, at), root.address)), None
        )
        if found is None:
            return None
        if root.address - found != self._stretches[-1].shift:
            self._stretches.append(_Stretch(max(0, volume - VOLUME_SECTOR), root.address - found))
        self._volume = volume
        self.sessions += 1
        self.label = descriptor[40:72].rstrip(b" \0").decode("latin-1") or None
        self.directory = read_directory(self._sector_at, root, self._reader.name)
        return self.directory

    def _trust_raw_address(self, position: int) -> None:
        """Where a session's descriptor is lost, a raw sector still knows its own address."""
        address = raw_address(self._reader.place, position)
        if address is not None and address - position > self._stretches[-1].shift:
            self._stretches.append(_Stretch(position, address - position))

    def _sector_at(self, address: int) -> bytes:
        place = self.place(address, SECTOR, "")
        return self._reader.read(place.skip, place.size)

    def _volume_sector(self, address: int) -> bytes:
        """As `_sector_at`, but with the last session's descriptors where the first's would be."""
        if address >= VOLUME_SECTOR:
            descriptor = read_sectors(self._reader, self._volume + address - VOLUME_SECTOR)
            if address < VOLUME_SECTOR + 8 and descriptor[1:6] == VOLUME_SIGNATURE[1:]:
                return descriptor
        return self._sector_at(address)
