"""Finds the rows of a captions file that are about each picture."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...core.errors import OptionError
from ...core.text import numbered, printable
from ...storage.names import stem
from ..inventory import Inventory, InventoryPicture
from .caption import COORDINATES, NO_CAPTION, Caption
from .caption_file import CaptionFile, Entry, name_key, of_worksheet, parse_caption_file, picture_key
from .headings import COLUMNS
from .spreadsheet import csv_bytes, load_spreadsheet


class NamedDisc(NamedTuple):
    """A disc as a row may name it. A `name` counts before any disc's `aliases`."""

    name: str
    aliases: Sequence[str]


class CaptionMatcher:
    """The rows of a file, sorted by the discs that they name. It notes which rows have been asked for."""

    def __init__(self, file: CaptionFile, discs: Sequence[NamedDisc]) -> None:
        self.file = file
        self._used: set[Entry] = set()
        #: By a disc's name, which is None for all discs, and by a picture's key, which is empty for all pictures.
        self._rows: dict[tuple[str | None, str], list[Entry]] = {}
        by_key = _discs_by_key(discs)
        if column := next((column for key, column in file.possible_discs.items() if key in by_key), None):
            raise OptionError(
                f'{file.name}: {column} names a disc. If it says which disc each row is about, call it "disc". '
                'If the rows are meant for all discs, add an empty column "disc"'
            )
        for entry in file.entries:
            names = by_key.get(name_key(entry.disc), [])
            if len(names) > 1:
                others = ", ".join(names[:5])
                raise OptionError(f"{file.name}, {entry.place}: the disc could be any of {others}; write one of these")
            if names or not entry.disc:
                self._rows.setdefault((names[0] if names else None, picture_key(entry.picture)), []).append(entry)
        self.named_discs = {disc for disc, _ in self._rows if disc}

    def rows_for(self, disc: str, number: int | None, file_name: str) -> list[list[Entry]]:
        """The rows about a picture, in groups from the most general to the most particular."""
        names = [picture_key(name) for name in (printable(file_name), stem(file_name))]
        own = list(dict.fromkeys(names + ([str(number)] if number and not names[0].isdigit() else [])))
        subjects = ((None, [""]), (disc, [""]), (None, own), (disc, own))
        return [[entry for key in keys for entry in self._rows.get((name, key), ())] for name, keys in subjects]

    def caption_from(self, groups: Iterable[list[Entry]]) -> Caption:
        """The caption in which each group of rows overrides those before it."""
        caption = NO_CAPTION
        for rows in groups:
            caption = _merge_rows(self.file.name, rows).over(caption)
            self._used.update(rows)
        return caption

    def remarks(self) -> list[str]:
        """Lines on the worksheets, columns and rows that have not been used."""
        unused: dict[str, list[int]] = {}
        for entry in self.file.entries:
            if entry not in self._used:
                unused.setdefault(entry.worksheet, []).append(entry.row)
        return self.file.remarks + [
            f"{self.file.name}: no picture matches {numbered('row', tuple(rows))}{of_worksheet(worksheet)}"
            for worksheet, rows in unused.items()
        ]


def blank_captions(inventory: Inventory) -> bytes:
    """A captions file with a row to fill in for each picture."""
    columns = [column for column in COLUMNS if column not in COORDINATES]
    pictures = (picture for disc in inventory.discs for picture in disc.pictures)
    keys = ([each.disc.name, str(each.ref.number or printable(each.ref.parts[-1]))] for each in pictures)
    return csv_bytes([columns, *(key + [""] * (len(columns) - len(key)) for key in keys)])


def read_captions(
    path: str | os.PathLike[str], inventory: Inventory, encoding: str | None = None
) -> tuple[dict[InventoryPicture, Caption], list[str]]:
    """The caption of each picture, and remarks on what was not used."""
    discs = [NamedDisc(disc.name, disc.aliases) for disc in inventory.discs]
    matcher = CaptionMatcher(parse_caption_file(os.fspath(path), load_spreadsheet(path), encoding), discs)
    captions = {
        picture: matcher.caption_from(matcher.rows_for(picture.disc.name, picture.number, picture.ref.parts[-1]))
        for picture in inventory.pictures
    }
    return captions, matcher.remarks()


def _discs_by_key(discs: Sequence[NamedDisc]) -> dict[str, list[str]]:
    """The names of the discs that each key may mean."""
    names: dict[str, dict[str, None]] = {}
    aliases: dict[str, dict[str, None]] = {}
    for disc in discs:
        names.setdefault(name_key(disc.name), {})[disc.name] = None
        for alias in disc.aliases:
            aliases.setdefault(name_key(alias), {})[disc.name] = None
    return {key: list(found) for key, found in (aliases | names).items() if key}


def _merge_rows(name: str, entries: list[Entry]) -> Caption:
    """The caption that some rows give together. Raises if two of them disagree."""
    fields = {}
    for field in Caption._fields:
        given = {value: entry for entry in entries if (value := getattr(entry.caption, field))}
        if len(given) > 1:
            first, second, *_ = sorted(given.values())
            raise OptionError(f"{name}: {first.place} and {second.place} disagree on the {field}; keep one")
        fields[field] = next(iter(given), "")
    return Caption(**fields)
