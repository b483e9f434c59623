"""The results of a run's tasks, which can be stopped without losing a result."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from .task import Result, Task

#: Does a task with so many threads. It gives None if the run has been asked to stop.
Work: TypeAlias = Callable[[Task, int], Result | None]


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
