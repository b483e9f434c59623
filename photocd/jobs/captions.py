"""The captions file: a spreadsheet with a row for each picture, for each disc, or for all."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..core.errors import OptionError
from ..core.text import numbered, printable
from ..disc.pictures import PictureRef
from ..storage.names import stem
from .caption import NO_CAPTION, Caption, checked_field
from .rolls import NamedDisc
from .spreadsheet import Row, csv_bytes, read_table

COLUMNS = ("disc", "number", *Caption._fields)
_NUMBER = re.compile(r"(?:img|#|no\.?)?(\d{1,9})(?:[.,]0+|\.[a-z]\w+(?:;1)?)?", re.ASCII)


class _Entry(NamedTuple):
    """`disc` and `picture` are keys, and empty for all."""

    row: int
    disc: str
    picture: str
    caption: Caption


def blank_captions(discs: Sequence[NamedDisc]) -> bytes:
    """The file, with a row to fill in for each picture."""
    keys = ([disc.name, str(ref.number or printable(ref.parts[-1]))] for disc in discs for _, ref in disc.pictures)
    return csv_bytes([COLUMNS, *([*key, *NO_CAPTION] for key in keys)])


def captions_for(path: str | os.PathLike[str], discs: Sequence[NamedDisc]) -> tuple[list[Caption], list[str]]:
    """The caption of each picture, and a remark on the rows that match none."""
    name, entries, by_alias = printable(os.fspath(path)), list(_entries(path)), _by_alias(discs)
    places: dict[tuple[int | None, str], list[_Entry]] = {}
    for entry in entries:
        named = by_alias.get(entry.disc, [])
        if len({discs[index].places for index in named}) > 1:
            others = ", ".join(discs[index].name for index in named[:5])
            raise OptionError(f"{name}, row {entry.row}: the disc could be any of {others}; write one of these")
        for index in named if entry.disc else [None]:
            places.setdefault((index, entry.picture), []).append(entry)
    captions, used = [], set[int]()
    for index, disc in enumerate(discs):
        for number, ref in disc.pictures:
            caption, own = NO_CAPTION, _picture_keys(number, ref)
            for wanted, keys in ((None, [""]), (index, [""]), (None, own), (index, own)):
                rows = [entry for key in keys for entry in places.get((wanted, key), ())]
                caption = _agreed(name, rows).over(caption)
                used.update(entry.row for entry in rows)
            captions.append(caption)
    unused = tuple(entry.row for entry in entries if entry.row not in used)
    return captions, [f"{name}: no picture matches {numbered('row', unused)}"] if unused else []


def _key(text: str) -> str:
    """The same in any letter case and spacing, and without the zeros that a spreadsheet takes off a number."""
    key = re.sub(r"[/\\]", "-", re.sub(r"\s", "", unicodedata.normalize("NFKC", text).casefold())).strip("-")
    return key.lstrip("0") or key if key.isdigit() else key


def _picture_key(text: str) -> str:
    return str(int(match[1])) if (match := _NUMBER.fullmatch(_key(text))) else _key(text)


def _picture_keys(number: int | None, ref: PictureRef) -> list[str]:
    names = [_picture_key(name) for name in (printable(ref.parts[-1]), stem(ref.parts[-1]))]
    return list(dict.fromkeys(names + ([str(number)] if number and not names[0].isdigit() else [])))


def _by_alias(discs: Sequence[NamedDisc]) -> dict[str, list[int]]:
    """A disc goes by its name, and where no disc has that name, by the end of its path, its label or its serial."""
    names: dict[str, list[int]] = {}
    aliases: dict[str, list[int]] = {}
    for index, disc in enumerate(discs):
        names.setdefault(_key(disc.name), []).append(index)
        ends = ("-".join(disc.places[start:]) for start in range(len(disc.places)))
        others = (*ends, os.path.basename(disc.source.path), disc.label, disc.info and disc.info.serial_number)
        for alias in {_key(alias) for alias in others if alias} - {""}:
            aliases.setdefault(alias, []).append(index)
    return aliases | names


def _agreed(name: str, entries: list[_Entry]) -> Caption:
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
