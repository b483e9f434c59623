"""An open disc: the pictures of a folder, disc image or cue sheet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self, overload

from ..core.text import counted
from ..disc.catalogue import read_catalogue
from ..disc.pictures import Catalogue, SourceKind
from ..imagepac.disc_files import DiscInfo
from ..storage.names import folded
from .pac import Entry, Source


class Disc(Sequence[Entry]):
    """The pictures of a source, in the order of their paths. Get one from `photocd.open_disc`.

    kind: what the source is as a whole, such as "folder" or "disc image".
    label: the volume name of a disc image.
    info: what INFO.PCD says, if the source has exactly one.
    problems: damage to the source as a whole, such as a lost directory or a partial rip.
    notes: whatever else a person should know.
    passed_over: how many files of each sort are not pictures. `passed_over_files` has their names.
    """

    def __init__(self, catalogue: Catalogue) -> None:
        self.name: str = catalogue.name
        self.kind: SourceKind = catalogue.kind
        self.label: str | None = catalogue.label
        self.info: DiscInfo | None = catalogue.info
        self.problems: tuple[str, ...] = tuple(catalogue.troubles)
        self.notes: tuple[str, ...] = tuple(catalogue.notes)
        self.passed_over: dict[str, int] = catalogue.passed_over_counts
        self.passed_over_files: tuple[str, ...] = tuple(
            name for names in catalogue.passed_over.values() for name in names
        )
        self._entries = [Entry(picture) for picture in catalogue.pictures]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Nothing is held open: each entry opens its own files."""

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, index: int | str) -> Entry: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Entry]: ...
    def __getitem__(self, index: int | str | slice) -> Entry | Sequence[Entry]:
        """By position, or by name or path in any letter case."""
        if not isinstance(index, str):
            return self._entries[index]
        if len(matches := self._named(index)) != 1:
            raise KeyError(f"{self.name} has {counted(len(matches), 'picture')} called {index!r}")
        return matches[0]

    def __contains__(self, item: object) -> bool:
        return bool(self._named(item)) if isinstance(item, str) else item in self._entries

    def _named(self, name: str) -> list[Entry]:
        key = folded(name.replace("\\", "/").lstrip("/"))
        by_path = [entry for entry in self._entries if folded(entry.path) == key]
        return by_path or [entry for entry in self._entries if folded(entry.name) == key]

    def __repr__(self) -> str:
        return f"<photocd.Disc {self.name}: {self.kind}, {len(self)} pictures>"


def open_disc(source: Source) -> Disc:
    """List the pictures of a folder, disc image, cue sheet, archive, OVERVIEW.PCD or single Image Pac.

    A folder is searched to any depth, and the disc images and archives in it are opened too.
    """
    return Disc(read_catalogue(source))
