"""Runs a plan on any executor, and keeps the record."""

from __future__ import annotations

import contextlib
import datetime
import itertools
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from ..core.errors import OptionError
from ..core.levels import Level, LevelLike
from ..core.options import Options, takes_options
from ..core.text import counted, printable
from ..kernels.threads import default_threads, usable_cores
from ..storage.byte_sources import Packed
from ..storage.files import sweep
from ..storage.locks import claiming
from .outcome import Outcome
from .plan import Plan, make_plan
from .request import Request
from .task import Result, perform

if TYPE_CHECKING:
    from concurrent.futures import Executor


@takes_options
def convert(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    level: LevelLike | None = None,
    depth: int | None = None,
    quality: int | None = None,
    hdr: bool = False,
    name: str | None = None,
    date: str | int | datetime.date | None = None,
    edits: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    update: bool = False,
    record: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
    **options: Unpack[Options],
) -> list[Outcome]:
    """Do what `photocd convert` does, and return an Outcome for each picture, in the order they finished.

    Only a bad option raises. Damage is concealed and reported in the outcomes.

    hdr: write gain-map JPEGs, which keep the light above white.
    name: a template for the outputs' names, with {disc}, {number}, {name} and {date}.
    date: when the roll was taken, as a year, month or day ("1994-07"), or "scan".
    edits: a file of corrections from `photocd view`, which take the place of the options picture by picture.
    update: make again those outputs whose source or options have changed.
    record: a JSON Lines file to which each outcome is added.
    executor: any concurrent.futures.Executor whose workers see the same files; by default `jobs` threads.
    on_outcome: called with each outcome as it arrives.
    """
    chosen = None if level is None else Level(level)
    hashed = record is not None
    request = Request(options, chosen, depth, quality, hdr, overwrite, hashed, update, name, date).with_edits(edits)
    plan = make_plan([sources] if isinstance(sources, str | os.PathLike) else list(sources), output, format, request)
    outcomes: list[Outcome] = []

    def collect(outcome: Outcome) -> None:
        outcomes.append(outcome)
        if on_outcome:
            on_outcome(outcome)

    run(plan, jobs, record, collect, executor)
    return outcomes


def run(
    plan: Plan,
    jobs: int | None,
    record: str | os.PathLike[str] | None,
    on_outcome: Callable[[Outcome], object],
    executor: Executor | None = None,
    processes: bool = False,
) -> None:
    """Without an executor, the workers are our own: threads, or else `processes`."""
    if jobs is not None and jobs < 1:
        raise OptionError(f"jobs is {jobs}; expected 1 or more")
    with contextlib.ExitStack() as stack:
        keep = stack.enter_context(_recording(record))

        def deliver(outcome: Outcome) -> None:
            keep(outcome)
            on_outcome(outcome)

        for outcome in plan.settled:
            deliver(outcome)
        targets = [task.absolute for task in plan.tasks]
        if targets and (contested := stack.enter_context(claiming(plan.folder, targets))):
            name = printable(str(plan.folder))
            message = (
                f"{name}: another run is writing {counted(contested, 'output')} of the same name, so nothing is done"
            )
            # Not for the record: the other run may be keeping the same one, and its lines are the true ones.
            on_outcome(Outcome(name, "failed", message=f"{message}; give each run a folder of its own, or use --name"))
        elif targets:
            sweep(targets)
            _work(*_start(stack, plan, jobs, executor, processes), len(targets), keep, deliver)


def _recording(path: str | os.PathLike[str] | None) -> contextlib.AbstractContextManager[Callable[[Outcome], None]]:
    if path is None:
        return contextlib.nullcontext(lambda outcome: None)
    from .record import recording

    return recording(path)


def _start(
    stack: contextlib.ExitStack, plan: Plan, jobs: int | None, executor: Executor | None, processes: bool
) -> tuple[Iterable[Result], Callable[[], list[Result]]]:
    """The results as they come, and a way to stop that gives those still under way."""
    workers = min(jobs or usable_cores(), len(plan.tasks))
    if workers == 1 and not executor:
        return (perform(task, jobs or default_threads()) for task in plan.tasks), list
    from .pool import own_pool
    from .workers import Spread

    # Threads share what has been inflated of a zipped disc image, where each process would start again.
    origins = itertools.chain.from_iterable(task.ref.byte_source.origins() for task in plan.tasks)
    processes = processes and not any(isinstance(origin, Packed) and origin.is_costly for origin in origins)
    spread = Spread(executor or stack.enter_context(own_pool(workers, processes=processes)), plan.tasks)
    return spread, spread.wind_down


def _work(
    results: Iterable[Result],
    wind_down: Callable[[], list[Result]],
    left: int,
    keep: Callable[[Outcome], None],
    deliver: Callable[[Outcome], None],
) -> None:
    try:
        for outcome, stops_the_run in results:
            if stops_the_run:
                others = [result.outcome for result in wind_down() if not result.stops_the_run]
                for other in others:
                    deliver(other)
                rest = f"; stopped, with {counted(left - len(others), 'picture')} not converted" if left > 1 else ""
                return deliver(replace(outcome, message=f"{outcome.message}{rest}"))
            left -= 1
            deliver(outcome)
    except BaseException:
        for result in wind_down():
            with contextlib.suppress(OSError):
                keep(result.outcome)
        raise
