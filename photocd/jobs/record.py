"""The record of a conversion: a line of JSON for each outcome. Writing it, and checking files against it."""

import contextlib
import json
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import OptionError, PhotoCDError
from ..core.text import explain, printable
from ..disc.catalogue import Picker
from ..storage.byte_sources import file_source, image_and_path
from ..storage.files import making_folders
from ..storage.windows import long_path
from .outcome import Outcome
from .sources import open_sources
from .task import sha256

LONGEST_LINE = 16 << 20
_TEXT_KEYS = ("source_path", "sha256", "output", "output_path", "output_sha256", "message")


@contextlib.contextmanager
def recording(path: str | os.PathLike[str]) -> Iterator[Callable[[Outcome], None]]:
    """Lines are added, so that a run that is taken up again keeps the record of the first."""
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
        write(json.dumps(outcome.as_dict() | {"output_path": noted and str(noted)}).encode() + b"\n")

    with making_folders(folder), open(path, "ab", buffering=0) as file:
        write(pending)
        yield note


class Line(NamedTuple):
    source: str
    status: str
    source_path: str | None
    sha256: str | None
    output: str | None
    output_path: str | None
    output_sha256: str | None
    message: str | None


class Checked(NamedTuple):
    """`faults` say how the files differ from the record. `damage` is what the record itself reports."""

    source: str
    output: str | None
    faults: list[str]
    damage: str | None = None
    is_hashed: bool = True


def read_record(path: str | os.PathLike[str], on_remark: Callable[[str], None]) -> list[Line]:
    """The last word on each output, and on each source that has none."""
    name = file_source(path).name
    by_output: dict[str, Line] = {}
    by_source: dict[str, Line] = {}
    with open(path, "rb") as file:
        for number, text in enumerate(iter(lambda: file.readline(LONGEST_LINE), b""), 1):
            line, was_written = _parse(text)
            if line is None and text.strip():
                if not text.startswith(b"{"):
                    raise PhotoCDError(f"{name} is not a record of a conversion: line {number} is not a JSON object")
                on_remark(f"{name}: line {number} is cut short or broken, and is passed over")
            elif line and (key := line.output_path or line.output):
                by_source.pop(line.source, None)
                old = by_output.pop(key, None) or by_output.pop(line.output or "", None)
                by_output[key] = line if was_written or old is None else _seen_again(old, line)
            elif line:
                by_source[line.source] = line
    if not (by_output or by_source):
        raise PhotoCDError(f"{name} is not a record of a conversion: it has no line for a picture")
    return [*by_output.values(), *by_source.values()]


def _seen_again(old: Line, line: Line) -> Line:
    """A run that only looked must not vouch for a file that has changed since. It may know where the source is now."""
    if old.sha256 == line.sha256 and line.source_path:
        return line._replace(output_sha256=old.output_sha256 or line.output_sha256)
    return old


def _parse(text: bytes) -> tuple[Line | None, bool]:
    try:
        values: Any = json.loads(text.decode("utf-8-sig"))
        line = Line(values["source"], values["status"], *(values.get(key) for key in _TEXT_KEYS))
    except (ValueError, KeyError, TypeError, RecursionError):
        return None, False
    is_valid = all(isinstance(value, str) for value in line[:2]) and all(isinstance(v, str | None) for v in line)
    return line if is_valid else None, bool(values.get("written", line.status != "skipped"))


def check_record(path: str | os.PathLike[str], lines: list[Line]) -> Iterator[Checked]:
    folder, picker = Path(os.path.abspath(path)).parent, Picker()
    for line in sorted(lines, key=lambda line: line.source):
        try:
            yield _check(line, folder, picker)
        except (ValueError, UnicodeError):
            yield Checked(printable(line.source), None, ["the record has a path that no file could have"])


def _check(line: Line, folder: Path, picker: Picker) -> Checked:
    name, source = printable(line.source), _source(line, folder)
    if not (line.output or line.sha256):
        # It was in trouble as a whole, and may have been put right since.
        [now] = open_sources([source])
        errors = (str(picture.error) for picture in now.contents.pictures if now.contents.picked_from and picture.error)
        return Checked(name, None, [*now.troubles, *errors])
    faults = [] if line.output else [line.message or "it was not converted"]
    try:
        picked = picker.pick(source)
        if line.sha256 and sha256(picked[0].byte_source if picked else file_source(source)) != line.sha256:
            faults.append("the source has changed")
    except (PhotoCDError, OSError) as error:
        faults.append(f"the source cannot be read: {explain(error)}")
    output = _output(line.output, line.output_path, folder) if line.output else None
    faults += _output_faults(output, line.output_sha256) if output else []
    damage = (line.message or "the source was damaged") if line.status == "damaged" else None
    return Checked(
        name,
        str(output) if output else None,
        list(map(printable, faults)),
        damage,
        bool(line.output_sha256 or not output),
    )


def _source(line: Line, folder: Path) -> str:
    def is_there(text: str) -> bool:
        return bool(text and (image_and_path(text) or os.path.exists(long_path(text))))

    # Records before 0.3.0 have only the name, escaped, and relative to wherever the run was started.
    with warnings.catch_warnings(action="ignore"):  # of the backslashes in a path of Windows
        unescaped = line.source.encode("latin-1", "backslashreplace").decode("unicode_escape", "replace")
    names = dict.fromkeys([line.source, unescaped])
    guesses = (os.path.join(start, name) for start in (Path(), folder, *folder.parents) for name in names)
    return next(filter(is_there, [line.source_path or "", *guesses]), line.source_path or line.source)


def _output(given: str, from_record: str | None, folder: Path) -> Path:
    # A folder that was copied with its record is judged by its own files, not by the original's.
    if from_record:
        return folder / from_record
    guesses = [Path(start, given) for start in (Path(), folder, *folder.parents)]
    return next(filter(os.path.lexists, guesses), guesses[0])


def _output_faults(output: Path, digest: str | None) -> list[str]:
    from ..pictures.inspection import is_whole

    try:
        byte_source = file_source(output)
        if digest:
            return [] if sha256(byte_source) == digest else [f"the output {output} has changed"]
        return [] if is_whole(long_path(output)) else [f"the output {output} is empty, cut short or no picture"]
    except (PhotoCDError, OSError) as error:
        return [f"the output cannot be read: {explain(error)}"]
