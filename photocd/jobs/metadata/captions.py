"""The captions file: a spreadsheet with a row for each picture, for each disc, or for all."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.errors import OptionError
from ...core.text import numbered, printable
from ...disc.pictures import PictureRef
from ...storage.names import stem
from ..inventory import Inventory, InventoryDisc, InventoryPicture
from .caption import NO_CAPTION, Caption, checked_field
from .spreadsheet import Row, csv_bytes, read_table

COLUMNS = ("disc", "number", *Caption._fields)
_NUMBER = re.compile(r"(?:img|#|no\.?)?(\d{1,9})(?:[.,]0+|\.[a-z]\w+(?:;1)?)?", re.ASCII)


class _Entry(NamedTuple):
    """A row of the file. `disc` and `picture` are the keys of what it is about, and are empty if it is about all."""

    row: int
    disc: str
    picture: str
    caption: Caption


def blank_captions(inventory: Inventory) -> bytes:
    """A captions file with a row to fill in for each picture."""
    pictures = (picture for disc in inventory.discs for picture in disc.pictures)
    keys = ([each.disc.name, str(each.ref.number or printable(each.ref.parts[-1]))] for each in pictures)
    return csv_bytes([COLUMNS, *([*key, *NO_CAPTION] for key in keys)])


def read_captions(
    path: str | os.PathLike[str], inventory: Inventory
) -> tuple[dict[InventoryPicture, Caption], list[str]]:
    """The caption of each picture, and a remark on the rows that match no picture."""
    name, entries = printable(os.fspath(path)), list(_entries(path))
    rows_by_subject = _rows_by_subject(name, entries, inventory.discs)
    captions, used = {}, set[int]()
    for picture in inventory.pictures:
        caption, own = NO_CAPTION, _picture_keys(picture.number, picture.ref)
        # From the most general rows to the most particular, each of which overrides those before.
        for disc, keys in ((None, [""]), (picture.disc, [""]), (None, own), (picture.disc, own)):
            rows = [entry for key in keys for entry in rows_by_subject.get((disc, key), ())]
            caption = _merge_rows(name, rows).over(caption)
            used.update(entry.row for entry in rows)
        captions[picture] = caption
    unused = tuple(entry.row for entry in entries if entry.row not in used)
    return captions, [f"{name}: no picture matches {numbered('row', unused)}"] if unused else []


def _rows_by_subject(
    file_name: str, entries: list[_Entry], discs: Sequence[InventoryDisc]
) -> dict[tuple[InventoryDisc | None, str], list[_Entry]]:
    """The rows by their disc, which is None for all discs, and by their picture's key, which is empty for all."""
    by_alias = _discs_by_alias(discs)
    rows: dict[tuple[InventoryDisc | None, str], list[_Entry]] = {}
    for entry in entries:
        named = by_alias.get(entry.disc, [])
        if len(names := list(dict.fromkeys(disc.name for disc in named))) > 1:
            others = ", ".join(names[:5])
            raise OptionError(f"{file_name}, row {entry.row}: the disc could be any of {others}; write one of these")
        for disc in named if entry.disc else [None]:
            rows.setdefault((disc, entry.picture), []).append(entry)
    return rows


def _key(text: str) -> str:
    """A key for some text, which ignores letter case, spacing, and the zeros that a spreadsheet takes off a number."""
    key = re.sub(r"[/\\]", "-", re.sub(r"\s", "", unicodedata.normalize("NFKC", text).casefold())).strip("-")
    return key.lstrip("0") or key if key.isdigit() else key


def _picture_key(text: str) -> str:
    return str(int(match[1])) if (match := _NUMBER.fullmatch(_key(text))) else _key(text)


def _picture_keys(number: int | None, ref: PictureRef) -> list[str]:
    names = [_picture_key(name) for name in (printable(ref.parts[-1]), stem(ref.parts[-1]))]
    return list(dict.fromkeys(names + ([str(number)] if number and not names[0].isdigit() else [])))


def _discs_by_alias(discs: Sequence[InventoryDisc]) -> dict[str, list[InventoryDisc]]:
    """The discs by each key that may name them: a name, or else the end of a path, a label or a serial number."""
    names: dict[str, list[InventoryDisc]] = {}
    aliases: dict[str, list[InventoryDisc]] = {}
    for disc in discs:
        names.setdefault(_key(disc.name), []).append(disc)
        ends = ("-".join(disc.places[start:]) for start in range(len(disc.places)))
        others = (*ends, os.path.basename(disc.pictures[0].source.path), disc.label, disc.serial_number)
        for alias in {_key(alias) for alias in others if alias} - {""}:
            aliases.setdefault(alias, []).append(disc)
    return aliases | names


def _merge_rows(name: str, entries: list[_Entry]) -> Caption:
    """The caption that some rows give together. Raises if two of them disagree."""
    fields = {}
    for field in Caption._fields:
        given = {value: entry.row for entry in entries if (value := getattr(entry.caption, field))}
        if len(given) > 1:
            first, second, *_ = sorted(given.values())
            raise OptionError(f"{name}: row {first} and row {second} disagree on the {field}; keep one")
        fields[field] = next(iter(given), "")
    return Caption(**fields)


def _headings(row: Row) -> Row:
    return [re.sub(r"[\W_]", "", cell.casefold()).replace("disk", "disc") for cell in row]


def _is_header(row: Row) -> bool:
    known = set(_headings(row)) & set(COLUMNS)
    return bool(known & set(Caption._fields)) and (len(known) > 1 or sum(map(bool, row)) == 1)


def _entries(path: str | os.PathLike[str]) -> Iterator[_Entry]:
    """The rows that say something."""
    name = printable(os.fspath(path))
    if not (table := read_table(path, _is_header)):
        raise OptionError(f"{name} has no row of headings; they are {', '.join(COLUMNS)}")
    headings = _headings(table[0][1])
    if twice := [column for column in COLUMNS if headings.count(column) > 1]:
        raise OptionError(f"{name}, row {table[0][0]}: there are two columns named {twice[0]}")
    for number, row in table[1:]:
        cells = dict(zip(headings, row, strict=False))
        try:
            if any(row[len(headings) :]):
                raise OptionError(
                    "it has more cells than there are headings; put quotation marks around a cell with a comma"
                )
            if _headings(row) != headings:
                caption = Caption(*(checked_field(field, cells.get(field, "")) for field in Caption._fields))
                if any(caption):
                    yield _Entry(number, _key(cells.get("disc", "")), _picture_key(cells.get("number", "")), caption)
        except OptionError as error:
            raise OptionError(printable(f"{name}, row {number}: {error}")) from None
