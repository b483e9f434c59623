"""Bounds the server's memory, by how much work is done at once."""

import contextlib
import ctypes
import platform
import threading
import time

_AT_A_TIME = 2
_M_ARENA_MAX = -8


class WorkLimiter:
    """The slots for work. Looking at a picture takes `one`; saving a picture needs most memory, and takes all."""

    def __init__(self) -> None:
        self.one = threading.Semaphore(_AT_A_TIME)
        if platform.libc_ver()[0] == "glibc":  # it would keep what each thread frees for that thread alone
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)

    def take_all(self, until_closed: contextlib.ExitStack) -> None:
        time.sleep(0.002)  # so that whoever waits for one goes first
        for _ in range(_AT_A_TIME):
            until_closed.enter_context(self.one)
