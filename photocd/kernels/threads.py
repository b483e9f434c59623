"""Spreads work over threads. Each row is written by one thread, so their number changes nothing."""

import os
import threading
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


def side_by_side(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """The jobs' results. The first runs in this thread, and each other in its own; a pool costs more to import."""
    results: list[Any] = [None] * len(jobs)
    failures: list[BaseException] = []

    def do(index: int) -> None:
        try:
            results[index] = jobs[index]()
        except BaseException as failure:
            failures.append(failure)

    helpers = [threading.Thread(target=do, args=(index,)) for index in range(1, len(jobs))]
    for helper in helpers:
        helper.start()
    do(0)
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
    return results


def each(work: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    """`work` on every item, with the results in order. Each item goes to the thread that is free."""
    results: list[Any] = [None] * len(items)
    waiting = enumerate(items)  # which hands each item to one thread only

    def take_turns() -> None:
        for index, item in waiting:
            results[index] = work(item)

    side_by_side([take_turns] * max(1, min(threads, len(items))))
    return results


def split_rows(work: Callable[[int, int], object], rows: int, threads: int, fineness: int = 1) -> None:
    """Call `work(first, last)` on shares that together cover `rows` rows.

    With a `fineness` above 1 the shares shrink, down to that part of an even one. That costs more calls, but
    cores are seldom equally fast or equally busy.
    """
    threads = max(1, min(threads, rows // _FEWEST_ROWS))
    smallest = rows // (threads * fineness) if threads > 1 else rows
    shares = []
    first = 0
    while first < rows:
        size = max((rows - first) // (threads + 1), smallest)
        last = min(rows, first + -(-size // _ROW_STEP) * _ROW_STEP)
        shares.append((first, last))
        first = last
    each(lambda share: work(*share), shares, threads)
