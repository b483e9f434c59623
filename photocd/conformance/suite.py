"""Runs the cases of a kit on one decoder, in parallel, and gathers the results in the kit's order."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError
from ..core.text import printable
from ..kernels.threads import usable_cores
from .cases.case import CaseRole
from .judging import CaseResult, DecoderUnderTest, Judge
from .manifest import Kit
from .programs import Runner
from .responses import DamageJudge, DamageResult

_ROLES_FOR_COLOUR = (CaseRole.TONE, CaseRole.COLOUR, CaseRole.CHROMA)


class SuiteOptions(NamedTuple):
    """How the cases are run. `names` picks some of them, and `fail_fast` stops at the first required one to fail."""

    names: Sequence[str] = ()
    fail_fast: bool = False
    keep: Path | None = None
    jobs: int | None = None
    timeout: float | None = None


class SuiteResult(NamedTuple):
    """`judges_chroma_edges` is false for a decoder whose pictures could be judged only where chroma is flat."""

    kit: Kit
    decoder: DecoderUnderTest
    cases: list[CaseResult]
    damaged: list[DamageResult]
    judges_chroma_edges: bool

    @property
    def passed(self) -> bool:
        return not any(result.case.required and result.failure for result in self.cases)


def select(kit: Kit, decoder: DecoderUnderTest, names: Sequence[str]) -> Kit:
    """The kit with only the named cases, or with all if none is named, in the order in which to report them."""
    known = {case.name for case in kit.cases} | {case.name for case in kit.damaged}
    if unknown := [name for name in names if name not in known]:
        folder = printable(str(kit.folder))
        raise OptionError(f"the kit has no case {unknown[0]!r}; `photocd conformance {folder}` lists the cases")
    cases = [case for case in kit.cases if not names or case.name in names]
    damaged = [case for case in kit.damaged if (not names or case.name in names) and case.needs <= decoder.max_level]
    if not damaged and not any(map(decoder.levels_to_ask, cases)):
        raise OptionError(f"no case is left to judge at {decoder.max_level} or below")
    if not decoder.writes_planes:  # wrong colours spoil every picture, so they are the simplest fault
        cases.sort(key=lambda case: case.role not in _ROLES_FOR_COLOUR)
    return Kit(kit.folder, cases, damaged)


def run_suite(
    kit: Kit, decoder: DecoderUnderTest, options: SuiteOptions, on_case: Callable[[], object] = lambda: None
) -> SuiteResult:
    """`on_case` is called after each case."""
    chosen = select(kit, decoder, options.names)
    cases: list[CaseResult] = []
    damaged: list[DamageResult] = []
    pool = ThreadPoolExecutor(options.jobs or usable_cores())
    with pool, Runner(options.timeout) as runner:  # the runner ends first, so that the pool waits for no decoder
        try:
            judge = Judge(kit, decoder, runner, options.keep)
            judge.calibrate()
            for result in pool.map(judge.judge_case, chosen.cases):
                cases.append(result)
                on_case()
                if options.fail_fast and result.case.required and result.failure:
                    break
            else:
                for response in pool.map(DamageJudge(judge).judge_case, chosen.damaged) if chosen.damaged else ():
                    damaged.append(response)
                    on_case()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    return SuiteResult(kit, decoder, cases, damaged, decoder.writes_planes or judge.rendering.doubles_chroma)
