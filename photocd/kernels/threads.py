"""Spreads a kernel's rows over threads. Each row is written by one thread, so the count changes nothing."""

import os
import threading
from collections.abc import Callable

from .. import kernels

_MOST_BY_DEFAULT = 8
_FEWEST_ROWS = 256  # a smaller share is done before another thread has started


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_threads() -> int:
    # bitarray holds the GIL, so more threads would only take turns.
    return min(usable_cores(), _MOST_BY_DEFAULT) if kernels.name() == "C" else 1


def split_rows(work: Callable[[int, int], object], rows: int, threads: int) -> None:
    """Call `work(first, last)` on shares that together cover `rows` rows."""
    shares = max(1, min(threads, rows // _FEWEST_ROWS))
    failures: list[BaseException] = []

    def do_share(index: int) -> None:
        try:
            work(rows * index // shares, rows * (index + 1) // shares)
        except BaseException as failure:
            failures.append(failure)

    helpers = [threading.Thread(target=do_share, args=(index,)) for index in range(1, shares)]
    for helper in helpers:
        helper.start()
    do_share(0)
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
