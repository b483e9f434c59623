"""The names of outputs: the layout of the sources again, with no two names alike."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from ..disc.pictures import SourceKind
from ..storage.names import folded, safe_name, stem
from .inventory import Inventory, InventoryPicture, source_parts
from .sources import ScannedSource


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    return os.path.isdir(output) or os.fspath(output).endswith(("/", os.sep)) or not Path(output).suffix


class SourceLayout:
    """Gives each picture the place below an output folder that it has in its source.

    With several sources, each also keeps the part of its own path that tells it from the others.
    """

    def __init__(self, inventory: Inventory) -> None:
        self._has_several_sources = len(inventory.sources) > 1
        folders_by_depth = zip(*(source_parts(source)[:-1] for source in inventory.sources), strict=False)
        shared = itertools.takewhile(lambda names: len(set(names)) == 1, folders_by_depth)
        self._shared_depth = len(list(shared))

    def folder_of(self, source: ScannedSource) -> list[str]:
        """The folders that stand for a source."""
        if not self._has_several_sources:
            return []
        parts = list(source_parts(source)[self._shared_depth :])
        if parts and source.contents.kind is SourceKind.IMAGE_PAC:
            parts.pop()
        elif parts and source.contents.kind is not SourceKind.FOLDER:
            parts[-1] = stem(parts[-1])
        return [safe_name(part) for part in parts]

    def path_of(self, picture: InventoryPicture) -> list[str]:
        """The folders and the name, without a suffix, of a picture's output."""
        inner = () if picture.source.contents.picked_from else picture.ref.parts[:-1]
        return [*self.folder_of(picture.source), *map(safe_name, (*inner, picture.stem))]


class UniqueNames:
    """Hands out output names. No two differ only in letter case, since those would collide on many disks."""

    def __init__(self, suffix: str) -> None:
        self._suffix = suffix
        self._owners: dict[str, str] = {}
        self._counts: dict[str, Iterator[int]] = {}

    def owner_of(self, wanted: Path) -> str | None:
        """Whom the name has been given to, if anyone."""
        return self._owners.get(folded(f"{wanted}{self._suffix}"))

    def take(self, wanted: Path, owner: str) -> Path:
        """The wanted name with the suffix. If that has been given out, -2, -3 and so on go before the suffix."""
        free = f"{wanted}{self._suffix}"
        key = folded(free)
        while folded(free) in self._owners:
            free = f"{wanted}-{next(self._counts.setdefault(key, itertools.count(2)))}{self._suffix}"
        self._owners[folded(free)] = owner
        return Path(free)
