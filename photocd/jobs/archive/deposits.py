"""The files of a source, and where a bag keeps them."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...core.errors import OptionError
from ...core.text import printable
from ...disc.pictures import SourceKind
from ...storage.names import descend, folded, safe_name, stem
from ..inventory import Inventory, InventoryPicture
from ..naming import UniqueNames
from ..provenance.checksums import file_sha256
from ..sources import ScannedSource
from .bag import Bag


class Deposit(NamedTuple):
    """Sources that came from one place, with their pictures, which a bag keeps in a folder called `name`.

    `files` has the path of each of their files, by its name in that folder.
    """

    name: str
    sources: list[ScannedSource]
    pictures: list[InventoryPicture]
    files: dict[str, str]

    def key(self, file: str) -> str:
        """The path of one of the files within the bag."""
        return f"data/sources/{self.name}/{file}"


def plan_deposits(inventory: Inventory, bag: Bag) -> Iterator[Deposit]:
    """The deposits of a run.

    A deposit keeps its folder from run to run. If that folder has other files under the same names, as it does after
    another disc in the same drive, the deposit gets the next free name.
    """
    sources_by_place: dict[str, list[ScannedSource]] = {}
    pictures_by_place: dict[str, list[InventoryPicture]] = {}
    for source in inventory.sources:
        sources_by_place.setdefault(_place_of(source), []).append(source)
    for picture in inventory.pictures:
        pictures_by_place.setdefault(_place_of(picture.source), []).append(picture)
    taken = set()
    for place, sources in sources_by_place.items():
        pictures = pictures_by_place.get(place, [])
        discs = {picture.disc for picture in pictures}
        wanted = bag_name(discs.pop().name_by_place if len(discs) == 1 else stem(Path(sources[0].path).absolute().name))
        files = _name_files({file for source in sources for file in _files_of(source)})
        for name in itertools.chain([wanted], (f"{wanted}-{count}" for count in itertools.count(2))):
            deposit = Deposit(name, sources, pictures, files)
            if folded(name) not in taken and not any(_bag_has_another(bag, deposit, file) for file in files):
                taken.add(folded(name))
                yield deposit
                break


def bag_name(name: str) -> str:
    """A safe name for a file in a bag. It has no per cent sign, which checkers read in different ways."""
    return safe_name(name).replace("%", "_").strip() or "_"


def refuse_nesting(sources: list[ScannedSource], folder: Path) -> None:
    """Raises if the bag and a source lie one within the other, or if a source is no file."""
    for source in sources:
        if any(ref.byte_source.path is None for ref in source.contents.pictures):
            raise OptionError("a bag keeps its sources' files, so it cannot take a picture from memory or a pipe")
        place, bag = Path(os.path.realpath(source.path)), Path(os.path.realpath(folder))
        if bag.is_relative_to(place) or place.is_relative_to(bag):
            raise OptionError(printable(f"{source.path} and {folder} lie one within the other; put the bag elsewhere"))


def _place_of(source: ScannedSource) -> str:
    """The path by which sources go into one deposit. For pictures that are named one by one, it is their folder's."""
    path = os.path.abspath(source.path)
    return os.path.dirname(path) + os.sep if source.contents.kind is SourceKind.IMAGE_PAC else path


def _files_of(source: ScannedSource) -> set[str]:
    """The files that a bag keeps of a source: those that are read, and those that belong with them."""
    catalogue, path = source.contents.picked_from or source.contents, Path(os.path.abspath(source.path))
    found: list[str | Path] = [
        *(file for ref in source.contents.pictures for file in ref.files()),
        path,
        catalogue.path,
    ]
    if path.is_dir():
        found += (os.path.join(parent, name) for parent, _, names in os.walk(path) for name in names)
    elif catalogue.kind is SourceKind.IMAGE_PAC:
        rights = descend(path.parent.parent, "RIGHTS") if folded(path.parent.name) == "IMAGES" else None
        found += (file for file in path.parent.glob("*") if folded(file.name).startswith("RIGHTS."))
        found += rights.glob("*") if rights else ()
    elif path.is_file():  # a ripper's log, subchannel and audio tracks
        prefixes = tuple(f"{path.stem}{rest}".lower() for rest in (".", " (track"))
        found += (file for file in path.parent.glob("*") if file.name.lower().startswith(prefixes))
    return {os.path.abspath(file) for file in found if os.path.isfile(file)}


def _name_files(files: set[str]) -> dict[str, str]:
    """The paths of some files, by their names below the folder that holds them all."""
    names, root = UniqueNames(""), os.path.commonpath(list(map(os.path.dirname, files))) if files else ""
    wanted = ((Path(*map(bag_name, Path(file).relative_to(root).parts)), file) for file in sorted(files))
    return {names.take(name, file).as_posix(): file for name, file in wanted}


def _bag_has_another(bag: Bag, deposit: Deposit, file: str) -> bool:
    """Whether the bag has a file of other content under the name that this file would get."""
    copy = bag.folder / deposit.key(file)
    with contextlib.suppress(OSError):
        kept = bag.get("file", deposit.key(file)).get("sha256") or file_sha256(copy)
        return kept != file_sha256(deposit.files[file])
    return False
