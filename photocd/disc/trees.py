"""One interface for the folders on a disk, in an archive and on a disc image."""

import functools
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Protocol

from ..core.text import printable
from ..storage.byte_sources import ByteSource, file_source, real_path
from ..storage.names import descend, folded, safe_name, spellings, without_version
from ..storage.tracks import unwrapped
from ..storage.windows import long_path
from .folders import Extension, extension_parts, find_extension, walk
from .kinds import SOURCE_SUFFIXES
from .pictures import Parts

#: A file with one of the first is a failure if it holds no disc. The others have more uses.
IMAGE_SUFFIXES, LOOSE_SUFFIXES = (
    (".ISO", ".NRG", ".MDF", ".TOAST", ".SCM", ".SCRAM"),
    (".BIN", ".IMG", ".CDR", ".DAO", ".TAO"),
)
_DISC_SUFFIXES = ("", *SOURCE_SUFFIXES, *LOOSE_SUFFIXES)


class Tree(Protocol):
    def files(self, on_error: Callable[[Parts, OSError], None]) -> Iterator[Parts]: ...

    def byte_source(self, parts: Parts) -> ByteSource | None:
        """None for a pipe or the like, unless it is named as a picture."""

    def names(self, parts: Parts) -> tuple[str, str | None]:
        """The name for messages and the absolute path, as a ByteSource has them."""

    def find(self, folder: Parts, names: Iterable[str]) -> ByteSource | None:
        """A file below a folder, in any spelling. Names are matched against listings, so none can lead outside."""

    def extension(self, picture: Parts) -> Extension | None: ...


class DiskTree:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._listing = functools.lru_cache(8)(lambda folder: spellings(folder) if long_path(folder).is_dir() else {})

    def files(self, on_error: Callable[[Parts, OSError], None]) -> Iterator[Parts]:
        return ((*folder, name) for folder, names in walk(self.root, on_error) for name in names)

    def byte_source(self, parts: Parts) -> ByteSource | None:
        path = self.root.joinpath(*parts)
        suffix = folded(path.suffix)
        # A link that leads nowhere may have led to a disc, and then fails like any file that cannot be read.
        is_wanted = suffix == ".PCD" or (suffix in _DISC_SUFFIXES and not long_path(path).exists())
        return file_source(path) if is_wanted or long_path(path).is_file() else None

    def names(self, parts: Parts) -> tuple[str, str | None]:
        path = self.root.joinpath(*parts)
        return printable(str(path)), real_path(path)

    def find(self, folder: Parts, names: Iterable[str]) -> ByteSource | None:
        path = descend(self.root.joinpath(*folder), *names, listing=self._listing)
        return file_source(path) if path and long_path(path).is_file() else None

    def extension(self, picture: Parts) -> Extension | None:
        return find_extension(self.root.joinpath(*picture))


class ListedTree:
    """The files of an archive or a disc image, under names that are safe to use in a path."""

    def __init__(self, files: Iterable[tuple[Parts, ByteSource]], folders: Iterable[Parts] = ()) -> None:
        self._files: dict[Parts, ByteSource] = {}
        self._folders: dict[Parts, Extension] = {_key(parts): {} for parts in folders}
        repeats = itertools.count(2)
        for listed, byte_source in files:
            parts = safe = tuple(map(safe_name, listed))
            while parts in self._files:
                start, suffix = os.path.splitext(without_version(safe[-1]))
                parts = (*safe[:-1], f"{start}-{next(repeats)}{suffix}")
            self._files[parts] = byte_source
            self._folders.setdefault(_key(listed[:-1]), {}).setdefault(folded(safe[-1]), byte_source)

    def files(self, on_error: Callable[[Parts, OSError], None]) -> Iterator[Parts]:
        return iter(self._files)

    def byte_source(self, parts: Parts) -> ByteSource:
        return self._files[parts]

    def names(self, parts: Parts) -> tuple[str, str | None]:
        return self._files[parts].name, self._files[parts].path

    def find(self, folder: Parts, names: Iterable[str]) -> ByteSource | None:
        *folders, name = _key((*folder, *names))
        return self._folders.get(tuple(folders), {}).get(name)

    def extension(self, picture: Parts) -> Extension | None:
        if _key(picture[-2:-1]) != ("IMAGES",):
            return None
        files = self._folders.get(_key((*picture[:-2], *extension_parts(picture[-1]))))
        return files and {name: unwrapped(byte_source) for name, byte_source in files.items()}


def _key(parts: Iterable[str]) -> Parts:
    return tuple(folded(safe_name(part)) for part in parts)
