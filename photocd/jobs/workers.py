"""Spreads tasks over an executor."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

from ..core.text import explain
from .task import Outcome, Task, perform

_MOST_SUBMITTED = 256  # enough to keep a cluster busy, without a future for every picture of a collection


def on_executor(executor: Executor, tasks: Iterable[Task]) -> Generator[Outcome]:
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


def own_pool(workers: int, *, processes: bool) -> Executor:
    """Worker processes leave Ctrl-C to their parent, and never outlive it."""
    return ProcessPoolExecutor(workers, initializer=_follow_parent) if processes else ThreadPoolExecutor(workers)


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
