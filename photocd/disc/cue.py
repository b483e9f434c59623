"""Cue sheets: which files make up a disc, and where their tracks lie."""

import itertools
import re
from dataclasses import dataclass, field

from ..core.errors import DiscError, LimitError
from ..core.sectors import SECTOR
from ..storage.tracks import Geometry, frames

MOST_TRACKS = 99
TIME = re.compile(r"(\d{1,3}):(\d\d?):(\d\d?)", re.ASCII)
_FILE_TYPES = ("BINARY", "MOTOROLA", "WAVE", "AIFF", "MP3", "FLAC")
_MODES = {
    "AUDIO": Geometry(2352, 0),
    "CDG": Geometry(2448, 0),
    "MODE1/2048": Geometry(SECTOR, 0),
    "MODE2/2048": Geometry(SECTOR, 0),
    "MODE1/2352": Geometry(2352, 16),
    "MODE2/2352": Geometry(2352, 24),
    "MODE1/2448": Geometry(2448, 16),
    "MODE2/2448": Geometry(2448, 24),
    "MODE2/2336": Geometry(2336, 8),
    "CDI/2336": Geometry(2336, 8),
    "CDI/2352": Geometry(2352, 24),
}


@dataclass
class Track:
    geometry: Geometry | None  # as stated, if it is one that we know
    is_audio: bool = False
    gap: int = 0  # sectors before it that no file holds
    start: int | None = None  # the byte of its file, unless it follows the track before
    sectors: int | None = None  # unless it runs to the end of its file
    note: str | None = None


@dataclass
class TrackFile:
    name: str
    tracks: list[Track] = field(default_factory=list)


def parse_cue(text: str, name: str) -> list[TrackFile]:
    files: list[TrackFile] = []
    tracks: list[Track] = []
    first_frames: dict[int, int] = {}  # within its file, by the identity of a track
    postgap = 0
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        command, *rest = line.split() or [""]
        command = command.upper()
        where = f"{name}, line {number}"
        if command == "FILE":
            files.append(TrackFile(_file_name(line.strip()[4:].strip())))
        elif command == "TRACK":
            if not files or len(rest) < 2:
                raise DiscError(
                    f"{where}: expected a track after a FILE, in a mode such as MODE2/2352; found {line[:60]!r}"
                )
            mode = rest[1].upper()
            note = None if mode in _MODES else f"{where}: the mode {mode[:20]!r} is unknown, so the sectors decide"
            tracks.append(Track(_MODES.get(mode), mode in ("AUDIO", "CDG"), postgap, note=note))
            files[-1].tracks.append(tracks[-1])
            postgap = 0
        elif command in ("INDEX", "PREGAP", "POSTGAP"):
            time = TIME.fullmatch(rest[1 if command == "INDEX" and len(rest) > 1 else 0]) if rest else None
            if not tracks or not time:
                raise DiscError(f"{where}: expected a time such as 00:02:00 after a TRACK; found {line[:60]!r}")
            count = frames(*map(int, time.groups()))
            if command == "PREGAP":
                tracks[-1].gap += count
            elif command == "POSTGAP":
                postgap = count
            elif not files[-1].tracks:  # the track began in the file before
                files[-1].tracks.append(Track(tracks[-1].geometry, tracks[-1].is_audio))
            else:
                first_frames.setdefault(id(files[-1].tracks[-1]), count)
        if max(len(files), len(tracks)) > MOST_TRACKS:
            raise LimitError(f"{name} lists more than {MOST_TRACKS} tracks or files")
    for file in files:
        frame = 0
        for track, following in itertools.pairwise(file.tracks):
            track.sectors = max(0, first_frames.get(id(following), 0) - frame)
            frame += track.sectors
    return files


def _file_name(argument: str) -> str:
    if argument.startswith('"') and argument.count('"') > 1:
        return argument[1 : argument.rindex('"')]
    *name, last = argument.rsplit(None, 1) or [""]
    return name[0] if name and last.upper() in _FILE_TYPES else argument
