"""Lists the pictures in any source. The code for disc images is imported only when one is met."""

import contextlib
import os
from collections.abc import Container
from pathlib import Path
from typing import Any

from ..container.disc_files import THUMBNAIL_BYTES, read_overview_turns, thumbnail_offset
from ..core.errors import DiscError, NotImagePacError, PhotoCDError
from ..core.findings import TruncatedError
from ..core.text import explain, printable
from ..storage.names import folded, stem, without_version
from ..storage.places import Place, Reader, Source, file_place, is_source, source_path, source_place
from .folders import find_extension, walk
from .found import HOUSEKEEPING, OTHER, Catalogue, Found, Parts, add_file
from .identify import Kind, identify, not_an_image_pac

_IMAGE_SUFFIXES = (".ISO", ".BIN", ".IMG")


def catalogue(source: Source) -> Catalogue:
    path = source_path(source)
    if path is not None and os.path.isdir(path):
        found = Catalogue(printable(path))
        _add_folder(found, Path(path))
    else:
        found = _one_file(source, tuple(Kind))
    if found.pictures:
        found.passed_over.update([HOUSEKEEPING] * len(found.overviews))
    else:
        for parts, overview in found.overviews:
            _add_thumbnails(found, (*parts[:-1], stem(parts[-1])), overview)
    found.pictures.sort(key=lambda picture: [folded(part) for part in picture.parts])
    return found


def pictures_in(source: Source, kinds: Container[Kind] = (Kind.IMAGE_PAC, Kind.OVERVIEW)) -> list[Found]:
    """The pictures of one file. Any other kind raises NotImagePacError at once, without being searched."""
    return _one_file(source, kinds).pictures


def find_image_pac(source: Source) -> Found:
    return pictures_in(source, (Kind.IMAGE_PAC,))[0]


def image_pac_in(picture: Any) -> Found | None:
    """None for an ordinary picture, in any form."""
    if is_source(picture) and not (hasattr(picture, "seekable") and not picture.seekable()):
        with contextlib.suppress(NotImagePacError, OSError):
            return find_image_pac(picture)
    return None


def _one_file(source: Source, kinds: Container[Kind]) -> Catalogue:
    place, path = source_place(source), source_path(source)
    found = Catalogue(place.name)
    with Reader(place) as reader:
        kind, inner = identify(reader)
        if kind not in kinds:
            raise not_an_image_pac(place.name, kind)
        name = os.path.basename(path) if path else "IMG0001.PCD"
        if kind is Kind.IMAGE_PAC:
            found.kind = "image pac"
            found.pictures.append(Found((without_version(name),), inner, find_extension(path) if path else None))
        elif kind is Kind.OVERVIEW:
            found.kind = "overview"
            _add_thumbnails(found, (), place)
        elif _is_cue_sheet(kind, name):
            from .image_catalogue import add_cue_sheet

            if path is None:
                raise DiscError(f"{place.name} is a cue sheet, which needs a path to find its files by")
            found.kind = "cue sheet"
            add_cue_sheet(found, (), reader, Path(path))
        else:
            from .image_catalogue import add_image_file

            if kind not in (Kind.DISC_IMAGE, Kind.UNKNOWN, Kind.BLANK) or not add_image_file(found, (), reader):
                raise not_an_image_pac(place.name, kind)
            found.kind = "disc image"
    return found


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
                found.passed_over[OTHER] += 1
                continue
            try:
                with Reader(file_place(path)) as reader:
                    kind, inner = identify(reader)
                    unlabelled = kind in (Kind.UNKNOWN, Kind.BLANK) and folded(name).endswith(_IMAGE_SUFFIXES)
                    if kind is Kind.DISC_IMAGE or unlabelled:
                        images.append(((*folder, stem(name)), path))
                    elif _is_cue_sheet(kind, name):
                        from .image_catalogue import add_cue_sheet

                        claimed.update(add_cue_sheet(found, (*folder, stem(name)), reader, path))
                    else:
                        add_file(found, parts, kind, inner, find_extension(path) if kind is Kind.IMAGE_PAC else None)
            except (PhotoCDError, OSError) as error:
                found.problems.append(printable(explain(error, str(path))))
    for parts, path in images:
        from .image_catalogue import add_image_file

        try:
            with Reader(file_place(path)) as reader:
                if path not in claimed and not add_image_file(found, parts, reader):
                    found.passed_over[OTHER] += 1
        except (PhotoCDError, OSError) as error:
            found.problems.append(printable(explain(error, str(path))))


def _add_thumbnails(found: Catalogue, folder: Parts, overview: Place) -> None:
    with Reader(overview) as reader:
        all_turns = read_overview_turns(reader)
    for number, turns in enumerate(all_turns):
        name = f"IMG{number + 1:04}.PCD"
        place = overview.part(thumbnail_offset(number), THUMBNAIL_BYTES, f"{overview.name}:{name}")
        error = None if place.size else TruncatedError(f"{place.name} lies beyond the end of the overview")
        found.pictures.append(Found((*folder, name), place, thumbnail_turns=turns, error=error))
