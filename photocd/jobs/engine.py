"""The one loop behind every job: it guards inputs, locks outputs, runs the workers, stops, and keeps the record."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..core.errors import OptionError
from ..core.text import counted, explain, printable
from ..storage.files import Inputs, sweep
from ..storage.locks import Claim, claiming
from ..storage.page_cache import drop_from_cache
from .messages import with_message
from .outcome import Outcome, Reason
from .sources import Opened
from .task import Result, Task, attempt, perform
from .workers import Workers, bounded_map

if TYPE_CHECKING:
    from .provenance.record import Note


@dataclass(eq=False, repr=False)
class Plan:
    """What a job is to do. `job` names it in the record.

    `settled` are the outcomes that are known before any work. Every target lies below `folder`, and `shared_targets`
    are those that belong to no one task. `inputs` are the files that must not be replaced, beside the tasks' own.
    `commit` takes each result in the caller's thread, in the tasks' order if `in_order`. `finish` follows the last,
    and `resources` are held from the first task until then.
    """

    job: str
    folder: Path | None = None
    tasks: list[Task] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    shared_targets: list[Path] = field(default_factory=list)
    in_order: bool = False
    commit: Callable[[Result], Result] | None = None
    finish: Callable[[], list[Outcome]] = list
    resources: contextlib.AbstractContextManager[object] = field(default_factory=contextlib.nullcontext)

    @property
    def total(self) -> int:
        """About how many outcomes there will be."""
        return len(self.tasks) + len(self.settled)


def plan_for(job: str, opened: list[Opened]) -> Plan:
    """A plan without tasks, which has all that there is to say of the sources themselves."""
    settled = [outcome for source in opened for outcome in (*source.problems(), *source.failures())]
    remarks = [remark for source in opened for remark in source.remarks]
    return Plan(job, settled=settled, remarks=remarks, inputs=[source.path for source in opened])


class Run(NamedTuple):
    """How a plan is run."""

    workers: Workers
    record: str | os.PathLike[str] | None = None

    def collect(self, plan: Plan, on_outcome: Callable[[Outcome], object] | None) -> list[Outcome]:
        """Runs the plan to its end."""
        return collected(self.outcomes(plan), on_outcome)

    def outcomes(self, plan: Plan) -> Generator[Outcome, None, None]:
        """Each outcome as it arrives. Closing the generator stops the run, once the work under way is recorded."""
        if self.workers.jobs is not None and self.workers.jobs < 1:
            raise OptionError(f"jobs is {self.workers.jobs}; expected 1 or more")
        tasks, refused = _guarded(plan)
        remarks = list(plan.remarks)
        with _recording(self.record, plan.job) as note:

            def publish(outcome: Outcome) -> Outcome:
                outcome = with_message(replace(outcome, remarks=(*remarks, *outcome.remarks)))
                remarks.clear()
                if outcome.reason is not Reason.LOCKED:  # the other run may keep the same record, with the true lines
                    note(outcome)
                if outcome.written and outcome.output and len(tasks) > 1:  # or a batch would fill the memory
                    drop_from_cache(outcome.output)
                return outcome

            yield from map(publish, [*plan.settled, *refused])
            if tasks:
                yield from self._locked(plan, tasks, publish)

    def _locked(self, plan: Plan, tasks: list[Task], publish: Callable[[Outcome], Outcome]) -> Iterator[Outcome]:
        targets = [*(task.absolute for task in tasks if task.absolute), *map(os.path.abspath, plan.shared_targets)]
        name = printable(str(plan.folder))
        with contextlib.ExitStack() as stack:
            try:
                claim = stack.enter_context(claiming(plan.folder, targets)) if plan.folder else Claim()
            except OSError as error:
                detail = f"the folder {name} cannot be made: {explain(OSError(error.errno, error.strerror))}"
                yield publish(Outcome(name, "failed", reason=Reason.CANNOT_WRITE, detail=detail, target=plan.folder))
                return
            if claim.contested:
                yield publish(Outcome(name, "failed", reason=Reason.LOCKED, detail=counted(claim.contested, "output")))
                return
            sweep(targets)
            stack.enter_context(plan.resources)
            yield from self._work(plan, tasks, claim, publish)

    def _work(
        self, plan: Plan, tasks: list[Task], claim: Claim, publish: Callable[[Outcome], Outcome]
    ) -> Iterator[Outcome]:
        work = functools.partial(perform, hashed=self.record is not None, stop_file=claim.stop_file)
        left, fatal = len(tasks), None
        with bounded_map(work, tasks, self.workers, claim.ask_to_stop, in_order=plan.in_order) as results:
            try:
                for result in results:
                    if plan.commit:
                        result = attempt(result.outcome.source, functools.partial(plan.commit, result))
                    if result.outcome.reason is Reason.CANNOT_WRITE:  # the next picture would only meet it again
                        fatal = fatal or result.outcome
                        results.stop()
                    else:
                        left -= 1
                        yield from map(publish, (result.outcome, *result.also))
            except BaseException:
                results.stop()
                for result in () if plan.commit else results:  # their files are there already
                    with contextlib.suppress(OSError):
                        publish(result.outcome)
                raise
        if fatal:
            rest = f"; stopped, with {counted(left, 'picture')} not converted" if len(tasks) > 1 else ""
            yield publish(replace(fatal, detail=f"{fatal.detail}{rest}"))
        else:
            failure, finished, _ = attempt(str(plan.folder), lambda: Result(Outcome("", "sound"), plan.finish()))
            yield from map(publish, [failure] if finished is None else finished)


def collected(
    outcomes: Generator[Outcome, None, None], on_outcome: Callable[[Outcome], object] | None
) -> list[Outcome]:
    """All the outcomes of a run, which is stopped if `on_outcome` raises."""
    found = []
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            found.append(outcome)
            if on_outcome:
                on_outcome(outcome)
    return found


def _guarded(plan: Plan) -> tuple[list[Task], list[Outcome]]:
    """The tasks that would replace no input, and a failure for each of the others."""
    inputs = Inputs([*plan.inputs, *(file for task in plan.tasks for file in task.files())])
    for target in plan.shared_targets:
        inputs.refuse(target)
    allowed, refused = [], []
    for task in plan.tasks:
        if task.absolute and task.absolute in inputs:
            refused.append(task.outcome("failed", Reason.OUTPUT_IS_INPUT))
        else:
            allowed.append(task)
    return allowed, refused


def _recording(path: str | os.PathLike[str] | None, job: str) -> contextlib.AbstractContextManager[Note]:
    if path is None:
        return contextlib.nullcontext(lambda outcome: None)
    from .provenance.record import recording

    return recording(path, job)
