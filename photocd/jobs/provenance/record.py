"""The record of a job: a line of JSON for each outcome. Writing it, and reading it again."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ...core.errors import OptionError, PhotoCDError
from ...core.text import printable
from ...storage.byte_sources import file_source
from ...storage.files import making_folders
from ...storage.windows import resolved
from ..outcome import Outcome, Reason
from .checksums import file_sha256

LONGEST_LINE = 16 << 20
_START_OF_A_LINE = b'{"source": "'
AddLine: TypeAlias = Callable[[Outcome], None]


@contextlib.contextmanager
def recording(path: str | os.PathLike[str] | None, job: str, unknown_files: Sequence[str] = ()) -> Iterator[AddLine]:
    """A function that adds an outcome to the record, if there is one. Earlier lines stay, as the files' history.

    The first line that it adds also names the `unknown_files`, if there are any.
    """
    if path is None:
        yield lambda outcome: None
        return
    needs_line_break = _check_existing(path)
    folder = Path(os.path.abspath(path)).parent
    with making_folders(folder), open(path, "ab", buffering=0) as file:

        def append(data: bytes) -> None:
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError as error:
                raise OSError(error.errno, error.strerror, os.fspath(path)) from None

        of_the_run = {"unknown_files": list(unknown_files)} if unknown_files else {}

        def add_line(outcome: Outcome) -> None:
            append(json.dumps(_line_for(outcome, job, folder) | of_the_run).encode() + b"\n")
            of_the_run.clear()

        if needs_line_break:
            append(b"\n")
        yield add_line


def _check_existing(path: str | os.PathLike[str]) -> bool:
    """Raises if the file is there and is no record. Returns whether a full disk has cut its last line short."""
    if not (os.path.isfile(path) and os.path.getsize(path)):
        return False
    with open(path, "rb") as file:
        first = file.readline(LONGEST_LINE)
        if _parse(first) is None and not _is_cut_line(first):
            raise OptionError(f"{printable(os.fspath(path))} exists and is not a JSON Lines record")
        file.seek(-1, os.SEEK_END)
        return file.read(1) != b"\n"


def _is_cut_line(text: bytes) -> bool:
    """Whether this is the start of a line of a record, and not a whole JSON value of another kind."""
    start = text.rstrip()
    if not (start.startswith(_START_OF_A_LINE) or (_START_OF_A_LINE.startswith(start) and len(start) > 1)):
        return False
    try:
        json.loads(start)
    except (ValueError, RecursionError):
        return True
    return False


def _line_for(outcome: Outcome, job: str, folder: Path) -> dict[str, Any]:
    """The line of the record for an outcome. `folder` is where the record lies."""
    line = outcome.as_dict() | {"output_path": None, "job": job, "record_folder": str(resolved(folder))}
    if outcome.output:
        output = Path(os.path.abspath(outcome.output))
        # Relative where it can be, so that a folder with its record in it can be moved, to another system too.
        line["output_path"] = output.relative_to(folder).as_posix() if output.is_relative_to(folder) else str(output)
        if outcome.written and not outcome.output_sha256:
            line["output_sha256"] = file_sha256(output)
    return line


class RecordedOutput(NamedTuple):
    """What a record says of the run that last wrote an output."""

    output_sha256: str
    sha256: str | None
    options: dict[str, Any] | None
    stamp: str | None


class Line(NamedTuple):
    """The keys of a line that are read again. Those that its release did not write are None."""

    source: str
    status: str
    source_path: str | None = None
    sha256: str | None = None
    extension_sha256: str | None = None
    output: str | None = None
    output_path: str | None = None
    output_sha256: str | None = None
    level: str | None = None
    message: str | None = None
    stamp: str | None = None
    job: str | None = None
    record_folder: str | None = None
    reason: str | None = None
    options: dict[str, Any] | None = None
    written: bool = False


def read_record(path: str | os.PathLike[str]) -> tuple[list[Line], list[str]]:
    """The line that counts for each output, and for each source that has none; and remarks on broken lines."""
    name, remarks = file_source(path).name, []
    by_output: dict[str, Line] = {}
    by_source: dict[str, Line] = {}
    with open(path, "rb") as file:
        for number, text in enumerate(iter(lambda: file.readline(LONGEST_LINE), b""), 1):
            line = _parse(text)
            if line is None and text.strip():
                if not text.startswith(b"{"):
                    raise PhotoCDError(f"{name} is not a record of a conversion: line {number} is not a JSON object")
                remarks.append(f"{name}: line {number} is cut short or broken, and is passed over")
            elif line is None or line.job == "verify-record":
                continue  # a check says how the files were, and not how they should be
            elif key := line.output_path or line.output:
                by_source.pop(line.source, None)
                old = by_output.pop(key, None) or by_output.pop(line.output or "", None)
                by_output[key] = line if line.written or old is None else _seen_again(old, line)
            elif line.job != "verify" or line.source not in by_source:
                by_source[line.source] = line
    if not (by_output or by_source):
        raise PhotoCDError(f"{name} is not a record of a conversion: it has no line for a picture")
    converted = {line.source for line in by_output.values()}
    alone = (line for line in by_source.values() if line.job != "verify" or line.source not in converted)
    # A run that met a changed output says no more than the check of that output will.
    checked = {(line.source_path, Reason.OUTPUT_CHANGED.value) for line in by_output.values()}
    return [*by_output.values(), *(line for line in alone if (line.source_path, line.reason) not in checked)], remarks


def recorded_outputs(path: str | os.PathLike[str]) -> dict[str, RecordedOutput]:
    """What an existing record says of the outputs that its runs wrote, by their absolute paths."""
    with contextlib.suppress(PhotoCDError, OSError):
        folder = os.path.dirname(os.path.abspath(path))
        return {
            os.path.normpath(os.path.join(folder, line.output_path)): RecordedOutput(
                line.output_sha256, line.sha256, line.options, line.stamp
            )
            for line in read_record(path)[0]
            if line.written and line.output_path and line.output_sha256
        }
    return {}


def _seen_again(old: Line, line: Line) -> Line:
    """The line that counts for an output, when a later run only looked at it.

    That run may know where the source is now, but it must not vouch for an output that has changed.
    """
    if old.sha256 == line.sha256 and line.source_path and not old.extension_sha256:
        written = old.written and bool(old.output_sha256)
        return line._replace(output_sha256=old.output_sha256 or line.output_sha256, written=written)
    return old


def _parse(text: bytes) -> Line | None:
    try:
        values: Any = json.loads(text.decode("utf-8-sig"))
        line = Line(values["source"], values["status"], *(values.get(key) for key in Line._fields[2:-1]))
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    is_valid = all(isinstance(value, str) for value in line[:2]) and all(isinstance(v, str | None) for v in line[:-2])
    written = bool(values.get("written", line.status != "skipped"))
    return line._replace(written=written) if is_valid and isinstance(line.options, dict | None) else None
