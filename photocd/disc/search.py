"""Searches folders, archives and disc images, and whatever lies in them, for pictures."""

import contextlib
import functools
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..core.errors import DiscError, LimitError, PhotoCDError
from ..core.findings import TruncatedError
from ..core.text import abridged, counted, explain, printable
from ..storage.byte_sources import ByteSource, Reader
from ..storage.names import folded, safe_name, stem, without_version
from ..storage.unpacking import Member, unpack_whole
from .allowance import Allowance
from .descriptors import Finder, read_descriptor
from .folders import DEEPEST
from .kinds import (
    CUE_SHEET,
    HOUSEKEEPING,
    JPEG,
    SOURCE_SUFFIXES,
    FileKind,
    Role,
    identify,
    not_an_image_pac,
    unpacking_advice,
)
from .ordinary_files import SMALLEST_IMAGE_PAC, has_ordinary_name, is_ordinary
from .pictures import (
    BAG_FILES,
    UNKNOWN,
    Catalogue,
    FoundBag,
    Parts,
    PictureRef,
    SearchFailure,
    add_file,
    is_housekeeping,
)
from .problems import Problem, ProblemKind
from .rips import Rip, join_rips
from .sector_search import LostBytesError
from .signs import has_photo_cd_signatures
from .split_files import SplitFile, join_parts, whole_name
from .trees import IMAGE_SUFFIXES, LOOSE_SUFFIXES, DiskTree, ListedTree, Tree

DEEPEST_NESTING = 3
_COMPRESSIONS = (".GZ", ".BZ2", ".XZ")


class Scope(NamedTuple):
    """Where finds go, and how deep in archives and images the search is. A `named` file is the source itself."""

    catalogue: Catalogue
    prefix: Parts = ()
    named: bool = False
    depth: int = 0
    allowance: Allowance | None = None
    in_image: bool = False

    def allowance_for(self, file: ByteSource) -> Allowance:
        return self.allowance or Allowance(file)

    def inside(self, file: ByteSource, parts: Parts) -> "Scope":
        allowance = self.allowance_for(file)
        if self.depth == DEEPEST_NESTING:
            raise LimitError(
                f"{allowance.outermost.name} is beyond the limit of {DEEPEST_NESTING} nested archives or images"
            )
        prefix = () if self.named else (*self.prefix, *parts[:-1], stem(parts[-1]))
        return Scope(self.catalogue, prefix, depth=self.depth + 1, allowance=allowance)

    @contextlib.contextmanager
    def recording_failure(self, name: str, path: str | None) -> Iterator[None]:
        """Records an error in the block as a failure of this file, so that the search goes on.

        A limit that is exceeded inside an archive is passed up, since it refuses the whole of the file on disk.
        """
        try:
            yield
        except (PhotoCDError, OSError) as error:
            if self.named:
                self.catalogue.error = error
            elif self.depth and isinstance(error, LimitError):
                raise
            else:
                self.catalogue.failures.append(SearchFailure(name, path, printable(explain(error, name))))


class _File(NamedTuple):
    """A file that has been met and recognised. `content` is what is left when a wrapper is taken off."""

    scope: Scope
    tree: Tree
    parts: Parts
    kind: FileKind
    reader: Reader
    content: ByteSource


class Search:
    """A search of some sources. Disc images wait until `finish`, since only then is it known which belong together."""

    def __init__(self) -> None:
        self._rips: list[tuple[Rip, Scope, Parts]] = []
        self._unpacked: dict[ByteSource, ByteSource] = {}
        #: The split files by their folder and name, with None for names that only look like those of parts.
        self._split: dict[object, SplitFile | None] = {}
        self._taken: dict[str, tuple[Catalogue, SplitFile]] = {}

    def add_tree(self, scope: Scope, tree: Tree) -> None:
        def unlisted(parts: Parts, error: OSError) -> None:
            scope.catalogue.failures.append(SearchFailure(*tree.names(parts), printable(explain(error))))

        for parts in tree.files(unlisted):
            if parts[-1] in BAG_FILES and isinstance(tree, DiskTree):
                scope.catalogue.bags.append(FoundBag(str(tree.root.joinpath(*parts[:-1]))))
            with scope.recording_failure(*tree.names(parts)):
                if byte_source := tree.byte_source(parts):
                    self.add(scope, tree, parts, byte_source)
                else:
                    scope.catalogue.pass_over(tree.names(parts)[0])

    def add(self, scope: Scope, tree: Tree, parts: Parts, byte_source: ByteSource) -> None:
        """Takes one file. Any part of a split file stands for the whole, which is taken once."""
        if not (split := self._split_file(tree, parts)):
            return self._add_content(scope, tree, parts, byte_source)
        if (key := split.content.path or split.content.name) in self._taken:
            scope.catalogue.repeats += self._taken[key][0] is not scope.catalogue
            return None
        self._taken[key] = scope.catalogue, split
        return self._add_content(scope, tree, (*parts[:-1], split.name), split.content, is_derived=True)

    def _split_file(self, tree: Tree, parts: Parts) -> SplitFile | None:
        if not (name := whole_name(parts[-1])):
            return None
        key = (tree, parts[:-1], folded(name), parts[-1][-3:].isdigit())
        if key not in self._split:
            self._split[key] = join_parts(tree, parts)
        split = self._split[key]
        return split if split and folded(parts[-1]) in split.parts else None

    def _add_content(
        self,
        scope: Scope,
        tree: Tree,
        parts: Parts,
        byte_source: ByteSource,
        layers: int = 0,
        *,
        is_derived: bool = False,
    ) -> None:
        """`layers` counts the compressions that have been taken off a file. One that `is_derived` is not on disk so."""
        with Reader(byte_source) as reader:
            kind, content = identify(reader)
            if kind.role is Role.UNLABELLED and folded(parts[-1]).endswith(".CUE") and reader.size:
                kind = CUE_SHEET  # the first FILE line may come after a long comment, or be mistyped
            file = _File(scope, tree, parts, kind, reader, content)
            if kind.role is Role.PICTURE and layers:
                file = file._replace(content=content._replace(wrapper=tree.find(parts[:-1], parts[-1:])))
            match kind.role:
                case Role.ARCHIVE:
                    _add_archive(file)
                case Role.STREAM:
                    self._add_stream(file, layers)
                case Role.DESCRIPTOR:
                    self._add_described(file, reader, kind, functools.partial(self._find_track, file))
                case Role.PACKED_DISC:
                    cue, sectors = kind.open()(reader, scope.allowance_for(byte_source).spend)
                    with Reader(cue._replace(name=f"{cue.name}'s cue sheet")) as text:
                        self._add_described(file, text, CUE_SHEET, lambda names: sectors)
                case Role.IMAGE:
                    self._add_image(file, kind.open()(reader) if kind.opener else content, is_certain=True)
                case Role.UNLABELLED if scope.named or _name(file).endswith(IMAGE_SUFFIXES + LOOSE_SUFFIXES):
                    self._add_image(file, content, is_certain=_name(file).endswith(IMAGE_SUFFIXES) and not scope.named)
                case Role.UNLABELLED if _may_hide_pictures(file):
                    self._add_image(file, content, is_certain=False)
                case _:
                    _add_plain(file, is_unpacked=is_derived)

    def _add_stream(self, file: _File, layers: int) -> None:
        scope, packed = file.scope, file.reader.byte_source
        inner_suffix = os.path.splitext(os.path.splitext(_name(file))[0])[1]
        is_likely = scope.named or inner_suffix in ("", ".DMG", *SOURCE_SUFFIXES, *LOOSE_SUFFIXES)
        if not is_likely and _seems_ordinary(file):
            return scope.catalogue.pass_over(packed.name)
        if not file.kind.opener:
            raise not_an_image_pac(packed.name, file.kind, is_packed=bool(scope.depth))
        if layers == DEEPEST_NESTING:
            raise LimitError(f"{packed.name} is beyond the limit of {DEEPEST_NESTING} nested archives or images")
        scope = scope._replace(allowance=scope.allowance_for(packed))
        content = self._unpack(scope, packed, file.kind)
        return self._add_content(scope, file.tree, file.parts, content, layers + 1, is_derived=True)

    def _unpack(self, scope: Scope, packed: ByteSource, kind: FileKind) -> ByteSource:
        """A compressed file's content. It is kept, since a track is met twice: for itself and for its cue sheet."""
        if known := self._unpacked.get(packed):
            return known
        allowance = scope.allowance_for(packed)
        content, fault = unpack_whole(packed, kind.open(), allowance.spend)
        allowance.spend(-content.size)  # what is in it is counted as it is taken out
        if fault and not content.size:
            raise DiscError(f"{packed.name} is cut short or broken ({fault}); fetch it again")
        if fault:
            facts = {"size": content.size, "cause": str(fault)}
            scope.catalogue.problems.append(Problem(ProblemKind.BROKEN_STREAM, packed.name, facts))
        self._unpacked[packed] = content
        return content

    def _find_track(self, descriptor: _File, names: Iterable[str]) -> ByteSource | None:
        """The file that a descriptor names, which may have been compressed since."""
        *folders, name = names
        first_part = (*descriptor.parts[:-1], f"{name}.001")
        if not folders and (split := self._split_file(descriptor.tree, first_part)):
            return split.content
        for suffix in ("", *_COMPRESSIONS):
            if found := descriptor.tree.find(descriptor.parts[:-1], [*folders, name + suffix]):
                with Reader(found) as reader:
                    kind = identify(reader)[0]
                is_packed = kind.role is Role.STREAM and kind.opener
                return self._unpack(descriptor.scope, found, kind) if is_packed else found
        return None

    def _add_described(self, file: _File, text: Reader, kind: FileKind, find: Finder) -> None:
        disc = read_descriptor(text, kind.open(), _own_name(file), find)
        rip = Rip(file.content, stem(_own_name(file)), _folder(file), disc.files, disc.extents)
        rip.notes, rip.problems = disc.notes, disc.problems
        self._rips.append((rip, file.scope, _own_parts(file)))

    def _add_image(self, file: _File, sectors: ByteSource, *, is_certain: bool) -> None:
        rip = Rip(sectors, stem(_own_name(file)), _folder(file), [sectors], is_certain=is_certain)
        self._rips.append((rip, file.scope, _own_parts(file)))

    def finish(self) -> None:
        for rip, scope, _ in self._rips:
            if scope.depth and scope.allowance and not rip.byte_source.is_unpacked:
                scope.allowance.spend(sum(file.size for file in rip.files))
        join_rips([rip for rip, _, _ in self._rips])
        for rip, scope, parts in self._rips:
            with scope.recording_failure(rip.byte_source.name, rip.byte_source.path):
                _add_rip(scope, parts, rip)
        for catalogue, split in self._taken.values():
            _name_missing_parts(catalogue, split)


def _name_missing_parts(catalogue: Catalogue, split: SplitFile) -> None:
    """Names the parts that a split file lacks. That a last part is missing shows only in other trouble with it."""
    name = split.content.name
    troubled = [each.name for each in catalogue.problems] + [each.name for each in catalogue.failures]
    has_trouble = catalogue.error or name in troubled
    problems = []
    if split.missing:
        problems.append(Problem(ProblemKind.MISSING_PART, name, {"parts": abridged(split.missing, 5, ", ")}))
    if split.following and has_trouble and not split.missing:
        problems.append(Problem(ProblemKind.MAYBE_MISSING_PART, name, {"part": split.following}))
    if problems and catalogue.error:
        catalogue.error = DiscError(f"{problems[0]}. Without it, {explain(catalogue.error, name)}")
    catalogue.problems += problems


def _own_name(file: _File) -> str:
    """The file's name without the suffix of a compression."""
    name = without_version(file.parts[-1])
    return stem(name) if folded(name).endswith(_COMPRESSIONS) and file.kind.role is not Role.STREAM else name


def _own_parts(file: _File) -> Parts:
    return (*file.parts[:-1], _own_name(file))


def _name(file: _File) -> str:
    return folded(_own_name(file))


def _folder(file: _File) -> object:
    return (id(file.tree), file.parts[:-1]) if file.scope.depth else os.path.dirname(file.content.path or "")


def _seems_ordinary(file: _File) -> bool:
    """Whether a compressed file with an unlikely name is not worth unpacking, by its start or else by its name."""
    if not file.kind.opener:
        return has_ordinary_name(stem(file.parts[-1]))
    with Reader(Member(file.content, 1 << 16, file.kind.open(), checksum=0).as_source()) as start:
        role = identify(start)[0].role
        return role is Role.OTHER or (role is Role.UNLABELLED and is_ordinary(start))


def _noun_for(reader: Reader) -> str:
    """What a file of no known kind is counted as."""
    return UNKNOWN if reader.size >= SMALLEST_IMAGE_PAC and not is_ordinary(reader) else JPEG.noun


def _add_plain(file: _File, *, is_unpacked: bool) -> None:
    scope, kind = file.scope, file.kind
    is_refused = scope.named and not (is_unpacked and kind.role in (Role.PICTURE, Role.OVERVIEW))
    if is_refused or kind.role is Role.UNREAD:
        raise not_an_image_pac(file.reader.name, kind, is_packed=bool(scope.depth))
    extension = file.tree.extension(_own_parts(file)) if kind.role is Role.PICTURE else None
    noun = _noun_for(file.reader) if kind.role is Role.UNLABELLED else kind.noun
    add_file(scope.catalogue, (*scope.prefix, *_own_parts(file)), kind, file.content, extension, noun)


def _may_hide_pictures(file: _File) -> bool:
    """Whether a file of an unknown kind has Photo CD signatures in it.

    A disc image has been searched for signatures as a whole, so the files on it need no search.
    """
    is_known = file.scope.in_image or _name(file).endswith((".PCD", ".ICR"))
    return not is_known and has_photo_cd_signatures(file.reader)


def _refuse_hidden_pictures(reader: Reader) -> None:
    if has_photo_cd_signatures(reader):
        raise DiscError(
            f"{reader.name} has a Photo CD's pictures in it, but in a form that is not known here; "
            "have the program that made it save a .bin and .cue, or an .iso"
        )


def _add_nested(scope: Scope, tree: Tree) -> None:
    search = Search()
    search.add_tree(scope, tree)
    search.finish()


def _add_archive(file: _File) -> None:
    reader, scope = file.reader, file.scope.inside(file.reader.byte_source, _own_parts(file))
    archive = file.kind.open()(reader, scope.allowance_for(reader.byte_source).spend)
    if any(len(parts) > DEEPEST for parts, _ in archive.files):
        raise LimitError(f"{reader.name} is beyond the limit of {DEEPEST} folders deep")
    if archive.fault:
        scope.catalogue.problems.append(
            Problem(ProblemKind.BROKEN_ARCHIVE, reader.name, {"cause": archive.fault[:200]})
        )
    if archive.unreadable:
        names = abridged([printable(name[:200]) for name in archive.unreadable], 3, ", ")
        advice = unpacking_advice(reader.name, str(file.kind.advice), is_packed=scope.depth > 1)
        cause = f"{counted(len(archive.unreadable), 'member')} cannot be read, being encrypted or packed in a rare way"
        message = f"{reader.name}: {cause} ({names}); {advice}"
        scope.catalogue.failures.append(SearchFailure(reader.name, reader.byte_source.path, message))
    for folder in dict.fromkeys(parts[:-1] for parts, _ in archive.files if parts[-1] in BAG_FILES):
        below = {
            "/".join(parts[len(folder) :]): file for parts, file in archive.files if parts[: len(folder)] == folder
        }
        scope.catalogue.bags.append(FoundBag(f"{reader.name}:{''.join(f'{name}/' for name in folder)}", below))
    _add_nested(scope, ListedTree(archive.files))


def _add_rip(scope: Scope, parts: Parts, rip: Rip) -> None:
    catalogue, contents, name = scope.catalogue, rip.contents, rip.byte_source.name
    if whole := rip.part_of:
        catalogue.repeats += 1
        if scope.named or contents:
            catalogue.notes.append(f"{name} belongs to the same disc as {whole.byte_source.name}, which is read once")
        return
    if not contents:
        with Reader(rip.byte_source) as reader:
            if not (isinstance(rip.error, LimitError | LostBytesError) or scope.in_image):
                _refuse_hidden_pictures(reader)
            if rip.error or scope.named:
                raise rip.error or not_an_image_pac(name, identify(reader)[0])
            return catalogue.pass_over(name, HOUSEKEEPING if is_housekeeping(parts) else _noun_for(reader))
    inside = scope.inside(rip.byte_source, parts)
    inside.allowance_for(rip.byte_source).spend(0, len(contents.files))
    catalogue.labels[inside.prefix] = contents.label
    catalogue.notes += rip.notes + contents.notes
    catalogue.problems += rip.problems + contents.problems
    for file in rip.files:
        if file.fails_archive_checksum():
            catalogue.problems.append(Problem(ProblemKind.ARCHIVE_CHECKSUM, file.name))
    for listed, byte_source in contents.beyond:
        error = TruncatedError(f"{byte_source.name} is listed, but lies beyond the end of the disc image")
        catalogue.pictures.append(PictureRef((*inside.prefix, *map(safe_name, listed)), byte_source, error=error))
    return _add_nested(inside._replace(in_image=True), ListedTree(contents.files, contents.folders))
