"""Reads the captions file: a spreadsheet with a row for each picture, for each disc, or for all."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...core.errors import OptionError
from ...core.text import printable
from .caption import Caption, checked_field
from .headings import COLUMNS, find_columns, is_header, plain_heading
from .spreadsheet import Row, Table, csv_bytes, read_tables

_NUMBER = re.compile(r"(?:img|#|no\.?)?(\d{1,9})(?:[.,]0+|\.[a-z]\w+(?:;1)?)?", re.ASCII)


class Entry(NamedTuple):
    """A row of the file. `disc` and `picture` are as written, and are empty if the row is about all."""

    worksheet: str
    row: int
    disc: str
    picture: str
    caption: Caption

    @property
    def place(self) -> str:
        return f"row {self.row}{of_worksheet(self.worksheet)}"


class CaptionFile(NamedTuple):
    """The rows that say something, and remarks on what is not used.

    `possible_discs` has the headings of the unused columns by their cells' keys, from tables with no column of discs.
    """

    name: str
    entries: list[Entry]
    remarks: list[str]
    possible_discs: dict[str, str]


def parse_caption_file(name: str, data: bytes, encoding: str | None = None) -> CaptionFile:
    file = CaptionFile(printable(name), [], [], {})
    tables = read_tables(name, data, is_header, encoding)
    if not any(table.rows for table in tables):
        raise OptionError(f"{file.name} has no row of headings; they are {', '.join(COLUMNS)}")
    for table in tables:
        if table.rows:
            _add_table(file, table)
        else:
            file.remarks.append(
                printable(f'{file.name}: the worksheet "{table.title}" has no headings, and is not used')
            )
    return file


def as_csv(entries: Iterable[Entry]) -> bytes:
    """A captions file with these rows."""
    return csv_bytes([COLUMNS, *([entry.disc, entry.picture, *entry.caption] for entry in entries)])


def name_key(text: str) -> str:
    """A key for some text, which ignores letter case, spacing, and the zeros that a spreadsheet takes off a number."""
    key = re.sub(r"[/\\]", "-", re.sub(r"\s", "", unicodedata.normalize("NFKC", text).casefold())).strip("-")
    return key.lstrip("0") or key if key.isdigit() else key


def picture_key(text: str) -> str:
    return str(int(match[1])) if (match := _NUMBER.fullmatch(name_key(text))) else name_key(text)


def of_worksheet(title: str) -> str:
    return printable(f' of "{title}"') if title else ""


def _add_table(file: CaptionFile, table: Table) -> None:
    (header_number, header), *rows = table.rows
    headings, columns = list(map(plain_heading, header)), find_columns(header)
    if twice := [place for place in columns.values() if headings.count(headings[place]) > 1]:
        where = f"{file.name}, row {header_number}{of_worksheet(table.title)}"
        raise OptionError(f"{where}: there are two columns named {headings[twice[0]]}")
    rows = [(number, row) for number, row in rows if list(map(plain_heading, row)) != headings]
    for place, heading in enumerate(header):
        cells = [row[place] for _, row in rows if place < len(row) and row[place]]
        if cells and place not in columns.values():
            name = printable(f'"{heading[:60]}"') if heading else f"{place + 1}, which has no heading,"
            _leave_column(file, f"the column {name}{of_worksheet(table.title)}", cells, columns)
    file.entries.extend(_entries(file.name, table.title, len(header), columns, rows))


def _leave_column(file: CaptionFile, column: str, cells: list[str], columns: dict[str, int]) -> None:
    """Notes a filled column that is not used. Raises if it may be what says which picture a row is about."""
    if "number" not in columns and any(
        re.match(r"(?i)(img|#|no\.?)?\s*\d+[a-z]?$|.*\.pcd|img\d", cell) for cell in cells
    ):
        raise OptionError(
            f'{file.name}: {column} may hold the numbers of pictures. If it does, call it "number". '
            'If each row is meant for all pictures, add an empty column "number"'
        )
    if "disc" not in columns:
        file.possible_discs.update(dict.fromkeys(map(name_key, cells), column))
    file.remarks.append(f"{file.name}: {column} is not used")


def _entries(
    file_name: str, worksheet: str, width: int, columns: dict[str, int], rows: list[tuple[int, Row]]
) -> Iterator[Entry]:
    for number, row in rows:
        cells = {column: row[place] for column, place in columns.items() if place < len(row)}
        try:
            if any(row[width:]):
                raise OptionError(
                    "it has more cells than there are headings; put quotation marks around a cell with a comma"
                )
            caption = Caption(*(checked_field(field, cells.get(field, "")) for field in Caption._fields))
            if bool(caption.latitude) != bool(caption.longitude):
                raise OptionError("it needs both a latitude and a longitude, or neither")
        except OptionError as error:
            raise OptionError(printable(f"{file_name}, row {number}{of_worksheet(worksheet)}: {error}")) from None
        if any(caption):
            yield Entry(worksheet, number, cells.get("disc", ""), cells.get("number", ""), caption)
