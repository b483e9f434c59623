"""Sorts the files of a run's sources by the discs that they belong to."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...core.errors import OptionError
from ...core.text import printable
from ...disc.pictures import SourceKind
from ...storage.names import composed, descend, folded, safe_name, stem
from ..inventory import STANDARD_FOLDERS, Inventory, InventoryDisc
from ..naming import UniqueNames
from ..sources import ScannedSource


@dataclass(eq=False)
class FileSet:
    """Files that are kept together, and the discs that they hold.

    Pictures are read from the `own` files. `companions` are the rest, such as a ripper's log or a rights file.
    """

    discs: list[InventoryDisc]
    own: set[str]
    companions: set[str] = field(default_factory=set)


@dataclass(eq=False)
class Place:
    """Sources that came from one place.

    `names` has the name of each of their files below the folder that holds them all. `loose` files are of no disc.
    """

    sources: list[ScannedSource]
    file_sets: list[FileSet]
    loose: set[str]
    names: dict[str, str]

    @property
    def path(self) -> str:
        return printable(self.sources[0].path)

    @property
    def wanted_name(self) -> str:
        discs = [disc for files in self.file_sets for disc in files.discs]
        return bag_name(discs[0].name_by_place if len(discs) == 1 else stem(Path(self.sources[0].path).absolute().name))


def sort_into_places(inventory: Inventory) -> Iterator[Place]:
    sources: dict[str, list[ScannedSource]] = {}
    discs: dict[str, list[InventoryDisc]] = {}
    for source in inventory.sources:
        sources.setdefault(_place_of(source), []).append(source)
    for disc in inventory.discs:
        discs.setdefault(_place_of(disc.pictures[0].source), []).append(disc)
    for place, its_sources in sources.items():
        file_sets = _file_sets_of(discs.get(place, []))
        own = {file for files in file_sets for file in files.own}
        others = {file for source in its_sources for file in _other_files_of(source)} - own
        loose: set[str] = set()
        for file in others:
            (files.companions if (files := _owner_of(file, file_sets)) else loose).add(file)
        yield Place(its_sources, file_sets, loose, _name_files(own | others))


def bag_name(name: str) -> str:
    """A safe name for a file in a bag. It has no per cent sign, which checkers read in different ways."""
    return composed(safe_name(name)).replace("%", "_").strip() or "_"


def refuse_nesting(sources: list[ScannedSource], folder: Path) -> None:
    """Raises if the bag and a source lie one within the other, or if a source is no file."""
    for source in sources:
        if any(ref.byte_source.path is None for ref in source.contents.pictures):
            raise OptionError("a bag keeps its sources' files, so it cannot take a picture from memory or a pipe")
        place, bag = Path(os.path.realpath(source.path)), Path(os.path.realpath(folder))
        if bag.is_relative_to(place) or place.is_relative_to(bag):
            raise OptionError(printable(f"{source.path} and {folder} lie one within the other; put the bag elsewhere"))


def _file_sets_of(discs: Iterable[InventoryDisc]) -> list[FileSet]:
    """Discs that share a file, as those in one archive do, make one set."""
    file_sets: list[FileSet] = []
    for disc in discs:
        files = FileSet([disc], {os.path.abspath(file) for picture in disc.pictures for file in picture.ref.files()})
        for other in [other for other in file_sets if not other.own.isdisjoint(files.own)]:
            file_sets.remove(other)
            files = FileSet(other.discs + files.discs, other.own | files.own)
        file_sets.append(files)
    return file_sets


def _owner_of(file: str, file_sets: list[FileSet]) -> FileSet | None:
    """The set whose image or archive has the file's name, or else that in whose folder the file lies deepest."""
    if len(file_sets) == 1:
        return file_sets[0]
    starts = [(start, files) for files in file_sets for disc in files.discs for start in _path_starts(disc)]
    matching = [(start, files) for start, files in starts if file.lower().startswith(start.lower())]
    return max(matching, key=lambda pair: len(pair[0]))[1] if matching else None


def _path_starts(disc: InventoryDisc) -> tuple[str, ...]:
    """What the paths of a disc's other files start with."""
    if disc.container:
        return _namesakes(os.path.splitext(disc.container)[0])
    folder = Path(min(disc.pictures[0].ref.byte_source.files(), default="")).parent
    while folded(folder.name) in STANDARD_FOLDERS:
        folder = folder.parent
    return (os.path.join(folder, ""),)


def _namesakes(name: str) -> tuple[str, ...]:
    """What the names of a ripper's log, subchannel and audio tracks start with."""
    return f"{name}.".lower(), f"{name} (track".lower()


def _place_of(source: ScannedSource) -> str:
    """The path by which sources go into one deposit. For pictures that are named one by one, it is their folder's."""
    path = os.path.abspath(source.path)
    return os.path.dirname(path) + os.sep if source.contents.kind is SourceKind.IMAGE_PAC else path


def _other_files_of(source: ScannedSource) -> set[str]:
    """The files of a source that a bag keeps, besides those that pictures are read from."""
    catalogue, path = source.contents.picked_from or source.contents, Path(os.path.abspath(source.path))
    found: list[str | Path] = [path, catalogue.path]
    if path.is_dir():
        found += (os.path.join(parent, name) for parent, _, names in os.walk(path) for name in names)
    elif catalogue.kind is SourceKind.IMAGE_PAC:
        rights = descend(path.parent.parent, "RIGHTS") if folded(path.parent.name) == "IMAGES" else None
        found += (file for file in path.parent.glob("*") if folded(file.name).startswith("RIGHTS."))
        found += rights.glob("*") if rights else ()
    elif path.is_file():
        found += (file for file in path.parent.glob("*") if file.name.lower().startswith(_namesakes(path.stem)))
    return {os.path.abspath(file) for file in found if os.path.isfile(file)}


def _name_files(files: set[str]) -> dict[str, str]:
    names, root = UniqueNames(""), os.path.commonpath(list(map(os.path.dirname, files))) if files else ""
    wanted = ((Path(*map(bag_name, Path(file).relative_to(root).parts)), file) for file in sorted(files))
    return {file: names.take(name, file).as_posix() for name, file in wanted}
