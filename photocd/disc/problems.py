"""What can be wrong with a source as a whole, as data, and the words for each kind."""

import enum
from collections.abc import Mapping
from typing import NamedTuple

from ..core.text import printable


class ProblemKind(enum.Enum):
    """A kind of problem. Its value is its sentence, whose fields are the problem's `name` and its `facts`."""

    BROKEN_STREAM = "{name} is cut short or broken after {size:,} bytes ({cause}); fetch it again"
    BROKEN_ARCHIVE = "{name} is cut short or broken ({cause})"
    ARCHIVE_CHECKSUM = "{name} fails its archive's checksum, so any of its pictures may be wrong"
    MISSING_PART = "{name} is one part of several, and {parts} must lie beside it"
    MAYBE_MISSING_PART = "{name} is one part of several, and the next after those that are there would be {part}"
    MISSING_TRACK = "{name} names {track!r}, which is not in its folder"
    RIP_ENDS_EARLY = "{name} is a partial rip: it ends before the end of {files}"
    RIP_STARTS_LATE = "{name} is a partial rip: it lacks an earlier recording session, or all or part of {files}"
    SHIFTED_DIRECTORY = (
        "{name}: the directory is {sectors} off, so part of the rip is {how}; "
        "that one shift explains the names of {pictures} found by signature"
    )
    UNREADABLE_FOLDERS = "{name}: part of the directory is unreadable ({folders})"
    FOUND_BY_SIGNATURE = "{name}: {pictures} found by signature, since {cause}; {lost} cannot be traced"
    UNCLAIMED_EXTENSION = (
        "{name} is a 64Base extension that no picture claims; its picture gives only 16Base until it lies in "
        "IMAGES beside IPE, under the name of the extension's folder"
    )
    FEWER_THAN_COUNTED = "{name}: {file} counts {counted}, but {found} found; the copy may lack a recording session"


class Problem(NamedTuple):
    """One problem of the file or folder `name`. `str(problem)` is a line for a person."""

    kind: ProblemKind
    name: str
    facts: Mapping[str, object] = {}

    def __str__(self) -> str:
        return printable(self.kind.value.format(name=self.name, **self.facts))
