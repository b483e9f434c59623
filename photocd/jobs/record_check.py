"""Checks sources and outputs against a record, wherever they have been moved together."""

import enum
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePath, PureWindowsPath

from ..core.errors import PhotoCDError
from ..core.findings import Finding, FindingKind
from ..core.levels import Level
from ..core.text import explain, printable
from ..disc.catalogue import Picker
from ..disc.folders import find_extension
from ..disc.pictures import PictureRef
from ..pictures.layout import FileBytes, layout
from ..reader.decoder import open_picture
from ..storage.byte_sources import file_source, image_and_path
from ..storage.windows import long_path
from .engine.task import Result, Task
from .outcome import Outcome, Reason
from .provenance.checksums import extension_sha256, sha256
from .provenance.record import Line
from .provenance.stamp import State, find_mark, sealed_state
from .sources import scan_sources

_ESCAPE = re.compile(r"\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5}|[nrt])")


class _OutputChange(enum.Enum):
    """What has happened to an output, as the rest of a sentence that starts with its name."""

    TAGS = "has changed, but only in its tags; its picture is as it was"
    PICTURE = "has changed in its picture"
    UNKNOWN = "has changed"
    CUT_SHORT = "is empty or cut short"


_CHANGES = {State.TAGS_EDITED: _OutputChange.TAGS, State.PICTURE_CHANGED: _OutputChange.PICTURE}


@dataclass(frozen=True)
class CheckLine:
    """The work of checking one line. `folder` is where the record lies now."""

    line: Line
    folder: Path
    picker: Picker
    outputs_only: bool

    def __call__(self, task: Task, threads: int) -> Result:
        line = self.line
        outcome, reason = Outcome(printable(line.source), "sound"), Reason.NOT_AS_RECORDED
        try:
            source, output = self._source(), self._output()
            outcome = replace(outcome, source_path=source, output=output)
            if not (line.output or line.sha256):
                return Result(self._retried(outcome, source))
            findings = [] if self.outputs_only or not line.sha256 else list(self._source_faults(source))
            output_findings, only_tags = self._output_faults(output) if output else ([], False)
            if only_tags and not findings:
                reason = Reason.TAGS_EDITED
            findings += output_findings
        except (ValueError, UnicodeError):
            findings = [Finding(FindingKind.MISSING, "the record has a path that no file could have")]
        if findings:
            return Result(replace(outcome, status="failed", reason=reason, findings=tuple(findings)))
        if line.status in ("damaged", "failed"):
            detail = line.message or "the source was damaged"
            outcome = replace(outcome, status="damaged" if line.status == "damaged" else "failed", detail=detail)
        return Result(replace(outcome, reason=Reason.RECORDED_FAULT) if outcome.detail else outcome)

    def _retried(self, outcome: Outcome, source: str) -> Outcome:
        """The outcome for a source that was in trouble as a whole, from trying it again: it may have been put right."""
        [now] = scan_sources([source])
        errors = (str(picture.error) for picture in now.contents.pictures if now.contents.picked_from and picture.error)
        if troubles := [*now.troubles, *errors]:
            return replace(outcome, status="failed", reason=Reason.UNREADABLE, detail="; ".join(troubles))
        return outcome

    def _source_faults(self, source: str) -> Iterator[Finding]:
        line = self.line
        try:
            picked = self.picker.pick(source)
            ref = picked[0] if picked else PictureRef((), file_source(source), find_extension(source))
            if sha256(ref.byte_source) != line.sha256:
                yield Finding(FindingKind.CHANGED, "the source has changed", file=source)
            elif ref.extension is None and (line.extension_sha256 or line.level == Level.X64_BASE.value):
                yield Finding(FindingKind.MISSING, "the source has lost its 64Base extension", file=source)
            elif self._extension_differs(ref):
                yield Finding(FindingKind.CHANGED, "the source's 64Base extension has changed", file=source)
        except (PhotoCDError, OSError) as error:
            yield Finding(FindingKind.MISSING, printable(f"the source cannot be read: {explain(error)}"), file=source)

    def _extension_differs(self, ref: PictureRef) -> bool:
        if self.line.extension_sha256:
            return extension_sha256(ref.extension) != self.line.extension_sha256
        if ref.extension is None or self.line.status == "damaged" or self.line.level != Level.X64_BASE.value:
            return False
        with open_picture(ref) as pac:  # an earlier release kept no checksum of it, but found it sound
            return any(finding.level is Level.X64_BASE for finding in pac.verify(1))

    def _output_change(self, output: Path) -> _OutputChange | None:
        """What has happened to the output since it was recorded. Raises if it cannot be read."""
        byte_source = file_source(output)
        with open(long_path(output), "rb") as opened:
            file = FileBytes(opened)
            if not self.line.output_sha256:
                is_whole = len(file) and (layout(file) or not find_mark(file))
                return None if is_whole else _OutputChange.CUT_SHORT
            if sha256(byte_source) == self.line.output_sha256:
                return None
            return _CHANGES.get(sealed_state(file), _OutputChange.UNKNOWN)

    def _output_faults(self, output: Path) -> tuple[list[Finding], bool]:
        """The findings on the output, and whether no more than its tags has changed."""
        try:
            change = self._output_change(output)
        except (PhotoCDError, OSError) as error:
            cause = printable(f"the output cannot be read: {explain(error)}")
            return [Finding(FindingKind.MISSING, cause, file=str(output))], False
        if change is None:
            return [], False
        only_tags = change is _OutputChange.TAGS
        message = printable(f"the output {output} {change.value}")
        return [Finding(FindingKind.CHANGED, message, file=str(output), harmless=only_tags)], only_tags

    def _source(self) -> str:
        # Records before 0.3.0 have only the name, escaped, and relative to wherever the run was started.
        unescaped = _ESCAPE.sub(lambda escape: escape[0].encode().decode("unicode_escape"), self.line.source)
        return self._locate(self.line.source_path, *dict.fromkeys([self.line.source, unescaped]))

    def _output(self) -> Path | None:
        path = self.line.output_path
        # A folder that was copied with its record is judged by its own files, not by the original's.
        if path and not _pure(path).is_absolute():
            return self.folder / path
        return Path(self._locate(path, self.line.output)) if self.line.output else None

    def _locate(self, absolute: str | None, *names: str) -> str:
        """Where a file is now: beside the record as it was then, at its old path, or under the end of that path."""
        if absolute and (moved := self._moved(absolute)):
            return moved
        parts = _pure(absolute).parts if absolute and not self.line.record_folder else ()
        ends = [*names, *(os.path.join(*parts[start:]) for start in range(1, len(parts) - 1))]
        guesses = (os.path.join(start, end) for end in ends for start in (Path(), self.folder, *self.folder.parents))
        return next(filter(_is_there, [absolute or "", *guesses]), absolute or names[0])

    def _moved(self, absolute: str) -> str | None:
        """The path as it stood to the record, if the file or its folder there has come along."""
        if not self.line.record_folder:
            return None
        then, parts = _pure(self.line.record_folder).parts, _pure(absolute).parts
        shared = next((n for n, pair in enumerate(zip(then, parts, strict=False)) if pair[0] != pair[1]), len(then))
        if not 0 < shared < len(parts):
            return None
        root = os.path.normpath(os.path.join(os.path.realpath(self.folder), *[os.pardir] * (len(then) - shared)))
        is_moved = shared == len(then) or (shared > 1 and _is_there(os.path.join(root, parts[shared])))
        return os.path.join(root, *parts[shared:]) if is_moved else None


def _pure(path: str) -> PurePath:
    """A path as the system that wrote it meant it."""
    return PureWindowsPath(path) if PureWindowsPath(path).is_absolute() and path[0] != "/" else PurePath(path)


def _is_there(text: str) -> bool:
    return bool(text and (image_and_path(text) or os.path.lexists(long_path(text))))
