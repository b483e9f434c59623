"""Text on its way in from files and out to people."""

import errno
from collections.abc import Iterable

from .errors import OptionError, PhotoCDError, SizeError

LONG_PATH_MARK = "\\\\?\\"  # of Windows


def decode_text(data: bytes) -> str:
    """Decode a text file by its byte-order mark, else as UTF-8. Other bytes survive as lone surrogates."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace")
    return data.decode("utf-8-sig", "surrogateescape")


def printable(text: str) -> str:
    """Escape whatever a terminal would act on instead of showing."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def runs(numbers: Iterable[int]) -> list[range]:
    """Group rising numbers into unbroken runs."""
    found: list[range] = []
    for number in numbers:
        if found and found[-1].stop == number:
            found[-1] = range(found[-1].start, number + 1)
        else:
            found.append(range(number, number + 1))
    return found


def numbered(noun: str, numbers: tuple[int, ...]) -> str:
    """A noun with its numbers, such as "row 7" or "rows 3-9, 12"."""
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs(numbers)]
    return f"{noun}{'' if len(numbers) == 1 else 's'} {abridged(parts, 8, ', ')}"


def abridged(parts: list[str], most: int, separator: str) -> str:
    more = [f"and {len(parts) - most:,} more"] if len(parts) > most else []
    return separator.join(parts[:most] + more)


def explain(error: BaseException, name: str | None = None) -> str:
    """One line for a person. `name` is the file to blame if the system names none."""
    if isinstance(error, OSError):
        blamed = str(error.filename or name or "").replace(f"{LONG_PATH_MARK}UNC", "\\").removeprefix(LONG_PATH_MARK)
        is_pattern = error.errno in (errno.ENOENT, errno.EINVAL) and {"*", "?"} & set(blamed)
        cause = "no file matches" if is_pattern else str(error.strerror or error)
        return f"{blamed}: {cause}" if blamed else cause
    return str(error) or type(error).__name__


def explain_about(error: BaseException, name: str) -> str:
    """One line on an error that was met in the file `name`. It is safe to print, and says which file that is."""
    if isinstance(error, OSError):
        is_named = error.filename is None or str(error.filename) == name
    else:
        # These two are about a request, and arise where no file is known.
        is_named = isinstance(error, PhotoCDError) and not isinstance(error, OptionError | SizeError)
    message = printable(explain(error, name))
    return message if is_named else f"{name}: {message}"
