"""A bounded map of tasks over workers, which can be stopped without losing sight of the work under way."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..core.text import explain
from ..kernels.threads import default_threads, usable_cores
from .outcome import Reason
from .task import Result, Task

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Work = Callable[[Task, int], Result | None]
_MOST_SUBMITTED = 256  # enough to keep a cluster busy, without a future for every picture of a collection


class Workers(NamedTuple):
    """The caller's `executor`, or else `jobs` threads or `processes` of our own; by default one for each core."""

    jobs: int | None = None
    executor: Executor | None = None
    processes: bool = False


class Results:
    """The results of tasks that are done one by one in this thread."""

    def __init__(self, work: Work, tasks: Sequence[Task], threads: int) -> None:
        self._work, self._waiting, self._threads = work, deque(tasks), threads

    def __iter__(self) -> Iterator[Result]:
        while self._waiting:
            if result := self._work(self._waiting.popleft(), self._threads):
                yield result

    def stop(self) -> None:
        """Starts no more. Iterating then gives only the results that were under way."""
        self._waiting.clear()


class _PooledResults(Results):
    """The results of tasks on an executor. `renew` gives a fresh one, if it is ours to replace."""

    def __init__(self, work: Work, tasks: Sequence[Task], executor: Executor, window: int, in_order: bool) -> None:
        import queue

        super().__init__(work, tasks, 1)
        self._executor, self._window, self._in_order = executor, window, in_order
        self._pending: dict[Future[Result | None], Task] = {}
        self._finished: queue.SimpleQueue[Future[Result | None]] = queue.SimpleQueue()
        self.renew: Callable[[], Executor] | None = None
        self.ask_to_stop: Callable[[], bool] = bool
        self._alone = 0  # tasks that a crash took along, and that now run one at a time

    def __iter__(self) -> Iterator[Result]:
        from concurrent.futures import BrokenExecutor, Future

        while self._waiting or self._pending:
            while self._waiting and len(self._pending) < (1 if self._alone else self._window):
                try:
                    future = self._executor.submit(self._work, task := self._waiting.popleft(), 1)
                except BrokenExecutor as error:
                    (future := Future()).set_exception(error)
                self._pending[future] = task
                if not self._in_order:
                    future.add_done_callback(self._finished.put)
            future = next(iter(self._pending)) if self._in_order else self._finished.get()
            if future in self._pending and (result := self._result(future)):
                yield result

    def _result(self, future: Future[Result | None]) -> Result | None:
        from concurrent.futures import BrokenExecutor

        try:
            result = None if future.cancelled() else future.result()
        except Exception as error:
            if isinstance(error, BrokenExecutor) and self.renew:
                self._executor = self.renew()
                if len(self._pending) > 1:  # any of them may be to blame
                    self._alone = len(self._pending)
                    self._waiting.extendleft(reversed(self._pending.values()))
                    self._pending.clear()
                    return None
            result = Result(self._pending[future].outcome("failed", Reason.WORKER_FAILED, detail=explain(error)))
        del self._pending[future]
        self._alone = max(0, self._alone - 1)
        return result

    def stop(self) -> None:
        super().stop()
        self.renew, self._in_order = None, True  # an interruption may have cost the queue a future
        # Some executors, Dask's for one, say that a task is cancelled while it runs on and writes its file.
        if not self.ask_to_stop():
            for future in self._pending:
                future.cancel()


@contextlib.contextmanager
def bounded_map(
    work: Work, tasks: Sequence[Task], workers: Workers, ask_to_stop: Callable[[], bool] = bool, in_order: bool = False
) -> Iterator[Results]:
    """`ask_to_stop` makes the tasks that are submitted return at once, and says whether it could."""
    count = min(workers.jobs or usable_cores(), len(tasks))
    if count <= 1 and not workers.executor:
        yield Results(work, tasks, workers.jobs or default_threads())
        return
    from .pool import own_pool

    # Threads share what has been unpacked of an archive, where each process would start again.
    processes = workers.processes and not any(not isinstance(t.source, str) and t.source.is_costly for t in tasks)
    with contextlib.ExitStack() as pools:

        def renew() -> Executor:
            return pools.enter_context(own_pool(count, processes=processes))

        window = _MOST_SUBMITTED if workers.executor else 3 * count
        results = _PooledResults(work, tasks, workers.executor or renew(), window, in_order)
        results.renew, results.ask_to_stop = None if workers.executor else renew, ask_to_stop
        try:
            yield results
        except BaseException:
            results.stop()
            raise
