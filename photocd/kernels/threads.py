"""Spreads work over threads. Each row is written by one thread, so their number changes nothing."""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .. import kernels

_MOST_BY_DEFAULT = 8
_FEWEST_ROWS = 256  # for each thread; fewer are done before another thread has started
_ROW_STEP = 64  # so that the turned rows of two shares have no cache line in common
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_threads() -> int:
    # bitarray holds the GIL, so more threads would only take turns.
    return min(usable_cores(), _MOST_BY_DEFAULT) if kernels.name() == "C" else 1


def _start_threads(work: Callable[[], object], count: int) -> list[threading.Thread]:
    """Starts so many threads, or as many of them as the system allows."""
    started = []
    with contextlib.suppress(RuntimeError, MemoryError):
        for _ in range(count):
            thread = threading.Thread(target=work)
            thread.start()
            started.append(thread)
    return started


def can_start_threads(count: int) -> bool:
    """Whether so many more threads can run at once. Under a limit on memory or on processes, they may not."""
    release = threading.Event()
    started = _start_threads(release.wait, count)
    release.set()
    for thread in started:
        thread.join()
    return len(started) == count


def parallel_map(work: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    """The results of the work on every item, in order.

    The calling thread does the first item. Each later item goes to whichever of the threads is free first.
    """
    results: list[Any] = [None] * len(items)
    failures: list[BaseException] = []
    waiting = deque(range(1, len(items)))

    def do(index: int) -> None:
        try:
            results[index] = work(items[index])
        except BaseException as failure:
            failures.append(failure)
            waiting.clear()

    def do_those_waiting() -> None:
        while True:
            try:
                index = waiting.popleft()
            except IndexError:
                return
            do(index)

    helpers = _start_threads(do_those_waiting, min(threads, len(items)) - 1)
    if items:
        do(0)
    do_those_waiting()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
    return results


def shares(rows: int, threads: int, fineness: int = 1) -> list[range]:
    """Ranges that together cover `rows` rows, for so many threads.

    With a `fineness` above 1 the shares shrink, down to that part of an even one. That costs more calls, but
    cores are seldom equally fast or equally busy.
    """
    threads = max(1, min(threads, rows // _FEWEST_ROWS))
    smallest = rows // (threads * fineness) if threads > 1 else rows
    found, first = [], 0
    while first < rows:
        size = max((rows - first) // (threads + 1), smallest)
        last = min(rows, first + -(-size // _ROW_STEP) * _ROW_STEP)
        found.append(range(first, last))
        first = last
    return found


def split_rows(work: Callable[[int, int], object], rows: int, threads: int, fineness: int = 1) -> None:
    """Calls `work(first, last)` on each share of the rows."""
    parallel_map(lambda share: work(share.start, share.stop), shares(rows, threads, fineness), threads)
