"""Reads a table as people save it, and writes one that a spreadsheet takes as text."""

import csv
import io
import itertools
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from ...core.errors import OptionError
from ...core.text import explain, printable

LARGEST_FILE, MOST_ROWS, _MOST_COLUMNS, _LARGEST_UNPACKED = 32 << 20, 200_000, 200, 256 << 20
_HEADER_WITHIN = 50  # rows
_FORMULA = r"\s*[=+\-@]"
Row = list[str]


def read_table(path: str | os.PathLike[str], is_header: Callable[[Row], bool]) -> list[tuple[int, Row]]:
    """The header and the rows below it that are not empty, each with its number. None, if there is no header."""
    try:
        if os.stat(path).st_size > LARGEST_FILE or not os.path.isfile(path):
            raise ValueError(f"it is not a file of at most {LARGEST_FILE >> 20} MiB")
        data = Path(path).read_bytes()
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old Excel file; save it as .xlsx or CSV")
        for table in _worksheets(data) if data.startswith(b"PK\3\4") else _delimited(_decoded(data), is_header):
            numbered = enumerate(([_as_typed(cell) for cell in row] for row in table), 1)
            if header := next(
                (pair for pair in itertools.islice(numbered, _HEADER_WITHIN) if is_header(pair[1])), None
            ):
                if len(rows := list(itertools.islice(numbered, MOST_ROWS + 1))) > MOST_ROWS and any(rows[-1][1]):
                    raise ValueError(f"it has more than {MOST_ROWS:,} rows")
                return [header, *(pair for pair in rows if any(pair[1]))]
    except Exception as error:  # openpyxl passes on those of zipfile, zlib and XML
        cause = getattr(error, "strerror", None) or explain(error)
        raise OptionError(printable(f"{path} cannot be read as a spreadsheet: {cause}")) from None
    return []


def _decoded(data: bytes) -> str:
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _delimited(text: str, is_header: Callable[[Row], bool]) -> Iterator[Iterator[Row]]:
    """The text as a table with each separator, the one that gives the header most cells first."""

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

    yield rows(max(",;\t|", key=width), strict=True)


def _worksheets(data: bytes) -> Iterator[Iterator[Row]]:
    try:
        import openpyxl  # noqa: PLC0415 - an optional library
    except ImportError:
        raise ValueError("that takes openpyxl: pip install openpyxl, or save it as CSV") from None
    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _LARGEST_UNPACKED:
        raise ValueError(f"it unpacks to more than {_LARGEST_UNPACKED >> 20} MiB")
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()
        yield ([_shown(cell) for cell in row[:_MOST_COLUMNS]] for row in sheet.iter_rows())


def _shown(cell: object) -> str:
    value = getattr(cell, "value", None)
    if hasattr(value, "year"):  # "July 1994" is kept as its first day, in a format that shows no day
        has_day = "d" in re.sub(r"\[.*?\]", "", getattr(cell, "number_format", "d").lower())
        return format(value, "%Y-%m-%d" if has_day else "%Y-%m")
    return "" if value is None else str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _as_typed(cell: str) -> str:
    return re.sub(f"^'(?={_FORMULA})", "", cell.strip())


def csv_bytes(rows: Iterable[Sequence[str]]) -> bytes:
    """The rows as a CSV file that a spreadsheet takes as text.

    An apostrophe keeps a cell from being a formula, and Excel needs a byte-order mark for all but ASCII.
    """
    csv.writer(text := io.StringIO()).writerows([f"'{c}" if re.match(_FORMULA, c) else c for c in row] for row in rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
