"""Makes a pool of worker threads or processes.

This module imports little, so that a spawned process soon gets to ignore Ctrl-C.
"""

import os
import signal
import sys
import threading
from concurrent.futures import Executor, ThreadPoolExecutor

_MOST_PROCESSES_ON_WINDOWS = 61


def own_pool(workers: int, *, processes: bool) -> Executor:
    """Worker processes leave Ctrl-C to their parent, and never outlive it."""
    if not processes:
        return ThreadPoolExecutor(workers)
    from concurrent.futures import ProcessPoolExecutor  # noqa: PLC0415 - not in photocd.html

    if sys.platform == "win32":
        workers = min(workers, _MOST_PROCESSES_ON_WINDOWS)
    return ProcessPoolExecutor(workers, initializer=_follow_parent)


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    import multiprocessing  # noqa: PLC0415 - not in photocd.html

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
