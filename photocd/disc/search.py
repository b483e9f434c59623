"""Searches folders, archives and disc images, and whatever lies in them, for pictures."""

import contextlib
import functools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..core.errors import LimitError, PhotoCDError
from ..core.findings import TruncatedError
from ..core.text import abridged, counted, explain, printable
from ..storage.names import folded, safe_name, stem, without_version
from ..storage.places import Place, Reader
from .descriptors import read_descriptor
from .folders import DEEPEST, MOST_FILES
from .found import OTHER, Catalogue, Failure, Found, Parts, add_file
from .identify import COMPRESSED, DESCRIPTORS, UNPACKERS, Kind, identify, not_an_image_pac, unpacking_advice
from .rips import Rip, sort_out
from .trees import DISC_SUFFIXES, IMAGE_SUFFIXES, LOOSE_SUFFIXES, ListedTree, Tree

DEEPEST_NESTING = 3
LARGEST_RATIO = 100
#: Any archive may hold this much: the image of a disc that is nearly empty packs a thousand to one.
ALWAYS_ALLOWED = 900 << 20
LARGEST_UNPACKED = 64 << 30


@dataclass
class _Allowance:
    """What one file on disk may unfold into, at all depths together."""

    outermost: Place
    size: int = 0
    files: int = 0

    def spend(self, size: int, files: int) -> None:
        self.size, self.files = self.size + size, self.files + files
        most = min(max(ALWAYS_ALLOWED, LARGEST_RATIO * self.outermost.size), LARGEST_UNPACKED)
        if self.size > most:
            raise LimitError(
                f"{self.outermost.name} unpacks to {self.size:,} bytes or more; the limit is {LARGEST_RATIO} times its "
                f"size or {ALWAYS_ALLOWED >> 20} MiB, whichever is more, and never over {LARGEST_UNPACKED >> 30} GiB"
            )
        if self.files > MOST_FILES:
            raise LimitError(f"{self.outermost.name} is beyond the limit of {MOST_FILES:,} files")


class Scope(NamedTuple):
    """Where finds go, and how deep in archives and images the search is. A `named` file is the source itself."""

    found: Catalogue
    prefix: Parts = ()
    named: bool = False
    depth: int = 0
    allowance: _Allowance | None = None

    def inside(self, place: Place, parts: Parts) -> "Scope":
        allowance = self.allowance or _Allowance(place)
        if self.depth == DEEPEST_NESTING:
            raise LimitError(
                f"{allowance.outermost.name} is beyond the limit of {DEEPEST_NESTING} nested archives or images"
            )
        prefix = () if self.named else (*self.prefix, *parts[:-1], stem(parts[-1]))
        return Scope(self.found, prefix, False, self.depth + 1, allowance)

    def spend(self, size: int, files: int) -> None:
        if self.allowance:
            self.allowance.spend(size, files)

    @contextlib.contextmanager
    def blaming(self, name: str, path: str | None) -> Iterator[None]:
        """One bad file stops no search, but a limit refuses the whole of the file on disk."""
        try:
            yield
        except (PhotoCDError, OSError) as error:
            if self.named:
                self.found.error = error
            elif self.depth and isinstance(error, LimitError):
                raise
            else:
                self.found.failures.append(Failure(name, path, printable(explain(error, name))))


class Search:
    """Disc images wait until `finish`, since only then is it known which belong together."""

    def __init__(self) -> None:
        self._rips: list[tuple[Rip, Scope, Parts]] = []

    def add_tree(self, scope: Scope, tree: Tree) -> None:
        def unlisted(parts: Parts, error: OSError) -> None:
            scope.found.failures.append(Failure(*tree.names(parts), printable(explain(error))))

        for parts in tree.files(unlisted):
            with scope.blaming(*tree.names(parts)):
                if place := tree.place(parts):
                    self.add(scope, tree, parts, place)
                else:
                    scope.found.passed_over[OTHER] += 1

    def add(self, scope: Scope, tree: Tree, parts: Parts, place: Place) -> None:
        name = folded(parts[-1])
        folder = (id(tree), parts[:-1]) if scope.depth else os.path.dirname(place.path or "")
        with Reader(place) as reader:
            kind, inner = identify(reader)
            if kind is Kind.UNKNOWN and name.endswith(".CUE"):
                kind = Kind.CUE_SHEET  # the first FILE line may come after a long comment, or be mistyped
            unlabelled = kind in (Kind.UNKNOWN, Kind.BLANK, Kind.EMPTY)
            if kind is Kind.ZIP:
                _add_archive(scope.inside(place, parts), reader)
            elif kind in DESCRIPTORS:
                disc = read_descriptor(reader, kind, parts[-1], functools.partial(tree.find, parts[:-1]))
                rip = Rip(place, stem(parts[-1]), folder, disc.files, disc.runs, True, disc.notes, disc.problems)
                self._rips.append((rip, scope, parts))
            elif kind is Kind.DISC_IMAGE or (
                unlabelled and (scope.named or name.endswith(IMAGE_SUFFIXES + LOOSE_SUFFIXES))
            ):
                is_certain = kind is Kind.DISC_IMAGE or (name.endswith(IMAGE_SUFFIXES) and not scope.named)
                self._rips.append((Rip(inner, stem(parts[-1]), folder, [inner], None, is_certain), scope, parts))
            elif scope.named or _may_hold_a_disc(kind, name):
                raise not_an_image_pac(place.name, kind, is_packed=bool(scope.depth))
            else:
                extension = tree.extension(parts) if kind is Kind.IMAGE_PAC else None
                add_file(scope.found, (*scope.prefix, *parts[:-1], without_version(parts[-1])), kind, inner, extension)

    def finish(self) -> None:
        for rip, scope, _ in self._rips:
            scope.spend(sum(file.size for file in rip.files) if not rip.place.member else 0, 0)
        sort_out([rip for rip, _, _ in self._rips])
        for rip, scope, parts in self._rips:
            with scope.blaming(rip.place.name, rip.place.path):
                _add_rip(scope, parts, rip)


def _may_hold_a_disc(kind: Kind, name: str) -> bool:
    if kind in COMPRESSED:
        return os.path.splitext(os.path.splitext(name)[0])[1] in DISC_SUFFIXES
    return kind in UNPACKERS


def _add_nested(scope: Scope, tree: Tree) -> None:
    search = Search()
    search.add_tree(scope, tree)
    search.finish()


def _add_archive(scope: Scope, reader: Reader) -> None:
    from ..storage.archives import read_archive

    files, unreadable = read_archive(reader)
    scope.spend(sum(place.size for _, place in files), len(files))
    if any(len(parts) > DEEPEST for parts, _ in files):
        raise LimitError(f"{reader.name} is beyond the limit of {DEEPEST} folders deep")
    if unreadable:
        names = abridged([printable(name[:200]) for name in unreadable], 3, ", ")
        advice = unpacking_advice(reader.name, "7z x {file}", is_packed=scope.depth > 1)
        cause = f"{counted(len(unreadable), 'member')} cannot be read, being encrypted or packed other than by deflate"
        scope.found.failures.append(
            Failure(reader.name, reader.place.path, f"{reader.name}: {cause} ({names}); {advice}")
        )
    _add_nested(scope, ListedTree(files))


def _add_rip(scope: Scope, parts: Parts, rip: Rip) -> None:
    found, contents = scope.found, rip.contents
    if whole := rip.part_of:
        found.repeats += 1
        if scope.named or contents:
            found.notes.append(f"{rip.place.name} belongs to the same disc as {whole.place.name}, which is read once")
        return
    if rip.error:
        raise rip.error
    if not contents:
        if scope.named:
            with Reader(rip.place) as reader:
                raise not_an_image_pac(rip.place.name, identify(reader)[0])
        found.passed_over[OTHER] += 1
        return
    inside = scope.inside(rip.place, parts)
    inside.spend(0, len(contents.files))
    if scope.named:
        found.label = contents.label
    found.notes += rip.notes + contents.notes
    found.problems += rip.problems + contents.problems
    for file in rip.files:
        if file.fails_archive_checksum():
            found.problems.append(f"{file.name} fails its archive's checksum, so any of its pictures may be wrong")
    for listed, place in contents.beyond:
        error = TruncatedError(f"{place.name} is listed, but lies beyond the end of the disc image")
        found.pictures.append(Found((*inside.prefix, *map(safe_name, listed)), place, error=error))
    _add_nested(inside, ListedTree(contents.files, contents.folders))
