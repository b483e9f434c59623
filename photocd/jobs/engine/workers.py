"""Chooses who does a run's tasks: this thread, a pool of our own, or the caller's executor."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ...core.errors import OptionError
from ...kernels.threads import can_start_threads, default_threads, usable_cores
from .results import Results, Work
from .task import Task

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_SUBMITTED = 256  # enough to keep a cluster busy, without a future for every picture of a collection
_THREADS_OF_A_PROCESS_POOL = 2  # with which it feeds its workers and watches them


class Workers(NamedTuple):
    """Who does the tasks: the caller's `executor`, or else `jobs` threads or `processes`, by default one a core."""

    jobs: int | None = None
    executor: Executor | None = None
    processes: bool = False

    def validate(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise OptionError(f"jobs is {self.jobs}; expected 1 or more")


@contextlib.contextmanager
def bounded_map(
    work: Work,
    tasks: Sequence[Task],
    workers: Workers,
    ask_to_stop: Callable[[], bool] = lambda: False,
    in_order: bool = False,
) -> Iterator[Results]:
    """The results of the work on each task. `ask_to_stop` makes submitted tasks return at once, if it can."""
    count = min(workers.jobs or usable_cores(), len(tasks))
    # Threads share what has been unpacked of an archive, where each process would start again.
    processes = workers.processes and not any(_is_in_a_costly_archive(task) for task in tasks)
    threads_needed = _THREADS_OF_A_PROCESS_POOL if processes else count
    # A pool that fails to start a thread can hang, so with too little memory for threads this one does all the work.
    if not workers.executor and (count <= 1 or not can_start_threads(threads_needed)):
        yield Results(work, tasks, workers.jobs or default_threads())
        return
    from .pool import own_pool  # noqa: PLC0415 - only for batches
    from .pooled_results import PooledResults  # noqa: PLC0415 - only for batches

    with contextlib.ExitStack() as pools:

        def renew() -> Executor:
            return pools.enter_context(own_pool(count, processes=processes))

        results = PooledResults(
            work,
            tasks,
            workers.executor or renew(),
            window=_MOST_SUBMITTED if workers.executor else 3 * count,
            in_order=in_order,
            renew=None if workers.executor else renew,
            ask_to_stop=ask_to_stop,
        )
        try:
            yield results
        except BaseException:
            results.stop()
            raise


def _is_in_a_costly_archive(task: Task) -> bool:
    return not isinstance(task.source, str) and task.source.is_costly
