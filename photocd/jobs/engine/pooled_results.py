"""Does tasks on an executor, a bounded number at a time, and goes on after a worker has crashed."""

import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future

from ...core.text import explain
from ..outcome import Reason
from .results import Results, Work
from .task import Result, Task


class PooledResults(Results):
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
