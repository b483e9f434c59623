"""The files of a source, and where a bag keeps them."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError
from ..core.text import printable
from ..disc.pictures import SourceKind
from ..storage.names import descend, folded, safe_name, stem
from .bag import Bag
from .naming import Names
from .provenance.checksums import file_sha256
from .rolls import NamedDisc
from .sources import Opened


class Deposit(NamedTuple):
    """What came from one place. `files` has the path of each by its name in the bag's folder `name`."""

    name: str
    sources: list[Opened]
    files: dict[str, str]

    def key(self, file: str) -> str:
        return f"data/sources/{self.name}/{file}"


def deposits(opened: list[Opened], discs: list[NamedDisc], bag: Bag) -> Iterator[Deposit]:
    """One keeps its folder from run to run. Another of the same name, as from the same drive, gets the next."""
    taken, names = set(), {id(disc.source): disc.name for disc in discs}
    for _, group in itertools.groupby(opened, _place):
        sources = list(group)
        is_one_disc = sum(disc.source is sources[0] for disc in discs) == 1
        wanted = bag_name(names[id(sources[0])] if is_one_disc else stem(Path(sources[0].path).absolute().name))
        files = _named({file for source in sources for file in _files(source)})
        for count in itertools.count(1):
            deposit = Deposit(wanted + f"-{count}" * (count > 1), sources, files)
            if folded(deposit.name) not in taken and not any(_differs(bag, deposit, file) for file in files):
                taken.add(folded(deposit.name))
                yield deposit
                break


def bag_name(name: str) -> str:
    """Checkers disagree on how a manifest spells a per cent sign."""
    return safe_name(name).replace("%", "_").strip() or "_"


def refuse_nesting(opened: list[Opened], folder: Path) -> None:
    for source in opened:
        if any(ref.byte_source.path is None for ref in source.contents.pictures):
            raise OptionError("a bag keeps its sources' files, so it cannot take a picture from memory or a pipe")
        place, bag = Path(os.path.realpath(source.path)), Path(os.path.realpath(folder))
        if bag.is_relative_to(place) or place.is_relative_to(bag):
            raise OptionError(printable(f"{source.path} and {folder} lie one within the other; put the bag elsewhere"))


def _place(source: Opened) -> str:
    """Pictures that are named one by one go together by their folder."""
    path = os.path.abspath(source.path)
    return os.path.dirname(path) + os.sep if source.contents.kind is SourceKind.IMAGE_PAC else path


def _files(source: Opened) -> set[str]:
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


def _named(files: set[str]) -> dict[str, str]:
    names, root = Names(""), os.path.commonpath(list(map(os.path.dirname, files))) if files else ""
    wanted = ((Path(*map(bag_name, Path(file).relative_to(root).parts)), file) for file in sorted(files))
    return {names.give(name, file)[0].as_posix(): file for name, file in wanted}


def _differs(bag: Bag, deposit: Deposit, file: str) -> bool:
    copy = bag.folder / deposit.key(file)
    with contextlib.suppress(OSError):
        kept = bag.get("file", deposit.key(file)).get("sha256") or file_sha256(copy)
        return kept != file_sha256(deposit.files[file])
    return False
