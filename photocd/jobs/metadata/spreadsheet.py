"""Reads a table as people save it, and writes one that a spreadsheet takes as text."""

import csv
import datetime
import io
import itertools
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import OptionError
from ...core.text import explain, printable
from .encodings import DoubtfulEncodingError, decode_unlabelled

LARGEST_FILE, MOST_ROWS, _MOST_COLUMNS, _LARGEST_UNPACKED = 32 << 20, 200_000, 200, 256 << 20
_HEADER_WITHIN = 50  # rows
_FORMULA = r"\s*[=+\-@]"
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")
Row = list[str]


class Table(NamedTuple):
    """A worksheet or a text file: its header and the rows below it that are not empty, each with its number.

    It has no `rows` if it has no header. `title` is empty unless it is one of several worksheets.
    """

    title: str
    rows: list[tuple[int, Row]]


def load_spreadsheet(path: str | os.PathLike[str]) -> bytes:
    try:
        if os.stat(path).st_size <= LARGEST_FILE and os.path.isfile(path):
            return Path(path).read_bytes()
        cause = f"it is not a file of at most {LARGEST_FILE >> 20} MiB"
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or explain(error)
    raise OptionError(printable(f"{path} cannot be read as a spreadsheet: {cause}"))


def read_tables(name: str, data: bytes, is_header: Callable[[Row], bool], encoding: str | None) -> list[Table]:
    """Each table of a file that has anything in it."""
    try:
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old Excel file; save it as .xlsx or CSV")
        is_workbook = data.startswith(b"PK\3\4")
        sheets = _worksheets(data) if is_workbook else [("", _delimited(decode_unlabelled(data, encoding), is_header))]
        tables, room = [], MOST_ROWS
        for title, rows in sheets:
            if (found := _from_the_header(rows, is_header, room)) is not None:
                tables.append(Table(title, found))
                room -= len(found)
    except DoubtfulEncodingError as error:
        advice = "save it as UTF-8, or name its encoding with --captions-encoding"
        raise OptionError(printable(f"the encoding of {name} is in doubt: {error}; {advice}")) from None
    except Exception as error:  # openpyxl passes on those of zipfile, zlib and XML
        raise OptionError(printable(f"{name} cannot be read as a spreadsheet: {explain(error)}")) from None
    return tables if len(tables) > 1 else [table._replace(title="") for table in tables]


def _from_the_header(rows: Iterator[Row], is_header: Callable[[Row], bool], most: int) -> list[tuple[int, Row]] | None:
    """The header and the filled rows below it. The list is empty if there is no header, and None if nothing at all."""
    numbered = enumerate(([_as_typed(cell) for cell in row] for row in rows), 1)
    is_filled = False
    for header in itertools.islice(numbered, _HEADER_WITHIN):
        is_filled = is_filled or any(header[1])
        if is_header(header[1]):
            below = list(itertools.islice(numbered, max(most, 0) + 1))
            if len(below) > most and any(below[-1][1]):
                raise ValueError(f"it has more than {MOST_ROWS:,} rows")
            return [header, *(pair for pair in below if any(pair[1]))]
    return [] if is_filled else None


def _delimited(text: str, is_header: Callable[[Row], bool]) -> Iterator[Row]:
    """The text as a table, with the separator that gives its header the most cells."""

    def rows(delimiter: str, *, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
        count = 0
        try:
            for row in reader:
                count += 1
                yield row
        except csv.Error as error:
            if strict:
                raise ValueError(
                    f"row {count + 1} has a quotation mark that is not closed, or is too long ({error})"
                ) from None

    def width(delimiter: str) -> int:
        return next(map(len, filter(is_header, itertools.islice(rows(delimiter, strict=False), _HEADER_WITHIN))), 0)

    return rows(max(",;\t|", key=width), strict=True)


def _worksheets(data: bytes) -> Iterable[tuple[str, Iterator[Row]]]:
    try:
        import openpyxl.utils  # noqa: PLC0415 - an optional library
    except ImportError:
        raise ValueError("that takes openpyxl: pip install openpyxl, or save it as CSV") from None
    workbook = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in workbook.infolist()) > _LARGEST_UNPACKED:
        raise ValueError(f"it unpacks to more than {_LARGEST_UNPACKED >> 20} MiB")
    sheets: list[Any] = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()
        # openpyxl lists merged cells only if it loads every cell, however large the ranges are.
        merged: dict[int, list[tuple[int, int]]] = {}
        for column, first, last in _MERGED.findall(workbook.read(sheet._worksheet_path)):  # noqa: SLF001
            index = openpyxl.utils.column_index_from_string(column.decode()) - 1
            merged.setdefault(int(first), []).append((index, int(last)))
        rows = ([_shown(cell) for cell in row[:_MOST_COLUMNS]] for row in sheet.iter_rows())
        yield sheet.title, _filled_down(rows, merged)


def _filled_down(rows: Iterable[Row], merged: dict[int, list[tuple[int, int]]]) -> Iterator[Row]:
    """The rows with the text of a merged cell in each row that it covers.

    `merged` has the column and the last row of each merged cell, by its first row.
    """
    covering: dict[int, tuple[str, int]] = {}
    for number, row in enumerate(rows, 1):
        covering = {column: cell for column, cell in covering.items() if number <= cell[1]}
        covering |= {column: (row[column], last) for column, last in merged.get(number, ()) if column < len(row)}
        for column, (text, _) in covering.items():
            row.extend([""] * (column + 1 - len(row)))
            row[column] = text
        yield row


def _shown(cell: object) -> str:
    value = getattr(cell, "value", None)
    if isinstance(value, datetime.date):  # "July 1994" is kept as its first day, in a format that shows no day
        shows = re.sub(r"\[.*?\]", "", getattr(cell, "number_format", "d").lower())
        if "d" not in shows:
            return format(value, "%Y-%m" if "m" in shows else "%Y")
        return format(value, "%Y-%m-%d %H:%M:%S" if "h" in shows else "%Y-%m-%d")
    return "" if value is None else str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _as_typed(cell: str) -> str:
    return re.sub(f"^'(?={_FORMULA})", "", cell.strip())


def csv_bytes(rows: Iterable[Sequence[str]]) -> bytes:
    """The rows as a CSV file that a spreadsheet takes as text.

    An apostrophe keeps a cell from being a formula, and Excel needs a byte-order mark for all but ASCII.
    """
    csv.writer(text := io.StringIO()).writerows([f"'{c}" if re.match(_FORMULA, c) else c for c in row] for row in rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
