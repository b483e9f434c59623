"""Lists the pictures in any source. The code for folders, archives and images is imported only when one is met."""

import contextlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ..core.errors import DiscError, NotImagePacError, PhotoCDError
from ..core.findings import TruncatedError
from ..core.levels import LEVELS
from ..core.text import abridged, counted, explain, printable
from ..imagepac.disc_files import THUMBNAIL_BYTES, read_disc_info, read_overview_turns, thumbnail_offset
from ..storage.byte_sources import (
    ByteSource,
    RawSource,
    Reader,
    as_byte_source,
    image_and_path,
    is_source,
    real_path,
    source_path,
)
from ..storage.names import folded, stem, without_version
from ..storage.windows import long_path
from .folders import extension_files_beside, find_extension
from .kinds import CUE_SHEET, END_TO_END, HOUSEKEEPING, ZIP, FileKind, Role, identify, not_an_image_pac
from .pictures import PICTURE_CD, SOUND, UNKNOWN, Catalogue, Parts, PictureRef, SearchFailure, SourceKind
from .problems import Problem, ProblemKind

if TYPE_CHECKING:
    from .search import Search

_MOST_NAMED = 12
_FIRST_PART = re.compile(r"\.pcd\.00[01]$", re.IGNORECASE)  # of a picture that was split
_LEVEL_IN_BRACKETS = re.compile(r"(.+)\[(\d)\]")
_SOURCE_KINDS = {
    Role.PICTURE: SourceKind.IMAGE_PAC,
    Role.OVERVIEW: SourceKind.OVERVIEW,
    Role.INFO: SourceKind.DESCRIPTION,
    Role.ARCHIVE: SourceKind.ARCHIVE,
    Role.STREAM: SourceKind.ARCHIVE,
}


class HasPictureRef(Protocol):
    """A picture that a catalogue has given."""

    _ref: PictureRef


def read_catalogue(source: RawSource | HasPictureRef) -> Catalogue:
    [catalogue] = read_catalogues([source])
    if catalogue.error:
        raise catalogue.error
    return catalogue


def read_catalogues(sources: Sequence[Any]) -> list[Catalogue]:
    """A catalogue for each source. A picture is listed only once, however many of the sources lead to it."""
    searches: list[Search] = []
    picker, results = Picker(), []
    for source in sources:
        path = source_path(source)
        results.append(catalogue := Catalogue(printable(path or ""), path=path or ""))
        try:
            if isinstance(ref := getattr(source, "_ref", None), PictureRef):
                catalogue.name, catalogue.kind = ref.name, SourceKind.IMAGE_PAC
                catalogue.pictures, catalogue.path = [ref._replace(parts=ref.parts[-1:])], ref.byte_source.path or ""
            elif path is not None and (picked := picker.pick(path)):
                catalogue.kind, catalogue.pictures, catalogue.picked_from = SourceKind.IMAGE_PAC, [picked[0]], picked[1]
            else:
                _add_source(catalogue, source, path, searches)
        except (PhotoCDError, OSError) as error:
            catalogue.error = error
    for search in searches:
        search.finish()
    seen: set[str | None] = set()
    for catalogue in results:
        _finish(catalogue)
        fresh = [picture for picture in catalogue.pictures if picture.byte_source.path not in seen]
        if repeats := len(catalogue.pictures) - len(fresh):
            catalogue.notes.append(f"{catalogue.name}: {counted(repeats, 'picture')} that an earlier source has too")
        catalogue.pictures, catalogue.repeats = fresh, catalogue.repeats + repeats
        seen.update(picture.byte_source.path for picture in fresh if picture.byte_source.path)
    return results


def pictures_in(
    source: RawSource | HasPictureRef, roles: Container[Role] = (Role.PICTURE, Role.OVERVIEW)
) -> list[PictureRef]:
    """The pictures of one file. Any other kind raises NotImagePacError at once, without being searched."""
    given: Any = source
    if isinstance(listed := getattr(source, "_ref", None), PictureRef):
        return [listed]
    path = source_path(given)
    if path is not None and (picked := Picker().pick(path)):
        return [picked[0]]
    catalogue = Catalogue("")
    kind, byte_source = _add_pictures(catalogue, given, path, as_one=True)
    if kind.role not in roles:
        raise not_an_image_pac(byte_source.name, kind)
    return catalogue.pictures


def find_image_pac(source: RawSource | HasPictureRef) -> PictureRef:
    return pictures_in(source, (Role.PICTURE,))[0]


def image_pac_in(picture: Any) -> PictureRef | None:
    """The Image Pac that a source leads to, or None if it is an ordinary picture in any form."""
    if hasattr(picture, "_ref") or (
        is_source(picture) and not (hasattr(picture, "seekable") and not picture.seekable())
    ):
        with contextlib.suppress(NotImagePacError, OSError):
            return find_image_pac(picture)
    return None


class Picker:
    """Follows IMAGE:PATH. It remembers what it opened last, since pictures of one image tend to come together."""

    def __init__(self) -> None:
        self._opened: dict[tuple[str, bool], tuple[Catalogue, dict[str, list[PictureRef]]]] = {}

    def pick(self, text: str) -> tuple[PictureRef, Catalogue] | None:
        """The picture that IMAGE:PATH names, with its image's catalogue. None if the text does not have that form."""
        if not (halves := image_and_path(text)):
            return None
        image, inner = halves
        key = folded(inner.replace("\\", "/").lstrip("/"))
        catalogue, index = self._open(image, False)
        matches = index.get(key, [])
        if (not matches or matches[0].error) and catalogue.kind not in (SourceKind.ZIP_ARCHIVE, SourceKind.ARCHIVE):
            # Its other recording sessions, or its other tracks, may be in the files beside it.
            joined, index = self._open(image, True)
            catalogue, matches = (joined, index[key]) if key in index else (catalogue, matches)
        matches = [match for match in matches if (match.byte_source.path or "").endswith(f":{inner}")] or matches
        if len(matches) != 1:
            hint = f"; `photocd info` lists its {counted(len(catalogue.pictures), 'picture')}"
            raise DiscError(f"{catalogue.name} holds {counted(len(matches), 'picture')} called {inner[:200]!r}{hint}")
        return matches[0], catalogue

    def _open(self, image: str, with_neighbours: bool) -> tuple[Catalogue, dict[str, list[PictureRef]]]:
        if (image, with_neighbours) not in self._opened:
            catalogue = read_catalogues([image, *_neighbours(image)])[0] if with_neighbours else read_catalogue(image)
            index: dict[str, list[PictureRef]] = {}
            for picture in catalogue.pictures:
                inner = (picture.byte_source.path or "").removeprefix(f"{real_path(image)}:")
                for name in {folded(inner), folded(picture.path), folded(picture.parts[-1])}:
                    index.setdefault(name, []).append(picture)
            self._opened = {key: value for key, value in self._opened.items() if key[0] == image}
            self._opened[image, with_neighbours] = catalogue, index
        return self._opened[image, with_neighbours]


def _neighbours(image: str) -> Iterator[Path]:
    path = Path(image)
    return (other for other in sorted(path.parent.iterdir()) if other.suffix == path.suffix and other != path)


def _add_pictures(
    catalogue: Catalogue, source: RawSource, path: str | None, *, as_one: bool = False
) -> tuple[FileKind, ByteSource]:
    """Adds the pictures of a file that needs no search. `as_one` takes the first of several Image Pacs for the file."""
    try:
        byte_source = as_byte_source(source)
    except FileNotFoundError as error:
        if (found := _LEVEL_IN_BRACKETS.fullmatch(path or "")) and os.path.isfile(found[1]):
            level = LEVELS[min(max(int(found[2]), 1), len(LEVELS)) - 1]
            error.strerror = f"{error.strerror}; in place of ImageMagick's [{found[2]}], give --level {level}"
        raise
    catalogue.name = byte_source.name
    with Reader(byte_source) as reader:
        kind, inner = identify(reader)
    kind = kind._replace(role=Role.PICTURE) if as_one and kind is END_TO_END else kind
    is_cue_sheet = kind is CUE_SHEET or folded(byte_source.name).endswith(".CUE")
    otherwise = SourceKind.CUE_SHEET if is_cue_sheet else SourceKind.DISC_IMAGE
    catalogue.kind = SourceKind.ZIP_ARCHIVE if kind is ZIP else _SOURCE_KINDS.get(kind.role, otherwise)
    if kind.role is Role.PICTURE:
        name = without_version(os.path.basename(path)) if path else "IMG0001.PCD"
        catalogue.pictures.append(PictureRef((name,), inner, find_extension(path) if path else None))
    elif kind.role is Role.OVERVIEW:
        _add_thumbnails(catalogue, (), inner)
    elif kind.role is Role.INFO:
        with Reader(inner) as reader:
            catalogue.infos[()] = read_disc_info(reader)
    return kind, byte_source


def _add_source(catalogue: Catalogue, source: RawSource, path: str | None, searches: "list[Search]") -> None:
    is_folder = path is not None and os.path.isdir(long_path(path))
    kind, byte_source = (None, None) if is_folder else _add_pictures(catalogue, source, path)
    if kind and kind.role in (Role.PICTURE, Role.OVERVIEW):
        if not (path and _FIRST_PART.search(path)):
            return
        catalogue.pictures.clear()
    from .search import Scope, Search  # noqa: PLC0415 - slow to load
    from .trees import DiskTree, ListedTree  # noqa: PLC0415 - slow to load

    if not searches:
        searches.append(Search())
    if not (kind and byte_source):
        catalogue.extension_files += extension_files_beside(Path(path or ""))
        return searches[0].add_tree(Scope(catalogue), DiskTree(Path(path or "")))
    if kind.role is Role.DESCRIPTOR and path is None:
        raise DiscError(f"{byte_source.name} is {kind.name}, which needs a path to find its files by")
    tree = DiskTree(Path(path).parent) if path else ListedTree([(("disc",), byte_source)])
    return searches[0].add(Scope(catalogue, named=True), tree, (os.path.basename(path or "disc"),), byte_source)


def _finish(catalogue: Catalogue) -> None:
    if catalogue.error:
        catalogue.pictures.clear()
        return
    _check_counts(catalogue)
    _check_extensions(catalogue)
    if sounds := catalogue.passed_over.get(SOUND):
        catalogue.notes.append(f"{catalogue.name} has {counted(len(sounds), SOUND)}, and sound is not saved")
    if unknown := catalogue.passed_over.get(UNKNOWN):
        catalogue.notes.append(_describe_unknown(catalogue.name, unknown))
    if jpegs := catalogue.passed_over.get(PICTURE_CD):
        catalogue.notes.append(
            f"{catalogue.name} has {counted(len(jpegs), PICTURE_CD)} in a folder PICTURES, as a Kodak Picture CD "
            "has; those are ordinary JPEGs, so just copy them"
        )
    for parts, overview in catalogue.overviews:
        try:
            if any(picture.thumbnail_turns is None for picture in catalogue.pictures):
                catalogue.pass_over(overview.name, HOUSEKEEPING)
            else:
                _add_thumbnails(catalogue, (*parts[:-1], stem(parts[-1])), overview)
        except (PhotoCDError, OSError) as error:
            catalogue.failures.append(SearchFailure(overview.name, overview.path, explain(error, overview.name)))
    catalogue.pictures.sort(key=lambda picture: [folded(part) for part in picture.parts])


def _describe_unknown(source: str, names: list[str]) -> str:
    """Names the files that may hold pictures. Of many, it names some with each suffix."""
    by_suffix: dict[str, list[str]] = {}
    for name in names:
        by_suffix.setdefault(os.path.splitext(name)[1].lower(), []).append(name.removeprefix(source).lstrip("/\\:"))
    in_turn = [name for row in itertools.zip_longest(*by_suffix.values()) for name in row if name]
    rest = "; `photocd info --passed-over` lists all" if len(names) > _MOST_NAMED else ""
    listed = abridged(in_turn, _MOST_NAMED, ", ")
    return f"{source}: no picture was found in {counted(len(names), UNKNOWN)}, which may yet hold some: {listed}{rest}"


def _check_extensions(catalogue: Catalogue) -> None:
    """Adds a problem for each 64Base extension that belongs to no picture.

    An extension is tied to its picture by name alone, so renaming either loses the largest level.
    """
    claimed = {file.path or file.name for ref in catalogue.pictures for file in (ref.extension or {}).values()}
    unclaimed = (file.name for file in catalogue.extension_files if (file.path or file.name) not in claimed)
    for folder in dict.fromkeys(map(os.path.dirname, unclaimed)):
        catalogue.problems.append(Problem(ProblemKind.UNCLAIMED_EXTENSION, folder))


def _check_counts(catalogue: Catalogue) -> None:
    """Adds a problem if the disc has fewer pictures than its INFO.PCD or its overview lists.

    Nothing else shows that a rip stops at the end of an early recording session.
    """
    claims = [
        (folder, "INFO.PCD", info.picture_count or sum(info.session_pictures or ()))
        for folder, info in catalogue.infos.items()
    ]
    for parts, overview in catalogue.overviews:
        with contextlib.suppress(PhotoCDError, OSError), Reader(overview) as reader:
            claims.append((parts[:-1], "OVERVIEW.PCD", len(read_overview_turns(reader))))
    below: Counter[Parts] = Counter()
    for picture in catalogue.pictures if claims else ():
        below.update(picture.parts[:depth] for depth in range(len(picture.parts)))
    most = {folder: (name, count) for folder, name, count in sorted(claims, key=lambda claim: claim[2])}
    for folder, (name, count) in most.items():
        # Pictures that were found by signature lie beside PHOTO_CD.
        present = below[folder[:-1] if folder and folded(folder[-1]) == "PHOTO_CD" else folder]
        if count > present:
            found = f"{present:,} {'was' if present == 1 else 'were'}"
            facts = {"file": "/".join((*folder, name)), "counted": counted(count, "picture"), "found": found}
            catalogue.problems.append(Problem(ProblemKind.FEWER_THAN_COUNTED, catalogue.name, facts))


def _add_thumbnails(catalogue: Catalogue, folder: Parts, overview: ByteSource) -> None:
    with Reader(overview) as reader:
        all_turns = read_overview_turns(reader)
    for number, turns in enumerate(all_turns):
        name = f"IMG{number + 1:04}.PCD"
        byte_source = overview.part(thumbnail_offset(number), THUMBNAIL_BYTES).named_within(name)._replace(wrapper=None)
        error = None if byte_source.size else TruncatedError(f"{byte_source.name} lies beyond the end of the overview")
        catalogue.pictures.append(PictureRef((*folder, name), byte_source, thumbnail_turns=turns, error=error))
