"""What a source holds: its pictures, and an account of everything else."""

import enum
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ..container.disc_files import DiscInfo, read_disc_info
from ..storage.byte_sources import ByteSource, Packed, Reader
from ..storage.names import folded
from .folders import Extension
from .identify import FileKind, not_an_image_pac

Parts = tuple[str, ...]

_NOT_THE_OWNERS = {"INFO.PCD", "STARTUP.PCD", "PLAYLIST.PCD", "OPTIONS.PCD"}
HOUSEKEEPING, _COMPANION, OTHER = "disc housekeeping file", "Mac companion file", "other file"
_NUMBERED = re.compile(r"IMG(?!0000)(\d{4})(?:\.\w+)?", re.ASCII)
_NOUNS = {FileKind.POINT_CLOUD: "point cloud", FileKind.COMPANION: _COMPANION, FileKind.INFO: HOUSEKEEPING}


class SourceKind(enum.StrEnum):
    """What a source is as a whole."""

    FOLDER = "folder"
    DISC_IMAGE = "disc image"
    CUE_SHEET = "cue sheet"
    ZIP_ARCHIVE = "zip archive"
    OVERVIEW = "overview"
    IMAGE_PAC = "image pac"
    DESCRIPTION = "description"


@dataclass(frozen=True, slots=True)
class PictureRef:
    """A picture: an Image Pac, a thumbnail (which has `thumbnail_turns`), or one that is lost (`error`)."""

    parts: Parts
    byte_source: ByteSource
    extension: Extension | None = None
    thumbnail_turns: int | None = None
    error: Exception | None = None

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.byte_source.name

    @property
    def path(self) -> str:
        return "/".join(self.parts)

    @property
    def number(self) -> int | None:
        """The one on the disc's index print."""
        match = _NUMBERED.fullmatch(folded(self.parts[-1]))
        return int(match[1]) if match else None

    @property
    def byte_sources(self) -> list[ByteSource]:
        return [self.byte_source, *(self.extension or {}).values()]

    @property
    def is_costly(self) -> bool:
        """Whether each process that reads it would unpack an archive for itself."""
        return any(isinstance(origin, Packed) and origin.is_costly for origin in self.byte_source.origins())


class Failure(NamedTuple):
    """A file or folder that may hold pictures, and could not be searched."""

    name: str
    path: str | None
    message: str


@dataclass
class Catalogue:
    """The pictures of one source, and an account of all else in it.

    `error` is why the source as a whole cannot be used. `repeats` counts what was left to another file or source.
    """

    name: str
    kind: SourceKind = SourceKind.FOLDER
    pictures: list[PictureRef] = field(default_factory=list)
    passed_over: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    error: Exception | None = None
    repeats: int = 0
    infos: dict[Parts, DiscInfo] = field(default_factory=dict)
    label: str | None = None
    overviews: list[tuple[Parts, ByteSource]] = field(default_factory=list)
    path: str = ""
    picked_from: "Catalogue | None" = None

    @property
    def info(self) -> DiscInfo | None:
        return next(iter(self.infos.values())) if len(self.infos) == 1 else None

    @property
    def troubles(self) -> list[str]:
        return [*self.problems, *(failure.message for failure in self.failures)]


def add_file(
    catalogue: Catalogue, parts: Parts, kind: FileKind, byte_source: ByteSource, extension: Extension | None
) -> None:
    name = folded(parts[-1])
    if kind is FileKind.INFO:
        with Reader(byte_source) as reader:
            catalogue.infos[parts[:-1]] = read_disc_info(reader)
    if kind is FileKind.OVERVIEW:
        catalogue.overviews.append((parts, byte_source))
    elif name.startswith("._"):
        catalogue.passed_over[_COMPANION] += 1
    elif kind in _NOUNS:
        catalogue.passed_over[_NOUNS[kind]] += 1
    elif is_housekeeping(parts):
        catalogue.passed_over[HOUSEKEEPING] += 1
    elif kind is FileKind.IMAGE_PAC:
        catalogue.pictures.append(PictureRef(parts, byte_source, extension))
    elif name.endswith(".PCD"):
        catalogue.pictures.append(PictureRef(parts, byte_source, error=not_an_image_pac(byte_source.name, kind)))
    elif "64BASE" not in map(folded, parts[-2:-1]):
        catalogue.passed_over[OTHER] += 1


def is_housekeeping(parts: Parts) -> bool:
    *folders, name = map(folded, parts)
    players_own = folders[-1:] == ["CDI"] or folders[-2:] == ["PHOTO_CD", "RIGHTS"]
    return name in _NOT_THE_OWNERS or name == "OVERVIEW.PCD" or (players_own and not name.startswith("IMG"))
