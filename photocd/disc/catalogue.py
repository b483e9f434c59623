"""Lists the pictures in any source. The code for folders, archives and images is imported only when one is met."""

import contextlib
import os
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ..container.disc_files import THUMBNAIL_BYTES, read_disc_info, read_overview_turns, thumbnail_offset
from ..core.errors import DiscError, NotImagePacError, PhotoCDError
from ..core.findings import TruncatedError
from ..core.text import counted, explain, printable
from ..storage.names import folded, stem, without_version
from ..storage.places import Place, Reader, Source, image_and_path, is_source, real_path, source_path, source_place
from ..storage.windows import reachable
from .folders import find_extension
from .found import HOUSEKEEPING, Catalogue, Failure, Found, Parts
from .identify import DESCRIPTORS, Kind, identify, not_an_image_pac

if TYPE_CHECKING:
    from .search import Search

_KINDS = {Kind.CUE_SHEET: "cue sheet", Kind.ZIP: "zip archive"}


class Listed(Protocol):
    """A picture that a catalogue has given."""

    _found: Found


def catalogue(source: Source) -> Catalogue:
    [found] = catalogues([source])
    if found.error:
        raise found.error
    return found


def catalogues(sources: Sequence[Source]) -> list[Catalogue]:
    """One for each source. Together they have each picture once, however many of the sources lead to it."""
    searches: list[Search] = []
    picker, results = Picker(), []
    for source in sources:
        path = source_path(source)
        results.append(found := Catalogue(printable(path or ""), path=path or ""))
        try:
            if path is not None and (picked := picker.pick(path)):
                found.kind, found.pictures, found.picked_from = "image pac", [picked[0]], picked[1]
            else:
                _add_source(found, source, path, searches)
        except (PhotoCDError, OSError) as error:
            found.error = error
    for search in searches:
        search.finish()
    seen: set[str | None] = set()
    for found in results:
        _finish(found)
        fresh = [picture for picture in found.pictures if picture.place.path not in seen]
        if repeats := len(found.pictures) - len(fresh):
            found.notes.append(f"{found.name}: {counted(repeats, 'picture')} that an earlier source has too")
        found.pictures, found.repeats = fresh, found.repeats + repeats
        seen.update(picture.place.path for picture in fresh if picture.place.path)
    return results


def pictures_in(source: Source | Listed, kinds: Container[Kind] = (Kind.IMAGE_PAC, Kind.OVERVIEW)) -> list[Found]:
    """The pictures of one file. Any other kind raises NotImagePacError at once, without being searched."""
    given: Any = source
    if isinstance(listed := getattr(source, "_found", None), Found):
        return [listed]
    path = source_path(given)
    if path is not None and (picked := Picker().pick(path)):
        return [picked[0]]
    found = Catalogue("")
    kind, place = _add_pictures(found, given, path)
    if kind not in kinds:
        raise not_an_image_pac(place.name, kind)
    return found.pictures


def find_image_pac(source: Source | Listed) -> Found:
    return pictures_in(source, (Kind.IMAGE_PAC,))[0]


def image_pac_in(picture: Any) -> Found | None:
    """None for an ordinary picture, in any form."""
    if hasattr(picture, "_found") or (
        is_source(picture) and not (hasattr(picture, "seekable") and not picture.seekable())
    ):
        with contextlib.suppress(NotImagePacError, OSError):
            return find_image_pac(picture)
    return None


class Picker:
    """Follows IMAGE:PATH. It remembers what it opened last, since pictures of one image tend to come together."""

    def __init__(self) -> None:
        self._opened: dict[tuple[str, bool], tuple[Catalogue, dict[str, list[Found]]]] = {}

    def pick(self, text: str) -> tuple[Found, Catalogue] | None:
        """None unless the text has that form."""
        if not (halves := image_and_path(text)):
            return None
        image, inner = halves
        key = folded(inner.replace("\\", "/").lstrip("/"))
        found, index = self._open(image, False)
        matches = index.get(key, [])
        if (not matches or matches[0].error) and found.kind != "zip archive":
            # Its other recording sessions, or its other tracks, may be in the files beside it.
            joined, index = self._open(image, True)
            found, matches = (joined, index[key]) if key in index else (found, matches)
        matches = [match for match in matches if (match.place.path or "").endswith(f":{inner}")] or matches
        if len(matches) != 1:
            hint = f"; `photocd info` lists its {counted(len(found.pictures), 'picture')}"
            raise DiscError(f"{found.name} holds {counted(len(matches), 'picture')} called {inner[:200]!r}{hint}")
        return matches[0], found

    def _open(self, image: str, with_neighbours: bool) -> tuple[Catalogue, dict[str, list[Found]]]:
        if (image, with_neighbours) not in self._opened:
            found = catalogues([image, *_neighbours(image)])[0] if with_neighbours else catalogue(image)
            index: dict[str, list[Found]] = {}
            for picture in found.pictures:
                inner = (picture.place.path or "").removeprefix(f"{real_path(image)}:")
                for name in {folded(inner), folded(picture.path), folded(picture.parts[-1])}:
                    index.setdefault(name, []).append(picture)
            self._opened = {key: value for key, value in self._opened.items() if key[0] == image}
            self._opened[image, with_neighbours] = found, index
        return self._opened[image, with_neighbours]


def _neighbours(image: str) -> Iterator[Path]:
    path = Path(image)
    return (other for other in sorted(path.parent.iterdir()) if other.suffix == path.suffix and other != path)


def _add_pictures(found: Catalogue, source: Source, path: str | None) -> tuple[Kind, Place]:
    """Those of a file that needs no search."""
    place = source_place(source)
    found.name = place.name
    with Reader(place) as reader:
        kind, inner = identify(reader)
    if kind is Kind.IMAGE_PAC:
        name = without_version(os.path.basename(path)) if path else "IMG0001.PCD"
        found.kind = "image pac"
        found.pictures.append(Found((name,), inner, find_extension(path) if path else None))
    elif kind is Kind.OVERVIEW:
        found.kind = "overview"
        _add_thumbnails(found, (), inner)
    elif kind is Kind.INFO:
        found.kind = "description"
        with Reader(inner) as reader:
            found.infos[()] = read_disc_info(reader)
    return kind, place


def _add_source(found: Catalogue, source: Source, path: str | None, searches: "list[Search]") -> None:
    is_folder = path is not None and os.path.isdir(reachable(path))
    kind, place = (None, None) if is_folder else _add_pictures(found, source, path)
    if kind in (Kind.IMAGE_PAC, Kind.OVERVIEW):
        return
    from .search import Scope, Search
    from .trees import DiskTree, ListedTree

    searches += [] if searches else [Search()]
    if not (kind and place):
        return searches[0].add_tree(Scope(found), DiskTree(Path(path or "")))
    if kind in DESCRIPTORS and path is None:
        raise DiscError(f"{place.name} is {kind.value.partition(';')[0]}, which needs a path to find its files by")
    if kind is not Kind.INFO:
        found.kind = _KINDS.get(Kind.CUE_SHEET if folded(place.name).endswith(".CUE") else kind, "disc image")
    tree = DiskTree(Path(path).parent) if path else ListedTree([])
    return searches[0].add(Scope(found, named=True), tree, (os.path.basename(path or "disc"),), place)


def _finish(found: Catalogue) -> None:
    if found.error:
        found.pictures.clear()
        return
    _check_counts(found)
    if found.pictures:
        found.passed_over.update([HOUSEKEEPING] * len(found.overviews))
    else:
        for parts, overview in found.overviews:
            try:
                _add_thumbnails(found, (*parts[:-1], stem(parts[-1])), overview)
            except (PhotoCDError, OSError) as error:
                found.failures.append(Failure(overview.name, overview.path, explain(error, overview.name)))
    found.pictures.sort(key=lambda picture: [folded(part) for part in picture.parts])


def _check_counts(found: Catalogue) -> None:
    """A rip that ends after a recording session looks whole, but for what the disc says of itself."""
    claims = [
        (folder, "INFO.PCD", info.picture_count or sum(info.session_pictures or ()))
        for folder, info in found.infos.items()
    ]
    for parts, overview in found.overviews:
        with contextlib.suppress(PhotoCDError, OSError), Reader(overview) as reader:
            claims.append((parts[:-1], "OVERVIEW.PCD", len(read_overview_turns(reader))))
    below: Counter[Parts] = Counter()
    for picture in found.pictures if claims else ():
        below.update(picture.parts[:depth] for depth in range(len(picture.parts)))
    most = {folder: (name, count) for folder, name, count in sorted(claims, key=lambda claim: claim[2])}
    for folder, (name, count) in most.items():
        # Pictures that were found by signature lie beside PHOTO_CD.
        present = below[folder[:-1] if folder and folded(folder[-1]) == "PHOTO_CD" else folder]
        if count > present:
            found.problems.append(
                f"{found.name}: {printable('/'.join((*folder, name)))} counts {counted(count, 'picture')}, but "
                f"{present:,} {'was' if present == 1 else 'were'} found; the copy may lack a recording session"
            )


def _add_thumbnails(found: Catalogue, folder: Parts, overview: Place) -> None:
    with Reader(overview) as reader:
        all_turns = read_overview_turns(reader)
    for number, turns in enumerate(all_turns):
        name = f"IMG{number + 1:04}.PCD"
        place = replace(overview.part(thumbnail_offset(number), THUMBNAIL_BYTES).holding(name), wrapper=None)
        error = None if place.size else TruncatedError(f"{place.name} lies beyond the end of the overview")
        found.pictures.append(Found((*folder, name), place, thumbnail_turns=turns, error=error))
