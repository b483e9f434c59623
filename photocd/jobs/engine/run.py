"""Runs a plan. This is the one loop behind every job."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...core.errors import OptionError
from ...core.text import counted, printable
from ...storage.files import Inputs, remove_leftovers
from ...storage.locks import Claim, claiming
from ..messages import with_message
from ..outcome import Outcome, Reason
from ..provenance.record import AddLine, recording
from .plan import Plan
from .task import Result, Task, perform, result_or_failure
from .workers import Workers, bounded_map


class Engine(NamedTuple):
    """Runs plans with these workers, and adds each outcome to the record if there is one."""

    workers: Workers
    record: str | os.PathLike[str] | None = None

    def collect(self, plan: Plan, on_outcome: Callable[[Outcome], object] | None) -> list[Outcome]:
        """Runs a plan to its end, and returns all its outcomes."""
        return collect_outcomes(self.run(plan), on_outcome)

    def survey(self, tasks: Sequence[Task]) -> list[Result]:
        """The results, in order, of tasks that only read. A job may need such a pass before it can make its plan."""
        self.workers.validate()
        with bounded_map(perform, tasks, self.workers, in_order=True) as results:
            return list(results)

    def run(self, plan: Plan) -> Generator[Outcome, None, None]:
        """Each outcome as it arrives. Closing the generator stops the run, once the work under way is recorded."""
        self.workers.validate()
        self._guard_inputs(plan)
        with contextlib.ExitStack() as stack:
            claim, obstacle = _lock_outputs(plan, stack)
            if plan.prepare and obstacle:
                yield with_message(obstacle)  # the record lies among the outputs that could not be locked
                return
            if plan.prepare:
                plan.prepare()
                self._guard_inputs(plan)
            record = self.record if plan.is_recorded else None
            publish = _Publisher(plan, stack.enter_context(recording(record, plan.job, plan.unknown_files)))
            yield from map(publish, plan.settled)
            if obstacle:
                yield publish(obstacle)
            elif plan.tasks or plan.prepare:
                remove_leftovers(plan.targets())
                stack.enter_context(plan.resources)
                yield from self._do_tasks(plan, claim, publish)

    def _guard_inputs(self, plan: Plan) -> None:
        """Fails each task that would replace an input. Raises if the record or a shared target is an input."""
        inputs = Inputs([*plan.inputs, *(file for task in plan.tasks for file in task.files())])
        for target in plan.shared_targets:
            inputs.refuse(target)
        if self.record is not None:
            inputs.refuse(self.record)
            if os.path.abspath(self.record) in plan.targets():
                raise OptionError(f"{printable(os.fspath(self.record))} cannot be both an output and the record")
        allowed = []
        for task in plan.tasks:
            if task.absolute_target and task.absolute_target in inputs:
                plan.settled.append(task.outcome("failed", Reason.OUTPUT_IS_INPUT))
            else:
                allowed.append(task)
        plan.tasks = allowed

    def _do_tasks(self, plan: Plan, claim: Claim, publish: _Publisher) -> Iterator[Outcome]:
        work = functools.partial(perform, with_checksums=self.record is not None, stop_file=claim.stop_file)
        undone, fatal = len(plan.tasks), None
        with bounded_map(work, plan.tasks, self.workers, claim.ask_to_stop, in_order=plan.in_order) as results:
            try:
                for result in results:
                    if plan.commit:
                        result = result_or_failure(result.outcome.source, functools.partial(plan.commit, result))
                    if result.stops_the_run:
                        fatal = fatal or result.outcome
                        results.stop()
                    else:
                        undone -= 1
                        yield from map(publish, (result.outcome, *result.further_outcomes))
            except BaseException:
                results.stop()
                if not plan.commit:  # the tasks under way write their own files, so the record must have them
                    for result in results:
                        with contextlib.suppress(OSError):
                            publish(result.outcome)
                raise
        if fatal:
            yield publish(fatal, undone if len(plan.tasks) > 1 else 0)
        else:
            yield from map(publish, _finish(plan))


def collect_outcomes(
    outcomes: Generator[Outcome, None, None], on_outcome: Callable[[Outcome], object] | None
) -> list[Outcome]:
    """All the outcomes of a run. The run is stopped if `on_outcome` raises."""
    collected = []
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            collected.append(outcome)
            if on_outcome:
                on_outcome(outcome)
    return collected


def _lock_outputs(plan: Plan, stack: contextlib.ExitStack) -> tuple[Claim, Outcome | None]:
    """Claims the outputs for as long as the stack is open. If that fails, the outcome says why."""
    if plan.folder is None or not (plan.tasks or plan.prepare):
        return Claim(), None
    name = printable(str(plan.folder))
    try:
        claim = stack.enter_context(claiming(plan.folder, plan.targets()))
    except OSError as error:
        detail = f"the folder {name} cannot be made: {error.strerror}"
        return Claim(), Outcome(name, "failed", reason=Reason.CANNOT_WRITE, detail=detail, target=plan.folder)
    if claim.contested:
        return claim, Outcome(name, "failed", reason=Reason.LOCKED, detail=counted(claim.contested, "output"))
    return claim, None


def _finish(plan: Plan) -> list[Outcome]:
    """The outcomes of the plan's last step, or its failure."""
    name = printable(str(plan.folder))
    result = result_or_failure(name, lambda: Result(Outcome(name, "sound"), product=plan.finish()))
    return [result.outcome] if result.product is None else list(result.product)


class _Publisher:
    """Gives each outcome its message, and adds it to the record. The first outcome also gets the plan's remarks."""

    def __init__(self, plan: Plan, add_line: AddLine) -> None:
        self._remarks, self._add_line = tuple(plan.remarks), add_line

    def __call__(self, outcome: Outcome, undone: int = 0) -> Outcome:
        """`undone` counts the pictures that are left, if this outcome has stopped the run."""
        outcome = with_message(replace(outcome, remarks=(*self._remarks, *outcome.remarks)), undone)
        self._remarks = ()
        if outcome.reason is not Reason.LOCKED:  # the other run may keep the same record, with the true lines
            self._add_line(outcome)
        return outcome
