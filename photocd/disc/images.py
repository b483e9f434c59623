"""A disc image: its recording sessions, their directories, and the Image Pacs that those do not list.

A directory gives absolute *addresses*. A dump that leaves out the gaps between sessions holds each sector
at a smaller *position*. Every session's root folder records its own address, so finding that folder gives
the session's shift, whatever the size of the gaps and the format of the sectors.
"""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.errors import LimitError
from ..core.sectors import SECTOR, read_sectors, sectors_for
from ..imagepac.disc_files import INFO_SIGNATURE
from ..imagepac.metadata import SIGNATURE
from ..storage.byte_sources import ByteSource, Extent, Reader
from ..storage.names import folded
from ..storage.tracks import VOLUME_SECTOR, VOLUME_SIGNATURE, raw_address
from .iso9660 import Directory, ListedFile, read_directory, root_record, starts_folder
from .long_names import with_long_names
from .pictures import is_housekeeping

MOST_PICTURES = 9999
MOST_SESSIONS = 99
_ROOT_SEARCH = 1024  # sectors after a volume descriptor
_SCAN_STEP = 512


class _Stretch(NamedTuple):
    """A stretch of the image: from this position on, address = position + shift."""

    position: int
    shift: int


class RecordingSession(NamedTuple):
    """A recording session. `position` and `address` are those of its first sector."""

    position: int
    address: int
    label: str | None
    directory: Directory


class Piece(NamedTuple):
    """A piece of a file: `size` bytes from a position, of which the image holds `present`."""

    position: int
    size: int
    present: int


class LocatedFile(NamedTuple):
    """A file of a directory, with the places in the image at which its pieces lie."""

    parts: tuple[str, ...]
    pieces: tuple[Piece, ...]

    @property
    def position(self) -> int:
        return self.pieces[0].position

    @property
    def size(self) -> int:
        return sum(piece.size for piece in self.pieces)

    @property
    def present(self) -> int:
        return sum(piece.present for piece in self.pieces)

    @property
    def is_named_as_image_pac(self) -> bool:
        name = folded(self.parts[-1])
        return name == "STARTUP.PCD" or (name.endswith(".PCD") and not is_housekeeping(self.parts))

    def byte_source(self, tracks: ByteSource) -> ByteSource:
        """The file's bytes, as far as the image holds them."""
        if len(self.pieces) == 1:
            return tracks.part(self.position * SECTOR, self.present).named_within("/".join(self.parts))
        extents = []
        for position, size, present in self.pieces:
            extents += [Extent(tracks, position * SECTOR, present), Extent(None, 0, size - present)]
        while extents and not (extents[-1].origin and extents[-1].size):
            extents.pop()
        return tracks.with_extents(extent for extent in extents if extent.size).named_within("/".join(self.parts))


class DiscImage:
    """The sectors of a disc. After `scan`, `sessions` are those that can be read, in order."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self._stretches = [_Stretch(0, 0)]
        self._listed = np.zeros(sectors_for(reader.size), bool)
        self.sessions: list[RecordingSession] = []
        #: Positions of Image Pacs outside every file that was listed when they were met.
        self.strays: list[int] = []
        #: Positions of the INFO.PCD files that were met in the same way.
        self.descriptions: list[int] = []

    def files(
        self, session: RecordingSession, *, long_names: bool = False
    ) -> tuple[list[LocatedFile], list[tuple[str, ...]]]:
        """A session's files and folders. A later session may reuse addresses, so it has no say in where these are."""
        end = next((later.position for later in self.sessions if later.position > session.position), None)
        known = sum(end is None or stretch.position < end for stretch in self._stretches)
        directory = session.directory
        if long_names and not directory.unreadable:
            directory = with_long_names(functools.partial(self._volume_sector, session, known), directory)
        return [self._locate(file, known) for file in directory.files], directory.folders

    def _locate(self, file: ListedFile, known: int) -> LocatedFile:
        return LocatedFile(file.parts, tuple(self._piece(address, size, known) for address, size in file.extents))

    def _piece(self, address: int, size: int, known: int) -> Piece:
        index = next(n for n in reversed(range(known)) if address - self._stretches[n].shift >= self._stretches[n][0])
        start = address - self._stretches[index].shift
        end = self._stretches[index + 1].position * SECTOR if index + 1 < len(self._stretches) else self.reader.size
        return Piece(start, size, max(0, min(size, end - start * SECTOR)))

    def has_signature(self, file: LocatedFile) -> bool:
        """Whether an Image Pac starts where the file does."""
        first, second = file.pieces[0], file.pieces[1:2]
        at = second[0].position if first.size == SECTOR and second else first.position + 1
        return file.present > SECTOR and self.reader.read(at * SECTOR, len(SIGNATURE)) == SIGNATURE

    def all_signatures(self) -> list[int]:
        """The position of every Image Pac, by reading the whole image."""
        found: list[int] = []
        self._listed[:] = False
        for position, is_volume in self._landmarks():
            if not is_volume:
                self._note_picture(found, position)
        return found

    def _note_picture(self, found: list[int], position: int) -> None:
        found.append(position)
        check_picture_count(self.reader.name, len(found))

    def scan(self) -> None:
        """Finds the recording sessions, and the Image Pacs that they do not list."""
        volumes = 0
        for position, is_volume in self._landmarks():
            if not is_volume:
                self._note_picture(self.strays, position)
                self._trust_raw_address(position)
                continue
            volumes += 1
            if volumes > MOST_SESSIONS + 1:  # a rewritable image repeats its last descriptor at the start
                raise LimitError(f"{self.reader.name} is beyond the limit of {MOST_SESSIONS} recording sessions")
            if session := self._open_session(position):
                self.sessions.append(session)
                self._mark_listed_files(session)

    def _mark_listed_files(self, session: RecordingSession) -> None:
        """Marks the files that a session lists as needing no search for Image Pacs.

        If any listed picture is not in its place, all the files are in doubt, and only the pictures in place are
        marked.
        """
        files = [file for file in self.files(session)[0] if file.position >= session.position and file.present]
        pictures = [file for file in files if file.is_named_as_image_pac]
        check_picture_count(self.reader.name, len(pictures) - 1)  # one may be STARTUP.PCD
        in_place = [file for file in pictures if self.has_signature(file)]
        trusted = files if len(in_place) == len(pictures) else in_place
        self._listed |= covered((file for file in trusted if file.present == file.size), len(self._listed))

    def _landmarks(self) -> Iterator[tuple[int, bool]]:
        """Each volume descriptor (True) and start of an Image Pac (False) outside the files listed so far."""
        for step in range(0, len(self._listed), _SCAN_STEP):
            if not len(free := step + np.flatnonzero(~self._listed[step : step + _SCAN_STEP])):
                continue
            start = int(free[0])
            data = read_sectors(self.reader, start, int(free[-1]) + 1 - start)
            initials = np.frombuffer(data, np.uint8)[::SECTOR]
            for index in np.flatnonzero((initials == SIGNATURE[0]) | (initials == VOLUME_SIGNATURE[0])).tolist():
                if self._listed[start + index]:
                    continue
                if data.startswith(VOLUME_SIGNATURE, index * SECTOR):
                    yield start + index, True
                elif data.startswith(INFO_SIGNATURE, index * SECTOR):
                    self.descriptions.append(start + index)
                elif data.startswith(SIGNATURE, index * SECTOR) and start + index > 0:
                    yield start + index - 1, False

    def _open_session(self, volume: int) -> RecordingSession | None:
        descriptor = read_sectors(self.reader, volume)
        root = root_record(descriptor)
        if root is None:
            return None
        candidates = (root.address - self._stretches[-1].shift, *range(volume + 1, volume + _ROOT_SEARCH))
        found = next(
            (at for at in candidates if at > volume and starts_folder(read_sectors(self.reader, at), root.address)),
            None,
        )
        if found is None:
            return None
        position, shift = max(0, volume - VOLUME_SECTOR), root.address - found
        if shift != self._stretches[-1].shift:
            self._stretches.append(_Stretch(position, shift))
        directory = read_directory(functools.partial(self._sector_at, len(self._stretches)), root, self.reader.name)
        return RecordingSession(
            position, position + shift, descriptor[40:72].rstrip(b" \0").decode("latin-1") or None, directory
        )

    def _trust_raw_address(self, position: int) -> None:
        """Takes the shift from a raw sector's own address, for a session whose descriptor is lost."""
        address = raw_address(self.reader.byte_source, position)
        is_new = address is not None and address - position > self._stretches[-1].shift
        if address and is_new and len(self._stretches) < 2 * MOST_SESSIONS:
            self._stretches.append(_Stretch(position, address - position))

    def _sector_at(self, known: int, address: int) -> bytes:
        piece = self._piece(address, SECTOR, known)
        return self.reader.read(piece.position * SECTOR, piece.present)

    def _volume_sector(self, session: RecordingSession, known: int, address: int) -> bytes:
        """The sector at an address, but with a session's descriptors where the first's would be."""
        if VOLUME_SECTOR <= address < VOLUME_SECTOR + 8:
            descriptor = read_sectors(self.reader, session.position + address)
            if descriptor[1:6] == VOLUME_SIGNATURE[1:]:
                return descriptor
        return self._sector_at(known, address)


def check_picture_count(name: str, count: int) -> None:
    if count > MOST_PICTURES:
        raise LimitError(f"{name} is beyond the limit of {MOST_PICTURES:,} pictures on a disc")


def covered(files: Iterable[LocatedFile], sectors: int) -> Array:
    """For each position, whether one of the files has it."""
    steps = np.zeros(sectors + 1, np.int32)
    for position, _, present in (piece for file in files for piece in file.pieces if piece.present):
        steps[position] += 1
        steps[position + sectors_for(present)] -= 1
    return np.cumsum(steps[:-1], dtype=np.int32) > 0
