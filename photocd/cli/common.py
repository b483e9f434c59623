"""What the commands share: options, and printing that is safe for a terminal."""

from __future__ import annotations

import argparse
import errno
import sys
from collections.abc import Iterable
from typing import IO, TYPE_CHECKING, Any, NoReturn

from ..core.errors import LevelError, OptionError
from ..core.levels import Level
from ..core.text import printable
from .wildcards import Expand

if TYPE_CHECKING:
    from ..jobs.sources import ScannedSource


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a later option could make one ambiguous.
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def level(text: str) -> Level:
    try:
        return Level(text)
    except LevelError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def positive(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, found {text!r}")
    return int(text)


def add_sources(parser: argparse.ArgumentParser, how_many: str = "+") -> None:
    described = "an Image Pac, a folder, a disc image or cue sheet, an archive, IMAGE:PATH, or - for standard input"
    parser.add_argument("sources", nargs=how_many, action=Expand, metavar="SOURCE", help=described)


def add_output(parser: argparse.ArgumentParser, described: str, *, takes_pipe: bool = False) -> None:
    def parse(text: str) -> str:
        return text if takes_pipe and text == "-" else output_path(text)

    if takes_pipe:
        described += "; - is standard output"
    parser.add_argument("-o", "--output", required=True, type=parse, metavar="OUT", help=described)


def add_captions(parser: argparse.ArgumentParser) -> None:
    described = "a spreadsheet of titles, descriptions and dates; `photocd info --csv` starts one"
    parser.add_argument("--captions", metavar="FILE", help=described)
    encodings = "that file's encoding if it is not Unicode, such as mac-roman or windows-1250"
    parser.add_argument("--captions-encoding", metavar="NAME", help=encodings)


def output_path(text: str) -> str:
    if text in ("", "-"):
        raise argparse.ArgumentTypeError("expected a path")
    return text


def say(line: str = "") -> None:
    _print_line(line, sys.stdout)


def complain(line: str) -> None:
    _print_line(f"photocd: {line}", sys.stderr)


def _print_line(line: str, stream: IO[str] | None) -> None:
    """Prints a line that is safe for a terminal. A stream is None if the program was started with it closed."""
    if stream is None:
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        raise BrokenPipeError if error.errno == errno.EINVAL else error from None  # as Windows reports one


def say_bytes(data: bytes) -> None:
    if sys.stdout is None:
        raise OptionError("standard output is closed")
    sys.stdout.buffer.write(data)


def has_terminal() -> bool:
    """Whether messages go to a terminal, where a progress bar can be shown."""
    return sys.stderr is not None and sys.stderr.isatty()


def say_json(record: dict[str, Any]) -> None:
    import json

    say(json.dumps(record, allow_nan=False))


def say_table(rows: Iterable[tuple[str, object]]) -> None:
    """Rows whose value is None are left out."""
    shown = [(label, value) for label, value in rows if value is not None]
    for label, value in shown:
        say(f"  {label:{max(len(label) for label, _ in shown)}}  {value}")


def report_source(source: ScannedSource) -> bool:
    """Say what there is to say about a source as a whole. Returns whether it is in trouble."""
    for line in (*source.remarks, *source.troubles):
        complain(line)
    return bool(source.troubles)
