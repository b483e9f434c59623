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
from ..storage.byte_sources import ByteSource, Reader
from ..storage.names import folded, safe_name, stem, without_version
from .descriptors import read_descriptor
from .folders import DEEPEST, MOST_FILES
from .identify import COMPRESSED, DESCRIPTORS, UNPACKERS, FileKind, identify, not_an_image_pac, unpacking_advice
from .pictures import OTHER, Catalogue, Failure, Parts, PictureRef, add_file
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

    outermost: ByteSource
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

    catalogue: Catalogue
    prefix: Parts = ()
    named: bool = False
    depth: int = 0
    allowance: _Allowance | None = None

    def inside(self, byte_source: ByteSource, parts: Parts) -> "Scope":
        allowance = self.allowance or _Allowance(byte_source)
        if self.depth == DEEPEST_NESTING:
            raise LimitError(
                f"{allowance.outermost.name} is beyond the limit of {DEEPEST_NESTING} nested archives or images"
            )
        prefix = () if self.named else (*self.prefix, *parts[:-1], stem(parts[-1]))
        return Scope(self.catalogue, prefix, False, self.depth + 1, allowance)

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
                self.catalogue.error = error
            elif self.depth and isinstance(error, LimitError):
                raise
            else:
                self.catalogue.failures.append(Failure(name, path, printable(explain(error, name))))


class Search:
    """Disc images wait until `finish`, since only then is it known which belong together."""

    def __init__(self) -> None:
        self._rips: list[tuple[Rip, Scope, Parts]] = []

    def add_tree(self, scope: Scope, tree: Tree) -> None:
        def unlisted(parts: Parts, error: OSError) -> None:
            scope.catalogue.failures.append(Failure(*tree.names(parts), printable(explain(error))))

        for parts in tree.files(unlisted):
            with scope.blaming(*tree.names(parts)):
                if byte_source := tree.byte_source(parts):
                    self.add(scope, tree, parts, byte_source)
                else:
                    scope.catalogue.passed_over[OTHER] += 1

    def add(self, scope: Scope, tree: Tree, parts: Parts, byte_source: ByteSource) -> None:
        name = folded(parts[-1])
        folder = (id(tree), parts[:-1]) if scope.depth else os.path.dirname(byte_source.path or "")
        with Reader(byte_source) as reader:
            kind, inner = identify(reader)
            if kind is FileKind.UNKNOWN and name.endswith(".CUE"):
                kind = FileKind.CUE_SHEET  # the first FILE line may come after a long comment, or be mistyped
            unlabelled = kind in (FileKind.UNKNOWN, FileKind.BLANK, FileKind.EMPTY)
            if kind is FileKind.ZIP:
                _add_archive(scope.inside(byte_source, parts), reader)
            elif kind in DESCRIPTORS:
                disc = read_descriptor(reader, kind, parts[-1], functools.partial(tree.find, parts[:-1]))
                rip = Rip(
                    byte_source, stem(parts[-1]), folder, disc.files, disc.extents, True, disc.notes, disc.problems
                )
                self._rips.append((rip, scope, parts))
            elif kind is FileKind.DISC_IMAGE or (
                unlabelled and (scope.named or name.endswith(IMAGE_SUFFIXES + LOOSE_SUFFIXES))
            ):
                is_certain = kind is FileKind.DISC_IMAGE or (name.endswith(IMAGE_SUFFIXES) and not scope.named)
                self._rips.append((Rip(inner, stem(parts[-1]), folder, [inner], None, is_certain), scope, parts))
            elif scope.named or _may_hold_a_disc(kind, name):
                raise not_an_image_pac(byte_source.name, kind, is_packed=bool(scope.depth))
            else:
                extension = tree.extension(parts) if kind is FileKind.IMAGE_PAC else None
                add_file(
                    scope.catalogue, (*scope.prefix, *parts[:-1], without_version(parts[-1])), kind, inner, extension
                )

    def finish(self) -> None:
        for rip, scope, _ in self._rips:
            scope.spend(sum(file.size for file in rip.files) if not rip.byte_source.member else 0, 0)
        sort_out([rip for rip, _, _ in self._rips])
        for rip, scope, parts in self._rips:
            with scope.blaming(rip.byte_source.name, rip.byte_source.path):
                _add_rip(scope, parts, rip)


def _may_hold_a_disc(kind: FileKind, name: str) -> bool:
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
    scope.spend(sum(byte_source.size for _, byte_source in files), len(files))
    if any(len(parts) > DEEPEST for parts, _ in files):
        raise LimitError(f"{reader.name} is beyond the limit of {DEEPEST} folders deep")
    if unreadable:
        names = abridged([printable(name[:200]) for name in unreadable], 3, ", ")
        advice = unpacking_advice(reader.name, "7z x {file}", is_packed=scope.depth > 1)
        cause = f"{counted(len(unreadable), 'member')} cannot be read, being encrypted or packed other than by deflate"
        scope.catalogue.failures.append(
            Failure(reader.name, reader.byte_source.path, f"{reader.name}: {cause} ({names}); {advice}")
        )
    _add_nested(scope, ListedTree(files))


def _add_rip(scope: Scope, parts: Parts, rip: Rip) -> None:
    catalogue, contents = scope.catalogue, rip.contents
    if whole := rip.part_of:
        catalogue.repeats += 1
        if scope.named or contents:
            catalogue.notes.append(
                f"{rip.byte_source.name} belongs to the same disc as {whole.byte_source.name}, which is read once"
            )
        return
    if rip.error:
        raise rip.error
    if not contents:
        if scope.named:
            with Reader(rip.byte_source) as reader:
                raise not_an_image_pac(rip.byte_source.name, identify(reader)[0])
        catalogue.passed_over[OTHER] += 1
        return
    inside = scope.inside(rip.byte_source, parts)
    inside.spend(0, len(contents.files))
    if scope.named:
        catalogue.label = contents.label
    catalogue.notes += rip.notes + contents.notes
    catalogue.problems += rip.problems + contents.problems
    for file in rip.files:
        if file.fails_archive_checksum():
            catalogue.problems.append(f"{file.name} fails its archive's checksum, so any of its pictures may be wrong")
    for listed, byte_source in contents.beyond:
        error = TruncatedError(f"{byte_source.name} is listed, but lies beyond the end of the disc image")
        catalogue.pictures.append(PictureRef((*inside.prefix, *map(safe_name, listed)), byte_source, error=error))
    _add_nested(inside, ListedTree(contents.files, contents.folders))
