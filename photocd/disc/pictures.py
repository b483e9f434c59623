"""What a source holds: its pictures, and an account of everything else."""

import enum
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ..imagepac.disc_files import DiscInfo, read_disc_info
from ..storage.byte_sources import ByteSource, Packed, Reader
from ..storage.names import folded
from .folders import Extension
from .kinds import COMPANION, HOUSEKEEPING, JPEG, FileKind, Role, not_an_image_pac
from .problems import Problem

Parts = tuple[str, ...]

_NOT_THE_OWNERS = {"INFO.PCD", "STARTUP.PCD", "PLAYLIST.PCD", "OPTIONS.PCD"}
#: A folder with either of these is a bag. Ours lacks the first while a run is unfinished.
BAG_FILES = ("bagit.txt", "photocd-index.jsonl")
#: What a file is counted as if it is large enough to hold a picture, and nothing shows that it does not.
UNKNOWN = "unknown large file"
SOUND, PICTURE_CD = "sound file", "JPEG picture"
_NUMBERED = re.compile(r"IMG(?!0000)(\d{4})(?:\.\w+)?", re.ASCII)


class SourceKind(enum.StrEnum):
    """What a source is as a whole."""

    FOLDER = "folder"
    DISC_IMAGE = "disc image"
    CUE_SHEET = "cue sheet"
    ZIP_ARCHIVE = "zip archive"
    ARCHIVE = "archive"
    OVERVIEW = "overview"
    IMAGE_PAC = "image pac"
    DESCRIPTION = "description"


class PictureRef(NamedTuple):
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

    def files(self) -> set[str]:
        """The files that it is read from."""
        return {file for byte_source in self.byte_sources for file in byte_source.files()}

    @property
    def is_costly(self) -> bool:
        """Whether each process that reads it would unpack an archive for itself."""
        return any(isinstance(origin, Packed) and origin.is_costly for origin in self.byte_source.origins())


class SearchFailure(NamedTuple):
    """A file or folder that may hold pictures, and could not be searched."""

    name: str
    path: str | None
    message: str


class FoundBag(NamedTuple):
    """A BagIt bag. `name` is its folder on disk, or else what the names of its `members` in an archive start with."""

    name: str
    members: dict[str, ByteSource] | None = None


@dataclass(eq=False, repr=False)
class Catalogue:
    """The pictures of one source, and an account of all else in it.

    `error` is why the source as a whole cannot be used. `repeats` counts what was left to another file or source.
    `passed_over` has the names of the files that are no pictures, by what they are. `labels` has those of its disc
    images, by their place in it. `companions` are the files that describe a disc or state its rights.
    """

    name: str
    kind: SourceKind = SourceKind.FOLDER
    pictures: list[PictureRef] = field(default_factory=list)
    passed_over: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    failures: list[SearchFailure] = field(default_factory=list)
    error: Exception | None = None
    repeats: int = 0
    infos: dict[Parts, DiscInfo] = field(default_factory=dict)
    labels: dict[Parts, str | None] = field(default_factory=dict)
    companions: list[tuple[Parts, ByteSource]] = field(default_factory=list)
    extension_files: list[ByteSource] = field(default_factory=list)
    overviews: list[tuple[Parts, ByteSource]] = field(default_factory=list)
    bags: list[FoundBag] = field(default_factory=list)
    path: str = ""
    picked_from: "Catalogue | None" = None

    @property
    def info(self) -> DiscInfo | None:
        return next(iter(self.infos.values())) if len(self.infos) == 1 else None

    @property
    def label(self) -> str | None:
        return self.labels.get(())

    @property
    def passed_over_counts(self) -> dict[str, int]:
        return {noun: len(names) for noun, names in self.passed_over.items()}

    @property
    def troubles(self) -> list[str]:
        return [*map(str, self.problems), *(failure.message for failure in self.failures)]

    def pass_over(self, name: str, noun: str = "other file") -> None:
        self.passed_over.setdefault(noun, []).append(name)


def add_file(
    catalogue: Catalogue, parts: Parts, kind: FileKind, byte_source: ByteSource, extension: Extension | None, noun: str
) -> None:
    """Takes a file that holds no others. `noun` is what it is counted as, unless its kind or its place says more."""
    *folders, name = map(folded, parts)
    if kind.role is Role.INFO:
        with Reader(byte_source) as reader:
            catalogue.infos[parts[:-1]] = read_disc_info(reader)
    if _is_companion(kind, folders, name):
        catalogue.companions.append((parts, byte_source))
    if kind.role is Role.OVERVIEW:
        catalogue.overviews.append((parts, byte_source))
    elif name.startswith("._"):
        catalogue.pass_over(byte_source.name, COMPANION)
    elif kind.noun != JPEG.noun:
        catalogue.pass_over(byte_source.name, kind.noun)
    elif folders[-1:] == ["AUDIO"] and is_housekeeping(parts):
        catalogue.pass_over(byte_source.name, SOUND)
    elif is_housekeeping(parts):
        catalogue.pass_over(byte_source.name, HOUSEKEEPING)
    elif kind.role is Role.PICTURE:
        catalogue.pictures.append(PictureRef(parts, byte_source, extension))
    elif name.endswith(".PCD"):
        catalogue.pictures.append(PictureRef(parts, byte_source, error=not_an_image_pac(byte_source.name, kind)))
    elif folders[-1:] == ["64BASE"]:
        catalogue.extension_files.append(byte_source)
    else:
        is_picture_cds = kind is JPEG and folders[-1:] == ["PICTURES"]
        catalogue.pass_over(byte_source.name, PICTURE_CD if is_picture_cds else noun)


def _is_companion(kind: FileKind, folders: list[str], name: str) -> bool:
    is_rights = folders[-1:] == ["RIGHTS"] or name.startswith("RIGHTS.")
    return not name.startswith("._") and (kind.role is Role.INFO or name == "INFO.IPE" or is_rights)


def is_housekeeping(parts: Parts) -> bool:
    """Whether the name is that of a file of the player's or the lab's, or of a Portfolio disc's sound."""
    *folders, name = map(folded, parts)
    players_own = folders[-1:] == ["CDI"] or folders[-2:] in (["PHOTO_CD", "RIGHTS"], ["PHOTO_CD", "AUDIO"])
    return name in _NOT_THE_OWNERS or name == "OVERVIEW.PCD" or (players_own and not name.startswith("IMG"))
