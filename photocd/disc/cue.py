"""Cue sheets: which files make up a disc, and where their tracks lie."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..container.sectors import SECTOR
from ..core.errors import DiscError, LimitError
from ..core.text import decode_text, printable
from ..storage.names import descend
from ..storage.places import Reader, Run, file_place
from ..storage.tracks import Geometry, detect_geometry, frames, track_run

LARGEST_CUE = 1 << 20
MOST_TRACKS = 99
_CODE_PAGES = ("cp1252", "cp850", "cp437", "cp1250", "cp1251", "cp932", "cp936", "cp949", "mac_roman")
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
_TIME = re.compile(r"(\d{1,3}):(\d\d?):(\d\d?)", re.ASCII)


@dataclass
class Track:
    mode: str
    first_frame: int | None = None  # within its file
    gap: int = 0  # sectors before it that no file holds

    @property
    def is_audio(self) -> bool:
        return self.mode in ("AUDIO", "CDG")


@dataclass
class CueFile:
    name: str
    tracks: list[Track] = field(default_factory=list)


@dataclass
class CueDisc:
    runs: list[Run] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def parse_cue(text: str, name: str) -> list[CueFile]:
    files: list[CueFile] = []
    tracks: list[Track] = []
    postgap = 0
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        command, *rest = line.split() or [""]
        command = command.upper()
        where = f"{name}, line {number}"
        if command == "FILE":
            files.append(CueFile(_file_name(line.strip()[4:].strip())))
        elif command == "TRACK":
            if not files or len(rest) < 2 or rest[1].upper() not in _MODES:
                raise DiscError(
                    f"{where}: expected a track after a FILE, in a mode such as MODE2/2352; found {line[:60]!r}"
                )
            tracks.append(Track(rest[1].upper(), gap=postgap))
            files[-1].tracks.append(tracks[-1])
            postgap = 0
        elif command in ("INDEX", "PREGAP", "POSTGAP"):
            time = _TIME.fullmatch(rest[1 if command == "INDEX" and len(rest) > 1 else 0]) if rest else None
            if not tracks or not time:
                raise DiscError(f"{where}: expected a time such as 00:02:00 after a TRACK; found {line[:60]!r}")
            count = frames(*map(int, time.groups()))
            if command == "PREGAP":
                tracks[-1].gap += count
            elif command == "POSTGAP":
                postgap = count
            elif not files[-1].tracks:
                files[-1].tracks.append(Track(tracks[-1].mode, 0))  # the track began in the file before
            elif files[-1].tracks[-1].first_frame is None:
                files[-1].tracks[-1].first_frame = count
        if max(len(files), len(tracks)) > MOST_TRACKS:
            raise LimitError(f"{name} lists more than {MOST_TRACKS} tracks or files")
    if all(track.is_audio for track in tracks):
        raise DiscError(f"{name} lists no data track")
    return files


def _file_name(argument: str) -> str:
    if argument.startswith('"') and argument.count('"') > 1:
        return argument[1 : argument.rindex('"')]
    *name, last = argument.rsplit(None, 1) or [""]
    return name[0] if name and last.upper() in _FILE_TYPES else argument


def _spellings(name: str) -> Iterator[str]:
    """The name as written, then as each legacy code page reads it. Only one that exists is believed."""
    yield name
    for code_page in _CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            yield name.encode("utf-8", "surrogateescape").decode(code_page)


def _find_file(folder: Path, name: str) -> Path | None:
    """Names are matched against listings, so that none can lead out of the cue sheet's folder."""
    for spelling in dict.fromkeys(_spellings(name)):
        parts = [part for part in re.split(r"[/\\]", spelling) if part != "."] or [""]
        for found in (descend(folder, *parts), descend(folder, parts[-1])):
            if found and found.is_file():
                return found
    return None


def read_cue(reader: Reader, path: Path) -> CueDisc:
    if reader.size > LARGEST_CUE:
        raise LimitError(f"{reader.name} is a cue sheet of {reader.size:,} bytes; the limit is {LARGEST_CUE >> 20} MiB")
    files = parse_cue(decode_text(reader.read(0, LARGEST_CUE)), reader.name)
    disc = CueDisc()
    for file in files:
        found = _find_file(path.parent, file.name)
        if (
            not found
            and len(files) == 1
            and (found := _find_file(path.parent, path.stem + os.path.splitext(file.name)[1]))
        ):
            disc.notes.append(
                f"{reader.name} names {file.name[:200]!r}, which is not there; {printable(found.name)} is used"
            )
        if found and found != path:
            disc.paths.append(found)
            disc.runs += _runs(found, file.tracks)
        elif not all(track.is_audio for track in file.tracks):
            disc.problems.append(f"{reader.name} names {file.name[:200]!r}, which is not in its folder")
    if not any(run.origin for run in disc.runs):
        raise DiscError(disc.problems[0] if disc.problems else f"{reader.name} lists no data")
    return disc


def _runs(path: Path, tracks: list[Track]) -> Iterator[Run]:
    with Reader(file_place(path)) as reader:
        start = frame = 0
        for track, following in zip(tracks, [*tracks[1:], None], strict=False):
            geometry = _MODES[track.mode]
            size = max(0, reader.size - start)
            if following:
                count = max(0, (following.first_frame or 0) - frame)
                size, frame = min(size, count * geometry.stride), frame + count
            yield Run(None, 0, track.gap * SECTOR)
            if track.is_audio:
                yield Run(None, 0, size // geometry.stride * SECTOR)
            else:
                # Cue sheets often state the wrong mode; the sectors themselves do not.
                yield track_run(reader.place.runs[0], start, size, detect_geometry(reader, start, size) or geometry)
            start += size
