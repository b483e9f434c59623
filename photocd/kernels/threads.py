"""Spreads work over threads. Each row is written by one thread, so their number changes nothing."""

import _thread
import itertools
import os
from collections.abc import Callable, Iterable, Sequence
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


def each(work: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    """`work` on every item, with the results in order. This thread takes the first, and a free one each other."""
    results: list[Any] = [None] * len(items)
    failures: list[BaseException] = []
    waiting = enumerate(items)  # which hands each item to one thread only

    def take_turns(own: Iterable[tuple[int, _Item]], done: Callable[[], object]) -> None:
        try:
            for index, item in itertools.chain(own, waiting):
                results[index] = work(item)
        except BaseException as failure:
            failures.append(failure)
        done()

    first, helpers = list(itertools.islice(waiting, 1)), [_thread.allocate_lock() for _ in items[1:threads]]
    for running in helpers:
        running.acquire()
        # A `threading.Thread` would wait here until an idle core had woken up, and a pool is slow to import.
        _thread.start_new_thread(take_turns, ((), running.release))
    take_turns(first, bool)
    for running in helpers:
        running.acquire()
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
    each(lambda share: work(share.start, share.stop), shares(rows, threads, fineness), threads)
