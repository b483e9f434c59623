"""Cue sheets and their like: finds the files that they name, and lays the tracks end to end."""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from ..container.sectors import SECTOR
from ..core.errors import DiscError, LimitError
from ..core.text import decode_text
from ..storage.byte_sources import ByteSource, Extent, Reader
from ..storage.names import stem
from ..storage.tracks import Geometry, detect_geometry, track_extent
from .cue import Track, TrackFile, parse_cue
from .identify import FileKind
from .toc import parse_toc

LARGEST_DESCRIPTOR = 1 << 20
_CODE_PAGES = ("cp1252", "cp850", "cp437", "cp1250", "cp1251", "cp932", "cp936", "cp949", "mac_roman")
#: These keep all their sectors in one file of the same name.
_DATA_SUFFIXES = {FileKind.CLONE_CD: ".img", FileKind.MEDIA_DESCRIPTOR: ".mdf"}
_USUAL = Geometry(2352, 24)

Finder = Callable[[Iterable[str]], ByteSource | None]


@dataclass
class Described:
    extents: list[Extent] = field(default_factory=list)
    files: list[ByteSource] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def read_descriptor(reader: Reader, kind: FileKind, own_name: str, find: Finder) -> Described:
    """`find` looks in the descriptor's folder."""
    files = _parse(reader, kind, own_name)
    disc = Described(notes=[track.note for file in files for track in file.tracks if track.note])
    for file in files:
        found = _find_file(find, file.name)
        if not found and len(files) == 1 and (found := find([stem(own_name) + os.path.splitext(file.name)[1]])):
            disc.notes.append(f"{reader.name} names {file.name[:200]!r}, which is not there; {found.name} is used")
        if found and found.name != reader.name:
            disc.files.append(found)
            disc.extents += _extents(found, file.tracks)
        elif not all(track.is_audio for track in file.tracks):
            disc.problems.append(f"{reader.name} names {file.name[:200]!r}, which is not in its folder")
    if not any(extent.origin for extent in disc.extents):
        raise DiscError("; ".join([*(disc.problems or [f"{reader.name} lists no data"])[:1], *disc.notes[:1]]))
    return disc


def _parse(reader: Reader, kind: FileKind, own_name: str) -> list[TrackFile]:
    if kind in _DATA_SUFFIXES:
        return [TrackFile(stem(own_name) + _DATA_SUFFIXES[kind], [Track(None)])]
    if reader.size > LARGEST_DESCRIPTOR:
        raise LimitError(f"{reader.name} has {reader.size:,} bytes; the limit is {LARGEST_DESCRIPTOR >> 20} MiB")
    files = (parse_toc if kind is FileKind.TOC else parse_cue)(decode_text(reader.read(0, reader.size)), reader.name)
    if all(track.is_audio for file in files for track in file.tracks):
        raise DiscError(f"{reader.name} lists no data track")
    return files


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


def _extents(file: ByteSource, tracks: list[Track]) -> Iterator[Extent]:
    with Reader(file) as reader:
        start = 0
        for track in tracks:
            start = min(start if track.start is None else track.start, file.size)
            size, geometry = file.size - start, track.geometry or _USUAL
            if not track.is_audio:
                # Descriptors often state the wrong mode; the sectors themselves do not.
                within = size if track.sectors is None else min(size, track.sectors * geometry.stride)
                geometry = detect_geometry(reader, start, within) or geometry
            if track.sectors is not None:
                size = min(size, track.sectors * geometry.stride)
            yield Extent(None, 0, track.gap * SECTOR)
            if track.is_audio:
                yield Extent(None, 0, size // geometry.stride * SECTOR)
            else:
                yield track_extent(file, start, size, geometry)
            start += size
