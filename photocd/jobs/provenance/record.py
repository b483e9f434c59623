"""The record of a job: a line of JSON for each outcome. Writing it, and reading it again."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ...core.errors import OptionError, PhotoCDError
from ...storage.byte_sources import file_source
from ...storage.files import making_folders
from ...storage.windows import resolved
from ..outcome import Outcome, Reason
from .checksums import file_sha256
from .unsealed import Recorded

LONGEST_LINE = 16 << 20
Note: TypeAlias = Callable[[Outcome], None]


@contextlib.contextmanager
def recording(path: str | os.PathLike[str], job: str) -> Iterator[Note]:
    """A function that adds a line. Earlier lines stay, so that the record is the history of its files."""
    pending = b""
    if os.path.isfile(path) and os.path.getsize(path):
        with open(path, "rb") as old:
            if old.read(1) != b"{":
                raise OptionError(f"{path} exists and is not a JSON Lines record")
            old.seek(-1, os.SEEK_END)
            pending = b"" if old.read(1) == b"\n" else b"\n"  # a full disk cut the last line short
    folder = Path(os.path.abspath(path)).parent

    def write(data: bytes) -> None:
        try:
            while data:
                data = data[file.write(data) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None

    def note(outcome: Outcome) -> None:
        # Relative where it can be, so that a folder with its record in it can be moved, to another system too.
        output = outcome.output and Path(os.path.abspath(outcome.output))
        noted = output.relative_to(folder).as_posix() if output and output.is_relative_to(folder) else output
        line = outcome.as_dict() | {
            "output_path": noted and str(noted),
            "job": job,
            "record_folder": str(resolved(folder)),
        }
        if output and outcome.written and not outcome.output_sha256:
            line["output_sha256"] = file_sha256(output)
        write(json.dumps(line).encode() + b"\n")

    with making_folders(folder), open(path, "ab", buffering=0) as file:
        write(pending)
        yield note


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
    """The last word on each output and on each source that has none; and remarks on lines that cannot be read."""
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


def recorded_outputs(path: str | os.PathLike[str]) -> dict[str, Recorded]:
    """What an existing record says of the outputs that its runs wrote, by their absolute paths."""
    with contextlib.suppress(PhotoCDError, OSError):
        folder = os.path.dirname(os.path.abspath(path))
        return {
            os.path.normpath(os.path.join(folder, line.output_path)): Recorded(
                line.output_sha256, line.sha256, line.options, line.stamp
            )
            for line in read_record(path)[0]
            if line.written and line.output_path and line.output_sha256
        }
    return {}


def _seen_again(old: Line, line: Line) -> Line:
    """A run that only looked must not vouch for a file that has changed since. It may know where the source is now."""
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
