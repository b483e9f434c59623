"""Runs a plan on any executor, and keeps the record."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from .._errors import OptionError
from .._levels import Level
from .._text import explain
from .._ycc import ToneLike
from ..kernels.threads import default_threads, usable_cores
from .plan import Plan, make_plan
from .task import Outcome, Task, perform

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_SUBMITTED = 256  # enough to keep a cluster busy, without a future for every picture of a collection


def convert(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    level: Level | str | None = None,
    tone: ToneLike = "auto",
    depth: int | None = None,
    quality: int | None = None,
    exposure: float = 0.0,
    balance: Sequence[float] | None = None,
    overwrite: bool = False,
    record: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
) -> list[Outcome]:
    """Do what `photocd convert` does, and return an Outcome for each picture, in the order they finished.

    Only a bad option raises. Damage is concealed and reported in the outcomes.

    record: a JSON Lines file to which each outcome is added.
    executor: any concurrent.futures.Executor whose workers see the same files; by default `jobs` threads.
    on_outcome: called with each outcome as it arrives.
    """
    plan = make_plan(
        [sources] if isinstance(sources, str | os.PathLike) else list(sources),
        output,
        format,
        level=None if level is None else Level(level),
        tone=tone,
        depth=depth,
        quality=quality,
        exposure=exposure,
        balance=balance,
        overwrite=overwrite,
        hashed=record is not None,
    )
    pool = _thread_pool if executor is None else lambda _: contextlib.nullcontext(executor)
    outcomes = []
    with contextlib.closing(run(plan, jobs, pool, record, always_pool=executor is not None)) as arriving:
        for outcome in arriving:
            outcomes.append(outcome)
            if on_outcome:
                on_outcome(outcome)
    return outcomes


def _thread_pool(workers: int) -> contextlib.AbstractContextManager[Executor]:
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(workers)


def run(
    plan: Plan,
    jobs: int | None,
    pool: Callable[[int], contextlib.AbstractContextManager[Executor]],
    record: str | os.PathLike[str] | None,
    *,
    always_pool: bool = False,
) -> Generator[Outcome]:
    if jobs is not None and jobs < 1:
        raise OptionError(f"jobs is {jobs}; expected 1 or more")
    workers = min(jobs or usable_cores(), len(plan.tasks))
    with contextlib.ExitStack() as stack:
        note = stack.enter_context(_recording(record))
        if workers > 1 or always_pool:
            done = _on_executor(stack.enter_context(pool(workers)), plan.tasks)
        else:
            done = (perform(task, jobs or default_threads()) for task in plan.tasks)
        for outcome in itertools.chain(plan.settled, stack.enter_context(contextlib.closing(done))):
            note(outcome)
            yield outcome


def _on_executor(executor: Executor, tasks: Iterable[Task]) -> Generator[Outcome]:
    import queue
    from concurrent.futures import BrokenExecutor, Future

    def lost(task: Task, error: BaseException) -> Outcome:
        return Outcome(task.place.name, "failed", message=f"{task.place.name}: its worker failed: {explain(error)}")

    pending: dict[Future[Outcome], Task] = {}
    finished: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    waiting = iter(tasks)
    try:
        while True:
            while len(pending) < _MOST_SUBMITTED and (task := next(waiting, None)):
                try:
                    future = executor.submit(perform, task)
                except BrokenExecutor as error:
                    yield lost(task, error)
                else:
                    pending[future] = task
                    future.add_done_callback(finished.put)
            if not pending:
                return
            future = finished.get()
            task = pending.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = lost(task, error)
            yield outcome
    finally:
        for future in pending:
            future.cancel()


@contextlib.contextmanager
def _recording(path: str | os.PathLike[str] | None) -> Iterator[Callable[[Outcome], object]]:
    """Lines are added, so that a run that is taken up again keeps the record of the first."""
    if path is None:
        yield lambda outcome: None
        return
    import json

    last = b"\n"
    if os.path.isfile(path) and os.path.getsize(path):
        with open(path, "rb") as file:
            if file.read(1) != b"{":
                raise OptionError(f"{path} exists and is not a JSON Lines record")
            file.seek(-1, os.SEEK_END)
            last = file.read(1)
    os.makedirs(os.path.dirname(os.path.abspath(path)), exist_ok=True)
    with open(path, "a", encoding="ascii", buffering=1) as lines:
        if last != b"\n":
            lines.write("\n")  # a full disk cut the last line short
        yield lambda outcome: lines.write(json.dumps(outcome.as_dict()) + "\n")
