"""Judges the file that already has an output's name."""

import json
from typing import NamedTuple

from ...core.findings import summary
from ...core.levels import Level
from ...core.options import CHECKED_DEFAULTS
from ...core.text import abridged
from ...pictures.layout import FileBytes
from ..outcome import Reason
from .legacy_outputs import Renderable, judge_legacy_output
from .record import RecordedOutput
from .stamp import Stamp, State, find_mark, find_stamp, sealed_state

#: The output is of this picture, but converting it now would give a better or another file.
STALE = (Reason.OTHER_OPTIONS, Reason.OTHER_SCAN_DATA, Reason.WORSE_COPY, Reason.OTHER_COPY)


class ExistingOutput(NamedTuple):
    """A file that has an output's name: how it stands to this conversion, what has happened to it, and its stamp."""

    reason: Reason
    state: State = State.UNKNOWN
    stamp: Stamp | None = None
    detail: str | None = None


def judge_existing(file: FileBytes, new: Renderable, recorded: RecordedOutput | None) -> ExistingOutput:
    old, mark = find_stamp(file), find_mark(file)
    if old and _is_another_picture(old, new, mark):
        return ExistingOutput(Reason.OTHER_PICTURE)
    if old and old.digests:
        state = sealed_state(file)
    else:
        old, state = judge_legacy_output(file, old, new, recorded)
    if old is None and state is State.UNKNOWN:
        return ExistingOutput(Reason.OTHER_PICTURE if mark not in (None, new.mark) else Reason.OUTPUT_UNKNOWN)
    if old and _is_another_picture(old, new, mark):
        return ExistingOutput(Reason.OTHER_PICTURE)
    if old is None or state is State.PICTURE_CHANGED:
        return ExistingOutput(Reason.OUTPUT_CHANGED, state)
    reason, detail = _compare(old, new)
    return ExistingOutput(reason, state, old, detail)


def _is_another_picture(old: Stamp, new: Renderable, mark: str | None) -> bool:
    is_same = old.is_of_the_same_picture(new.stamp)
    return mark != new.mark if is_same is None else not is_same


def _compare(old: Stamp, conversion: Renderable) -> tuple[Reason, str | None]:
    new, findings = conversion.stamp, conversion.findings
    at_one_level = old.level == new.level
    is_other_copy = at_one_level and old.planes != new.planes
    has_fewer_levels = conversion.takes_largest_level and Level(new.level) < Level(old.level)
    if has_fewer_levels or (is_other_copy and new.concealed > old.concealed):
        return Reason.BETTER_COPY, f"is damaged ({summary(findings)})" if findings else "has fewer levels"
    if old.concealed and (not new.concealed or is_other_copy):
        return Reason.WORSE_COPY, None
    if is_other_copy:
        return Reason.OTHER_COPY, None
    # An option that the stamp does not name came later, and was at its default.
    was = CHECKED_DEFAULTS | old.options
    changes = [
        f"{name} {_shown(was.get(name))}, not {_shown(value)}"
        for name, value in new.options.items()
        if (was.get(name) or None) != (value or None)
    ]
    if changes:
        return Reason.OTHER_OPTIONS, abridged(changes, 3, "; ")
    return Reason.OTHER_SCAN_DATA if old.header != new.header and not findings else Reason.UP_TO_DATE, None


def _shown(value: object) -> str:
    return "none" if value is None else json.dumps(value).strip('"')[:40]
