"""Judges what a decoder does with a damaged file, against what it does with the same file when that is sound."""

import enum
import re
from pathlib import Path
from typing import NamedTuple

from ..core.levels import Level
from .cases.case import CaseRole
from .judging import Judge
from .manifest import ListedDamage, check_inputs
from .programs import Ending, Execution

_NUMBER = re.compile(r"\d[\d.,:]*")


class Response(enum.StrEnum):
    """What a decoder did with a damaged case. Only the first is a pass."""

    REPORTS = "reports it"
    SILENT = "silent"
    CRASHES = "crashes"
    HANGS = "hangs"
    NOT_JUDGED = "not judged"  # the decoder does not read the sound file either


class Behaviour(NamedTuple):
    """A run's exit status, and its lines without the paths and numbers that differ from run to run."""

    exit_status: int | None
    lines: frozenset[str]


class DamageResult(NamedTuple):
    case: ListedDamage
    response: Response
    execution: Execution | None = None


class DamageJudge:
    """Judges the damaged cases for the decoder of a Judge. Making it runs the decoder on the sound file."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._level = min(Level.X16_BASE, judge.decoder.max_level)
        self._usual: Behaviour | None = None
        if (twin := judge.kit.case_with(CaseRole.SOUND_TWIN)) and self._level in twin.expected:
            check_inputs(twin)
            execution, behaviour, has_output = self._run(twin.file)
            if has_output and execution.ending is Ending.EXITED:
                self._usual = behaviour

    def judge_case(self, case: ListedDamage) -> DamageResult:
        if self._usual is None:
            return DamageResult(case, Response.NOT_JUDGED)
        check_inputs(case)
        execution, behaviour, _ = self._run(case.file)
        if execution.ending is not Ending.EXITED:
            return DamageResult(
                case, Response.HANGS if execution.ending is Ending.HUNG else Response.CRASHES, execution
            )
        has_new_status = behaviour.exit_status not in (0, self._usual.exit_status)
        reports = has_new_status or bool(behaviour.lines - self._usual.lines)
        return DamageResult(case, Response.REPORTS if reports else Response.SILENT, execution)

    def _run(self, file: Path) -> tuple[Execution, Behaviour, bool]:
        """The run, its behaviour, and whether it wrote anything."""
        with self._judge.decoding(file, Level.X16_BASE, self._level) as (output, _, execution):
            has_output = output.is_file() and output.stat().st_size > 0
        names = (str(file), str(output), str(file.parent), str(output.parent), file.name, file.stem)
        paths = re.compile("|".join(map(re.escape, names)))
        lines = frozenset(
            _NUMBER.sub("0", re.sub(r"0x[0-9a-f]+", "0", paths.sub("", line))) for line in execution.lines
        )
        return execution, Behaviour(execution.exit_status, lines), has_output
