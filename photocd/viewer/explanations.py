"""Says what is wrong with a source or a picture, and what to do about it, in words for someone with a disc.

The library's own messages are for the command line. None is shown or rewritten here; the words follow from the data.
"""

import os
from typing import NamedTuple

from ..core.errors import LimitError, NotImagePacError, PhotoCDError, UnsupportedError
from ..core.findings import Finding, FindingKind
from ..core.levels import title
from ..core.text import abridged, counted, printable, runs
from ..disc.kinds import Role, identify
from ..disc.pictures import UNKNOWN
from ..disc.problems import ProblemKind
from ..jobs.sources import ScannedSource
from ..storage.byte_sources import Reader, file_source
from ..storage.names import folded

IF_SCRATCHED = "If the disc is scratched, clean it, try another drive, or copy it to this computer and open the copy."
DISC_GONE = "The disc cannot be read any more. Put it back, or put its file back where it was."
_WHAT_TO_CHOOSE = "Choose the disc itself, a folder with .PCD files, or a copy of a disc, such as an .iso file."
_FETCH_AGAIN = "Download or copy the file again."
_COPY_AGAIN = "Copy the disc again, if you can with another drive."
_ORDINARY_PICTURES = (".JPG", ".JPEG", ".PNG", ".TIF", ".TIFF", ".GIF", ".BMP", ".HEIC", ".WEBP")
_PACKED = (Role.ARCHIVE, Role.PACKED_DISC, Role.STREAM, Role.UNREAD)
_BROKEN = "{name} is damaged or incomplete, so pictures may be missing or wrong. " + _FETCH_AGAIN
_PART_MISSING = "{name} is one of several parts, and another is missing. Put all the parts in one folder."
_INCOMPLETE = "{name} is only part of a disc, so pictures may be missing. " + _COPY_AGAIN
_CONTENTS_LOST = "The list of what is on {name} is damaged, so pictures may be missing or lack their numbers. "
_PROBLEMS = {
    **dict.fromkeys((ProblemKind.BROKEN_STREAM, ProblemKind.BROKEN_ARCHIVE, ProblemKind.ARCHIVE_CHECKSUM), _BROKEN),
    **dict.fromkeys((ProblemKind.MISSING_PART, ProblemKind.MAYBE_MISSING_PART), _PART_MISSING),
    **dict.fromkeys((ProblemKind.RIP_ENDS_EARLY, ProblemKind.RIP_STARTS_LATE), _INCOMPLETE),
    ProblemKind.FEWER_THAN_COUNTED: _INCOMPLETE,
    ProblemKind.MISSING_TRACK: "{name} needs the file {track}, so pictures may be missing. Put both in one folder.",
    ProblemKind.UNCLAIMED_EXTENSION: "{name} holds the finest detail of a picture that is missing or has been renamed. "
    "Give that picture its first name again.",
}
_FINDINGS = {
    FindingKind.BLANK: "the drive could not read it, or it is blank",
    FindingKind.FOREIGN: "it holds something else",
    FindingKind.MISSING: "it is missing",
    FindingKind.REPEATED: "it is there twice",
    FindingKind.TRUNCATED: "the file ends too soon",
    FindingKind.HEADER: "the notes on the film and the scan are damaged",
}


class Explanation(NamedTuple):
    """Why there is nothing to see. The `headline` has no full stop."""

    headline: str
    advice: str

    def __str__(self) -> str:
        return f"{self.headline}. {self.advice}"


NO_DISC = Explanation("Put a Photo CD in the drive", "Or open a copy that is on this computer.")


def explain_emptiness(source: ScannedSource) -> Explanation:
    """Why a source gives no picture."""
    contents, name = source.contents, _name_of(source.path)
    if not os.path.lexists(source.path):
        return Explanation(f"{printable(source.path)} cannot be found", "Check how it is spelt, or put the disc in.")
    if contents.error:
        return _explain_file(name, source.path)
    if contents.failures:
        return _explain_file(_name_of(contents.failures[0].name), contents.failures[0].path)
    others = [folded(other) for names in contents.passed_over.values() for other in names]
    if not others:
        return Explanation(f"{name} is empty", _WHAT_TO_CHOOSE)
    if any(other.endswith(_ORDINARY_PICTURES) for other in others):
        advice = f"Those open in any photo program, and need no rescuing. {_WHAT_TO_CHOOSE}"
        return Explanation(f"{name} holds ordinary pictures, and none from a Photo CD", advice)
    return Explanation(f"{name} holds no Photo CD pictures", _WHAT_TO_CHOOSE)


def troubles_of(source: ScannedSource) -> list[str]:
    """A line for each reason why some pictures of a source may not be on show."""
    contents = source.contents
    lines = [str(explain_emptiness(source))] if source.failure else []
    lines += [str(_explain_file(_name_of(failure.name), failure.path)) for failure in contents.failures]
    for problem in contents.problems:
        words = _PROBLEMS.get(problem.kind, _CONTENTS_LOST + IF_SCRATCHED)
        lines.append(printable(words.format(name=_name_of(problem.name), **problem.facts)))
    if unknown := [_name_of(name) for name in contents.passed_over.get(UNKNOWN, ())]:
        names = abridged(unknown, 5, ", ")
        lines.append(f"No picture was found in {names}. If that is a packed copy of a disc, unpack it first.")
    return list(dict.fromkeys(lines))


def explain_unreadable(error: BaseException) -> str:
    """Why a picture cannot be shown, and what to do."""
    if isinstance(error, PermissionError):
        return "You are not allowed to read this file. Ask its owner for a copy."
    if isinstance(error, UnsupportedError | LimitError):
        return "This is a rare kind of Photo CD picture, which photocd cannot read. Keep the disc."
    if isinstance(error, NotImagePacError):
        return f"This file holds no Photo CD picture, or has lost its start. {IF_SCRATCHED}"
    return f"Too much of this file is lost. {IF_SCRATCHED}"


def describe_finding(finding: Finding) -> str:
    """Where a piece of damage lies and of what kind it is, for the page's details."""
    places = [title(finding.level)] if finding.level else []
    places += [counted(len(finding.rows), "row")] if finding.rows else []
    if finding.sectors:
        spans = [f"{run.start} to {run[-1]}" if len(run) > 1 else str(run.start) for run in runs(finding.sectors)]
        places.append(f"{'sectors' if len(finding.sectors) > 1 else 'sector'} {abridged(spans, 5, ', ')}")
    what = _FINDINGS.get(finding.kind, "it is damaged") + (", which costs no pixel" if finding.harmless else "")
    return f"{', '.join(places) or 'The file'}: {what}"


def _name_of(path: str) -> str:
    """The last part of a path, which may run on into an archive."""
    if path == os.curdir:
        return "What you chose"
    name = os.path.basename(path.rstrip("/" + os.sep))
    return printable((name if os.path.lexists(path) else name.rpartition(":")[2]) or path)


def _explain_file(name: str, path: str | None) -> Explanation:
    """Why a file or folder could not be searched, by what it is."""
    if not (path and os.path.lexists(path)):  # it lies in an archive or on a disc image
        return Explanation(f"{name} cannot be opened", "Unpack the file that it is in, and open it by itself.")
    if not os.access(path, os.R_OK):
        return Explanation(f"You are not allowed to read {name}", "Ask its owner for a copy.")
    try:
        with Reader(file_source(path)) as reader:
            role = identify(reader)[0].role
    except (PhotoCDError, OSError):
        return Explanation(f"{name} cannot be read", IF_SCRATCHED)
    if role is Role.DESCRIPTOR or folded(name).endswith(".CUE"):
        advice = "The pictures are in a larger file, such as a .bin. Put both in one folder, and choose that folder."
        return Explanation(f"{name} only describes a disc", advice)
    if role in _PACKED:
        advice = "Unpack it with another program, and open what comes out. If that fails too, get the file again."
        return Explanation(f"{name} cannot be unpacked here", advice)
    if role in (Role.IMAGE, Role.PICTURE, Role.OVERVIEW):
        advice = f"If it was made from another file, open that file. {_COPY_AGAIN}"
        return Explanation(f"No Photo CD picture can be read from {name}", advice)
    if folded(name).endswith(_ORDINARY_PICTURES):
        return Explanation(f"{name} is an ordinary picture", f"It opens in any photo program. {_WHAT_TO_CHOOSE}")
    return Explanation(f"{name} is not a Photo CD", _WHAT_TO_CHOOSE)
