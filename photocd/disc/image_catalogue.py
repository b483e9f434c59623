"""Lists the pictures in a disc image or cue sheet."""

import bisect
from pathlib import Path

from ..container.header import attribute_records, checked_copies
from ..container.layout import parse_attributes
from ..container.sectors import SECTOR, read_sectors
from ..core.errors import DiscError, LimitError
from ..core.findings import TruncatedError
from ..core.text import abridged, counted, printable
from ..storage.names import folded, safe_name
from ..storage.places import Place, Reader
from ..storage.tracks import GEOMETRIES, detect_geometry, join_tracks, track_run
from .cue import read_cue
from .folders import Extension, extension_parts
from .found import Catalogue, Found, Parts, add_file, is_housekeeping
from .identify import identify
from .images import MOST_PICTURES, DiscImage
from .iso9660 import Directory


def add_cue_sheet(found: Catalogue, folder: Parts, reader: Reader, path: Path) -> list[Path]:
    disc = read_cue(reader, path)
    found.notes += disc.notes
    found.problems += disc.problems
    if not _add_image(found, folder, join_tracks(reader.name, disc.runs)):
        raise DiscError(f"{reader.name}: its tracks hold no readable directory and no Image Pac")
    return disc.paths


def add_image_file(found: Catalogue, folder: Parts, reader: Reader) -> bool:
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
        is_picture = folded(parts[-1]).endswith(".PCD") and not is_housekeeping(parts)
        if is_picture and place.size < min(file.size, 2 * SECTOR):
            error = TruncatedError(f"{place.name} is listed, but lies beyond the end of the disc image")
            found.pictures.append(Found(parts, place, error=error))
            continue
        key = tuple(map(folded, (*file.parts[:-2], *extension_parts(file.parts[-1]))))
        extension = contents.get(key) if "IMAGES" in map(folded, file.parts[-2:-1]) else None
        with Reader(place) as reader:
            add_file(found, parts, *identify(reader), extension)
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
    with Reader(place) as reader:
        plain = map(parse_attributes, attribute_records(read_sectors(reader, 0, 3)))
        attributes = next(checked_copies(reader), None) or next(filter(None, plain), None)
    return place.part(0, attributes.size) if attributes else place
