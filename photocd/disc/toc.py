"""cdrdao's .toc files."""

import re

from ..core.errors import DiscError, LimitError
from ..core.sectors import SECTOR
from ..storage.tracks import Geometry, frames
from .cue import MOST_TRACKS, TIME, Track, TrackFile

_SUBCHANNEL = 96
_MODES = {
    "AUDIO": Geometry(2352, 0),
    "MODE1": Geometry(SECTOR, 0),
    "MODE1_RAW": Geometry(2352, 16),
    "MODE2": Geometry(2336, 8),
    "MODE2_FORM1": Geometry(SECTOR, 0),
    "MODE2_FORM2": Geometry(2324, 0),
    "MODE2_FORM_MIX": Geometry(2336, 8),
    "MODE2_RAW": Geometry(2352, 24),
}
_TOKEN = re.compile(r'"[^"\r\n]*"|//[^\r\n]*|[^\s"/]+')
_NUMBER = re.compile(r"#?\d{1,12}", re.ASCII)


def parse_toc(text: str, name: str) -> list[TrackFile]:
    """The files and tracks of a table of contents. Only what says where the sectors are is read."""
    tokens = [token for token in _TOKEN.findall(text) if not token.startswith("//")]
    files: dict[str, TrackFile] = {}
    mode, geometry, gap, count = "", None, 0, 0
    for index, token in enumerate(tokens):
        command, rest = token.upper(), [*tokens[index + 1 : index + 5], "", "", "", ""]
        if command == "TRACK":
            mode = rest[0].upper()
            if (geometry := _MODES.get(mode)) and rest[1].upper() in ("RW", "RW_RAW"):
                geometry = geometry._replace(stride=geometry.stride + _SUBCHANNEL)
        elif command in ("ZERO", "SILENCE", "PREGAP"):
            gap += next(filter(None, map(_frames, rest[:3])), 0)
        elif command in ("DATAFILE", "FILE", "AUDIOFILE"):
            if not mode or not rest[0].startswith('"'):
                raise DiscError(f"{name}: expected a TRACK, and then a quoted name after {command}")
            if (count := count + 1) > 2 * MOST_TRACKS:
                raise LimitError(f"{name} lists more than {MOST_TRACKS} tracks, with their gaps")
            track, gap = Track(geometry, mode == "AUDIO", gap), 0
            _place(track, [word for word in rest[1:] if word.upper() != "SWAP"], has_start=command != "DATAFILE")
            files.setdefault(rest[0], TrackFile(rest[0].strip('"'))).tracks.append(track)
    return list(files.values())


def _frames(word: str) -> int | None:
    return frames(*map(int, time.groups())) if (time := TIME.fullmatch(word)) else None


def _place(track: Track, words: list[str], *, has_start: bool) -> None:
    """Sets a track's start and length from the words `[#offset] [start] [length]`.

    A length is a time, or else a number of bytes of data or of four-byte samples of audio.
    """
    stride = track.geometry.stride if track.geometry else 2352
    if words[0].startswith("#") and _NUMBER.fullmatch(words[0]):
        track.start = int(words.pop(0)[1:])
    if has_start:
        track.start = (track.start or 0) + (_frames(words.pop(0)) or 0) * stride
    if words[0].isdecimal() and _NUMBER.fullmatch(words[0]):
        track.sectors = -(-int(words[0]) * (4 if has_start else 1) // stride) or None
    else:
        track.sectors = _frames(words[0]) or None
