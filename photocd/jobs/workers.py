"""Spreads tasks over an executor."""

import queue
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future

from ..core.text import explain
from .making import Task
from .task import Result, failure, perform

_MOST_SUBMITTED = 256  # enough to keep a cluster busy, without a future for every picture of a collection


class Spread:
    """The results, in the order they finish."""

    def __init__(self, executor: Executor, tasks: Iterable[Task]) -> None:
        self._executor, self._waiting = executor, iter(tasks)
        self._pending: dict[Future[Result], Task] = {}
        self._finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()

    def __iter__(self) -> Iterator[Result]:
        while True:
            while len(self._pending) < _MOST_SUBMITTED and (task := next(self._waiting, None)):
                try:
                    future = self._executor.submit(perform, task)
                except BrokenExecutor as error:
                    yield _lost(task, error)
                else:
                    self._pending[future] = task
                    future.add_done_callback(self._finished.put)
            if not self._pending:
                return
            yield self._result(self._finished.get())

    def wind_down(self) -> list[Result]:
        """Starts no more. Waits for those under way, since their outputs will be there."""
        under_way = [future for future in list(self._pending) if not future.cancel()]
        return [self._result(future) for future in under_way]

    def _result(self, future: Future[Result]) -> Result:
        try:
            result = future.result()
        except Exception as error:
            result = _lost(self._pending[future], error)
        del self._pending[future]
        return result


def _lost(task: Task, error: BaseException) -> Result:
    return Result(failure(task, f"{task.ref.name}: its worker failed: {explain(error)}"))
