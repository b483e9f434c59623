"""Cue sheets and their like: finds the files that they name, and lays the tracks end to end."""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from ..core.errors import DiscError, LimitError
from ..core.sectors import SECTOR
from ..core.text import counted, decode_text
from ..storage.byte_sources import ByteSource, Extent, Reader
from ..storage.names import stem
from ..storage.scrambling import descrambled, is_scrambled
from ..storage.tracks import Geometry, detect_geometry, track_extent
from .cue import Track, TrackFile
from .problems import Problem, ProblemKind

LARGEST_DESCRIPTOR = 1 << 20
_CODE_PAGES = ("cp1252", "cp850", "cp437", "cp1250", "cp1251", "cp932", "cp936", "cp949", "mac_roman")
_USUAL = Geometry(2352, 24)

Finder = Callable[[Iterable[str]], ByteSource | None]


#: Gives the files and tracks that a descriptor lists, from its text and its name.
Parser = Callable[[str, str], list[TrackFile]]


@dataclass
class DescribedDisc:
    """The disc that a descriptor describes."""

    extents: list[Extent] = field(default_factory=list)
    files: list[ByteSource] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    audio_tracks: int = 0


def parse_ccd(text: str, name: str) -> list[TrackFile]:
    """The track of a CloneCD descriptor. All its sectors are in one file, which has the descriptor's own name."""
    return [TrackFile(".img", [Track(None)])]


def parse_mds(text: str, name: str) -> list[TrackFile]:
    return [TrackFile(".mdf", [Track(None)])]


def read_descriptor(reader: Reader, parse: Parser, own_name: str, find: Finder) -> DescribedDisc:
    """The disc that a descriptor describes. `find` looks for a file in the descriptor's folder."""
    if reader.size > LARGEST_DESCRIPTOR:
        raise LimitError(f"{reader.name} has {reader.size:,} bytes; the limit is {LARGEST_DESCRIPTOR >> 20} MiB")
    files = parse(decode_text(reader.read(0, reader.size)), reader.name)
    disc = DescribedDisc(notes=[track.note for file in files for track in file.tracks if track.note])
    for file in files:
        name = stem(own_name) + file.name if file.name in (".img", ".mdf") else file.name
        found = _find_file(find, name)
        if not found and len(files) == 1 and (found := find([stem(own_name) + os.path.splitext(name)[1]])):
            disc.notes.append(f"{reader.name} names {name[:200]!r}, which is not there; {found.name} is used")
        if found and found.name != reader.name:
            disc.files.append(found)
            _add_tracks(disc, found, file.tracks)
        elif not all(track.is_audio for track in file.tracks):
            disc.problems.append(Problem(ProblemKind.MISSING_TRACK, reader.name, {"track": name[:200]}))
        else:
            disc.audio_tracks += len(file.tracks)
    if not any(extent.origin for extent in disc.extents):
        cause = str(disc.problems[0]) if disc.problems else f"{reader.name} lists no data track"
        raise DiscError("; ".join([cause, *disc.notes[:1]]))
    if disc.audio_tracks:
        disc.notes.append(f"{reader.name} has {counted(disc.audio_tracks, 'audio track')}, and sound is not saved")
    return disc


def _spellings(name: str) -> Iterator[str]:
    """The name as written, then as each legacy code page reads it. Only one that exists is believed."""
    yield name
    for code_page in _CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            yield name.encode("utf-8", "surrogateescape").decode(code_page)


def _find_file(find: Finder, name: str) -> ByteSource | None:
    for spelling in dict.fromkeys(_spellings(name)):
        parts = [part for part in re.split(r"[/\\]", spelling) if part != "."] or [""]
        if found := find(parts) or find(parts[-1:]):
            return found
    return None


def _add_tracks(disc: DescribedDisc, file: ByteSource, tracks: list[Track]) -> None:
    start = 0
    for track in tracks:
        start = min(start if track.start is None else track.start, file.size)
        size, geometry = file.size - start, track.geometry or _USUAL
        within = size if track.sectors is None else min(size, track.sectors * geometry.stride)
        # Descriptors often state the wrong mode, or call data audio; the sectors themselves do not.
        with Reader(file.part(start, within)) as reader:
            detected = detect_geometry(reader, 0, within)
            plain = descrambled(reader) if not detected and geometry.is_raw and is_scrambled(reader) else None
        geometry = detected or geometry
        if track.sectors is not None:
            size = min(size, track.sectors * geometry.stride)
        disc.extents.append(Extent(None, 0, track.gap * SECTOR))
        if plain:
            with Reader(plain) as reader:
                disc.extents.append(
                    track_extent(plain, 0, plain.size, detect_geometry(reader, 0, plain.size) or _USUAL)
                )
        elif track.is_audio and not detected:
            disc.extents.append(Extent(None, 0, size // geometry.stride * SECTOR))
            disc.audio_tracks += 1
        else:
            disc.extents.append(track_extent(file, start, size, geometry))
        start += size
