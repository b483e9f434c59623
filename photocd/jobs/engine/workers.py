"""Maps tasks over workers, a bounded number at a time, in a way that can be stopped without losing a result."""

import contextlib
import queue
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import NamedTuple, TypeAlias

from ...core.errors import OptionError
from ...core.text import explain
from ...kernels.threads import can_start_threads, default_threads, usable_cores
from ..outcome import Reason
from .pool import own_pool
from .task import Result, Task

#: Does a task with so many threads. It gives None if the run has been asked to stop.
Work: TypeAlias = Callable[[Task, int], Result | None]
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


class Results:
    """The results of tasks that are done one by one, in this thread, as they are asked for."""

    def __init__(self, work: Work, tasks: Sequence[Task], threads: int) -> None:
        self._work, self._waiting, self._threads = work, deque(tasks), threads

    def __iter__(self) -> Iterator[Result]:
        while self._waiting:
            if result := self._work(self._waiting.popleft(), self._threads):
                yield result

    def stop(self) -> None:
        """Starts no more tasks. Iterating then gives only the results of those that were under way."""
        self._waiting.clear()


class _PooledResults(Results):
    """The results of tasks on an executor, of which at most `window` are submitted at a time.

    renew: gives a fresh executor after a crash, if the executor is ours to replace.
    ask_to_stop: makes the tasks that are submitted return at once, and says whether it could.
    """

    def __init__(
        self,
        work: Work,
        tasks: Sequence[Task],
        executor: Executor,
        *,
        window: int,
        in_order: bool,
        renew: Callable[[], Executor] | None,
        ask_to_stop: Callable[[], bool],
    ) -> None:
        super().__init__(work, tasks, 1)
        self._executor, self._window, self._in_order = executor, window, in_order
        self._renew, self._ask_to_stop = renew, ask_to_stop
        self._pending: dict[Future[Result | None], Task] = {}
        self._finished: queue.SimpleQueue[Future[Result | None]] = queue.SimpleQueue()
        self._suspects = 0  # tasks that a crash took along, and that now run one at a time

    def __iter__(self) -> Iterator[Result]:
        while self._waiting or self._pending:
            while self._waiting and len(self._pending) < (1 if self._suspects else self._window):
                self._submit(self._waiting.popleft())
            future = next(iter(self._pending)) if self._in_order else self._finished.get()
            if future in self._pending and (result := self._take_result(future)):
                yield result

    def _submit(self, task: Task) -> None:
        try:
            future = self._executor.submit(self._work, task, 1)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self._pending[future] = task
        if not self._in_order:
            future.add_done_callback(self._finished.put)

    def _take_result(self, future: Future[Result | None]) -> Result | None:
        try:
            result = None if future.cancelled() else future.result()
        except Exception as error:
            if isinstance(error, BrokenExecutor) and self._renew:
                self._executor = self._renew()
                if len(self._pending) > 1:  # any of them may be to blame
                    self._suspects = len(self._pending)
                    self._waiting.extendleft(reversed(self._pending.values()))
                    self._pending.clear()
                    return None
            result = Result(self._pending[future].outcome("failed", Reason.WORKER_FAILED, detail=explain(error)))
        del self._pending[future]
        self._suspects = max(0, self._suspects - 1)
        return result

    def stop(self) -> None:
        super().stop()
        self._renew, self._in_order = None, True  # an interruption may have cost the queue a future
        # Some executors, Dask's for one, say that a task is cancelled while it runs on and writes its file.
        if not self._ask_to_stop():
            for future in self._pending:
                future.cancel()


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
    with contextlib.ExitStack() as pools:

        def renew() -> Executor:
            return pools.enter_context(own_pool(count, processes=processes))

        results = _PooledResults(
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
