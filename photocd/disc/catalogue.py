"""Lists the pictures in any source, and accounts for everything else in it."""

import bisect
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from .._errors import DiscError, LimitError, PhotoCDError, TruncatedError
from .._text import abridged, counted, explain, printable
from ..container.disc_files import THUMBNAIL_BYTES, DiscInfo, read_disc_info, read_overview_turns, thumbnail_offset
from ..container.header import read_header
from ..container.sectors import SECTOR
from .cue import read_cue
from .folders import Extension, extension_parts, find_extension, walk
from .identify import Kind, identify, not_an_image_pac
from .images import MOST_PICTURES, DiscImage, join_tracks
from .iso9660 import Directory
from .names import folded, safe_name, stem, without_version
from .places import Place, Reader, Source, file_place, source_path, source_place
from .tracks import GEOMETRIES, detect_geometry, track_run

Parts = tuple[str, ...]

_NOT_THE_OWNERS = {"INFO.PCD", "STARTUP.PCD", "PLAYLIST.PCD", "OPTIONS.PCD"}
_IMAGE_SUFFIXES = (".ISO", ".BIN", ".IMG")
_HOUSEKEEPING, _COMPANION, _OTHER = "disc housekeeping file", "Mac companion file", "other file"
_NOUNS = {Kind.POINT_CLOUD: "point cloud", Kind.COMPANION: _COMPANION, Kind.INFO: _HOUSEKEEPING}


@dataclass(frozen=True)
class Found:
    """A picture: an Image Pac, a thumbnail (which has `thumbnail_turns`), or one that is lost (`error`)."""

    parts: Parts
    place: Place
    extension: Extension | None = None
    thumbnail_turns: int | None = None
    error: Exception | None = None


@dataclass
class Catalogue:
    name: str
    kind: str = "folder"
    pictures: list[Found] = field(default_factory=list)
    passed_over: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    infos: list[DiscInfo] = field(default_factory=list)
    label: str | None = None
    overviews: list[tuple[Parts, Place]] = field(default_factory=list)


def catalogue(source: Source) -> Catalogue:
    path = source_path(source)
    if path is not None and os.path.isdir(path):
        found = Catalogue(printable(path))
        _add_folder(found, Path(path))
    else:
        place = source_place(source)
        found = Catalogue(place.name)
        _add_named_file(found, place, path)
    if found.pictures:
        found.passed_over.update([_HOUSEKEEPING] * len(found.overviews))
    else:
        for parts, overview in found.overviews:
            _add_thumbnails(found, (*parts[:-1], stem(parts[-1])), overview)
    found.pictures.sort(key=lambda picture: [folded(part) for part in picture.parts])
    return found


def _add_named_file(found: Catalogue, place: Place, path: str | None) -> None:
    with Reader(place) as reader:
        kind, inner = identify(reader)
        name = os.path.basename(path) if path else "IMG0001.PCD"
        if kind is Kind.IMAGE_PAC:
            found.kind = "image pac"
            found.pictures.append(Found((without_version(name),), inner, find_extension(path) if path else None))
        elif kind is Kind.OVERVIEW:
            found.kind = "overview"
            _add_thumbnails(found, (), place)
        elif _is_cue_sheet(kind, name):
            if path is None:
                raise DiscError(f"{place.name} is a cue sheet, which needs a path to find its files by")
            found.kind = "cue sheet"
            _add_cue_sheet(found, (), reader, Path(path))
        elif kind in (Kind.DISC_IMAGE, Kind.UNKNOWN, Kind.BLANK) and _add_image_file(found, (), reader):
            found.kind = "disc image"
        else:
            raise not_an_image_pac(place.name, kind)


def _is_cue_sheet(kind: Kind, name: str) -> bool:
    # By name too: the first FILE line may come after a long comment, or be mistyped.
    return kind is Kind.CUE_SHEET or (kind is Kind.UNKNOWN and folded(name).endswith(".CUE"))


def _add_folder(found: Catalogue, root: Path) -> None:
    claimed: set[Path] = set()
    images: list[tuple[Parts, Path]] = []
    for folder, names in walk(root, found.problems.append):
        for name in names:
            path, parts = root.joinpath(*folder, name), (*folder, without_version(name))
            if not (path.is_file() or folded(name).endswith(".PCD")):
                found.passed_over[_OTHER] += 1
                continue
            try:
                with Reader(file_place(path)) as reader:
                    kind, inner = identify(reader)
                    unlabelled = kind in (Kind.UNKNOWN, Kind.BLANK) and folded(name).endswith(_IMAGE_SUFFIXES)
                    if kind is Kind.DISC_IMAGE or unlabelled:
                        images.append(((*folder, stem(name)), path))
                    elif _is_cue_sheet(kind, name):
                        claimed.update(_add_cue_sheet(found, (*folder, stem(name)), reader, path))
                    else:
                        _add_file(found, parts, kind, inner, find_extension(path) if kind is Kind.IMAGE_PAC else None)
            except (PhotoCDError, OSError) as error:
                found.problems.append(printable(explain(error, str(path))))
    for parts, path in images:
        try:
            with Reader(file_place(path)) as reader:
                if path not in claimed and not _add_image_file(found, parts, reader):
                    found.passed_over[_OTHER] += 1
        except (PhotoCDError, OSError) as error:
            found.problems.append(printable(explain(error, str(path))))


def _add_file(found: Catalogue, parts: Parts, kind: Kind, place: Place, extension: Extension | None) -> None:
    name = folded(parts[-1])
    if kind is Kind.INFO:
        with Reader(place) as reader:
            found.infos.append(read_disc_info(reader))
    if kind is Kind.OVERVIEW:
        found.overviews.append((parts, place))
    elif name.startswith("._"):
        found.passed_over[_COMPANION] += 1
    elif kind in _NOUNS:
        found.passed_over[_NOUNS[kind]] += 1
    elif _is_housekeeping(parts):
        found.passed_over[_HOUSEKEEPING] += 1
    elif kind is Kind.IMAGE_PAC:
        found.pictures.append(Found(parts, place, extension))
    elif name.endswith(".PCD"):
        found.pictures.append(Found(parts, place, error=not_an_image_pac(place.name, kind)))
    elif "64BASE" not in map(folded, parts[-2:-1]):
        found.passed_over[_OTHER] += 1


def _is_housekeeping(parts: Parts) -> bool:
    *folders, name = map(folded, parts)
    players_own = folders[-1:] == ["CDI"] or folders[-2:] == ["PHOTO_CD", "RIGHTS"]
    return name in _NOT_THE_OWNERS or name == "OVERVIEW.PCD" or (players_own and not name.startswith("IMG"))


def _add_thumbnails(found: Catalogue, folder: Parts, overview: Place) -> None:
    with Reader(overview) as reader:
        all_turns = read_overview_turns(reader)
    for number, turns in enumerate(all_turns):
        name = f"IMG{number + 1:04}.PCD"
        place = overview.part(thumbnail_offset(number), THUMBNAIL_BYTES, f"{overview.name}:{name}")
        error = None if place.size else TruncatedError(f"{place.name} lies beyond the end of the overview")
        found.pictures.append(Found((*folder, name), place, thumbnail_turns=turns, error=error))


def _add_cue_sheet(found: Catalogue, folder: Parts, reader: Reader, path: Path) -> list[Path]:
    disc = read_cue(reader, path)
    found.notes += disc.notes
    found.problems += disc.problems
    if not _add_image(found, folder, join_tracks(reader.name, disc.runs)):
        raise DiscError(f"{reader.name}: its tracks hold no readable directory and no Image Pac")
    return disc.paths


def _add_image_file(found: Catalogue, folder: Parts, reader: Reader) -> bool:
    """Returns whether the file is a disc image."""
    detected = detect_geometry(reader, 0, reader.size)
    # Raw sectors always show their framing, so only the other two formats need to be guessed at.
    for geometry in [detected] if detected else [g for g in GEOMETRIES if not g.is_raw]:
        if _add_image(
            found, folder, join_tracks(reader.name, [track_run(reader.place.runs[0], 0, reader.size, geometry)])
        ):
            return True
    if detected:
        raise DiscError(f"{reader.name} is a disc image with no readable directory and no Image Pac")
    return False


def _add_image(found: Catalogue, folder: Parts, tracks: Place) -> bool:
    """Returns whether the tracks hold a directory or an Image Pac."""
    with Reader(tracks) as reader:
        image = DiscImage(reader)
        directory = image.directory
        first = len(found.pictures)
        listed = _add_listed(found, folder, image, directory, tracks.name) if directory else []
        in_doubt = directory and (directory.unreadable or any(p.error for p in found.pictures[first:]))
        strays = _unlisted(image.all_signatures() if in_doubt else image.strays, listed)
    if directory is None and not strays:
        return False
    if not folder:
        found.label = image.label
    if directory and directory.unreadable:
        folders = abridged([printable(name) for name in directory.unreadable], 4, ", ")
        found.problems.append(f"{tracks.name}: part of the directory is unreadable ({folders})")
    if strays:
        cause = "the directory does not list them" if directory else "the directory is missing or unreadable"
        found.problems.append(
            f"{tracks.name}: {counted(len(strays), 'Image Pac')} found by signature, since {cause}; "
            "their own names and any 64Base extensions cannot be traced"
        )
    for number, (start, end) in enumerate(zip(strays, [*strays[1:], tracks.size], strict=False), 1):
        name = f"FOUND{number:04}.PCD"
        place = tracks.part(start * SECTOR, (end - start) * SECTOR, f"{tracks.name}:{name}")
        found.pictures.append(Found((*folder, name), _trimmed(place)))
    return True


def _add_listed(found: Catalogue, folder: Parts, image: DiscImage, directory: Directory, name: str) -> list[Place]:
    """Returns the places of all the listed files."""
    if sum(folded(file.parts[-1]).endswith(".PCD") for file in directory.files) > MOST_PICTURES:
        raise LimitError(f"{name} is beyond the limit of {MOST_PICTURES:,} pictures on a disc")
    places = [image.place(f.address, f.size, f"{name}:{printable('/'.join(f.parts))}") for f in directory.files]
    contents: dict[Parts, Extension] = {tuple(map(folded, parts)): {} for parts in directory.folders}
    for file, place in zip(directory.files, places, strict=True):
        contents[tuple(map(folded, file.parts[:-1]))][folded(file.parts[-1])] = place
    beyond = []
    for file, place in zip(directory.files, places, strict=True):
        parts = (*folder, *map(safe_name, file.parts))
        if place.size < file.size:
            beyond.append(printable("/".join(file.parts)))
        if (
            place.size < min(file.size, 2 * SECTOR)
            and folded(parts[-1]).endswith(".PCD")
            and not _is_housekeeping(parts)
        ):
            error = TruncatedError(f"{place.name} is listed, but lies beyond the end of the disc image")
            found.pictures.append(Found(parts, place, error=error))
            continue
        key = tuple(map(folded, (*file.parts[:-2], *extension_parts(file.parts[-1]))))
        extension = contents.get(key) if "IMAGES" in map(folded, file.parts[-2:-1]) else None
        with Reader(place) as reader:
            _add_file(found, parts, *identify(reader), extension)
    if beyond:
        found.problems.append(
            f"{name} is a partial rip: it ends before the end of {counted(len(beyond), 'listed file')} "
            f"({abridged(beyond, 20, ', ')})"
        )
    return places


def _unlisted(positions: list[int], listed: list[Place]) -> list[int]:
    inside: set[int] = set()
    for place in listed:
        ends = (place.skip // SECTOR, (place.skip + place.size) // SECTOR)
        inside.update(positions[slice(*(bisect.bisect_left(positions, end) for end in ends))])
    return [position for position in positions if position not in inside]


def _trimmed(place: Place) -> Place:
    """Without what follows the Image Pac on the disc."""
    try:
        with Reader(place) as reader:
            return place.part(0, read_header(reader).attributes.size)
    except PhotoCDError:
        return place  # opening it will give the reason
