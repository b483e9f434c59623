"""Works out which discs some images and descriptors make. A rip may be many files, and a disc many rips."""

import contextlib
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ..core.errors import DiscError, PhotoCDError
from ..core.sectors import SECTOR
from ..storage.byte_sources import ByteSource, Extent, Reader, same_bytes
from ..storage.names import folded
from ..storage.tracks import GEOMETRIES, PREGAP, detect_geometry, join_tracks, track_extent
from .image_contents import Contents, read_contents
from .problems import Problem
from .sector_search import search_geometry

_TRACK_NAME = re.compile(r"(.*?)[ _.-]*\(?TRACK[ _-]*(\d\d?)\)?")


@dataclass(eq=False)
class Rip:
    """A descriptor with its `extents`, or a bare image. `byte_source` is that one file, and `files` hold the sectors.

    `join_rips` leaves it with `contents`, an `error`, the rip that it is `part_of`, or none of these if it is no disc.
    """

    byte_source: ByteSource
    stem: str
    folder: object
    files: list[ByteSource]
    extents: list[Extent] | None = None
    is_certain: bool = True
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    contents: Contents | None = None
    error: Exception | None = None
    part_of: "Rip | None" = None


def join_rips(rips: list[Rip]) -> None:
    """Reads each rip, joins the tracks and sessions of each disc, and marks the rips that repeat another."""
    claimed: dict[object, Rip] = {}
    for rip in rips:
        if rip.extents is not None and _read(rip):
            claimed.update(dict.fromkeys(map(_identity, rip.files), rip))
    bare = [rip for rip in rips if rip.extents is None]
    for rip in bare:
        if (first := claimed.setdefault(_identity(rip.byte_source), rip)) is not rip:
            rip.part_of = first
    _join_track_files([rip for rip in bare if not rip.part_of])
    for rip in bare:
        if not rip.part_of:
            _read(rip)
    by_folder: dict[object, list[Rip]] = {}
    for rip in sorted(rips, key=lambda rip: rip.extents is None):
        by_folder.setdefault(rip.folder, []).append(rip)
    for neighbours in by_folder.values():
        _drop_repeats(_readable_rips(neighbours))
        _join_sessions(_readable_rips(neighbours))
        _drop_repeats(_readable_rips(neighbours))


def _identity(file: ByteSource) -> object:
    return file.path or file.name


def _readable_rips(rips: Iterable[Rip]) -> list[Rip]:
    """The rips that could be read, and that are not part of another."""
    return [rip for rip in rips if rip.contents and not rip.part_of]


def _read(rip: Rip) -> bool:
    try:
        rip.contents = next(
            filter(None, (read_contents(join_tracks(rip.byte_source, extents)) for extents in _layouts(rip))), None
        )
        if rip.is_certain and not rip.contents:
            raise DiscError(f"{rip.byte_source.name} is a disc image with no readable directory and no Image Pac")
    except (PhotoCDError, OSError) as error:
        rip.error = error
    return bool(rip.contents)


def _layouts(rip: Rip) -> Iterator[list[Extent]]:
    if rip.extents is not None:
        yield rip.extents
        return
    detected = []
    for file in rip.files:
        with Reader(file) as reader:
            found = detect_geometry(reader, 0, file.size)
            detected.append(found or (search_geometry(reader) if len(rip.files) == 1 else None))
    known = next(filter(None, detected), None)
    # Raw sectors always show their framing, so only the other formats need to be guessed at.
    for guess in [known] if known else [geometry for geometry in GEOMETRIES if not geometry.is_raw]:
        yield [track_extent(file, 0, file.size, own or guess) for file, own in zip(rip.files, detected, strict=True)]


def _join_track_files(rips: list[Rip]) -> None:
    """Joins the files of a disc's tracks by the names that rippers give them, for when the cue sheet is lost."""
    groups: dict[object, dict[int, Rip]] = {}
    for rip in rips:
        if match := _TRACK_NAME.fullmatch(folded(rip.stem)):
            groups.setdefault((rip.folder, match[1], rip.byte_source.name[-3:]), {}).setdefault(int(match[2]), rip)
    for group in groups.values():
        first, *others = (group[number] for number in sorted(group))
        for rip in others:
            first.files = first.files + rip.files
            first.is_certain |= rip.is_certain
            rip.part_of = first


def _listed_files(contents: Contents) -> set[object]:
    return {file for session in contents.sessions for file in session.directory.files}


def _join_sessions(rips: list[Rip]) -> None:
    """A later session says so by its address, and its directory lists the files of those before it."""
    chains: list[list[tuple[Rip, Contents]]] = []
    listed = [(rip, rip.contents) for rip in rips if rip.contents and rip.contents.sessions]
    for rip, contents in sorted(listed, key=lambda pair: pair[1].sessions[0].address):
        address = contents.sessions[0].address
        before = [chain for chain in chains if _end(chain[-1][1]) <= address + PREGAP] if address > PREGAP else []
        records = _listed_files(contents) if before else set()
        scores = [
            (
                len(records & _listed_files(chain[-1][1])),
                chain[-1][1].label == contents.label,
                len(os.path.commonprefix([chain[-1][0].stem, rip.stem])),  # noqa: RUF071 (names, not paths)
            )
            for chain in before
        ]
        best = max(scores, default=(0, False, 0))
        # Without files in common, it must itself lack none, or it would take another disc's for its own.
        if scores.count(best) == 1 and (best[0] or (best[1] and not contents.beyond)):
            before[scores.index(best)].append((rip, contents))
        else:
            chains.append([(rip, contents)])
    for (first, start), *later in (chain for chain in chains if len(chain) > 1):
        extents = [Extent(start.tracks, 0, start.tracks.size)]
        for _, contents in later:
            skipped = contents.sessions[0].position * SECTOR  # some rippers pad a session to its address
            extents.append(Extent(contents.tracks, skipped, contents.tracks.size - skipped))
        joined = replace(first, extents=extents, contents=None)
        if _read(joined):
            first.contents = joined.contents
            for rip, _ in later:
                first.files, first.problems, rip.part_of = first.files + rip.files, first.problems + rip.problems, first


def _end(contents: Contents) -> int:
    """The address after the last file that it holds."""
    files = contents.sessions[-1].directory.files
    return max((address + size // SECTOR for file in files for address, size in file.extents), default=0)


def _drop_repeats(rips: list[Rip]) -> None:
    """Leaves out a rip that is only another form of its neighbour, such as an .iso beside its .bin.

    Two copies under unrelated names are both wanted.
    """
    if len(rips) < 2:
        return
    by_sketch: dict[object, list[Rip]] = {}
    for rip in sorted(rips, key=lambda rip: -len(rip.files)):
        # A file that cannot be read is met again, and reported, when it is searched.
        with contextlib.suppress(PhotoCDError, OSError):
            earlier = by_sketch.setdefault(_quick_key(rip), [])
            twin = next((other for other in earlier if _are_related(rip, other) and _hold_the_same(rip, other)), None)
            rip.part_of = twin and (twin.part_of or twin)
            earlier.append(rip)


def _files(rip: Rip) -> list[tuple[tuple[str, ...], ByteSource]]:
    return sorted(rip.contents.files + rip.contents.beyond, key=lambda file: file[0]) if rip.contents else []


def _quick_key(rip: Rip) -> object:
    """A quick key that is the same for rips with the same contents: the files' sizes, and one short checksum."""
    files = _files(rip)
    with Reader(
        max(
            (byte_source for _, byte_source in files), key=lambda byte_source: byte_source.size, default=rip.byte_source
        )
    ) as reader:
        return tuple((parts, byte_source.size) for parts, byte_source in files), zlib.crc32(reader.read(0, 22 * SECTOR))


def _are_related(first: Rip, second: Rip) -> bool:
    shorter, longer = sorted((folded(first.stem), folded(second.stem)), key=len)
    named_alike = longer.startswith(shorter) and not longer[len(shorter) :][:1].isalnum()
    sizes = [sum(file.size for file in rip.files) for rip in (first, second)]
    split_and_joined = len(first.files) != len(second.files) and (
        sizes[0] == sizes[1] or bool(first.extents and second.extents)
    )
    return (
        named_alike or split_and_joined or not set(map(_identity, first.files)).isdisjoint(map(_identity, second.files))
    )


def _hold_the_same(first: Rip, second: Rip) -> bool:
    pairs = zip(_files(first), _files(second), strict=True)
    return all(same_bytes(ours, theirs) for (_, ours), (_, theirs) in pairs)
