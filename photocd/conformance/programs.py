"""Runs the program that is being judged, whatever it does: it may hang, crash, or print without end."""

from __future__ import annotations

import contextlib
import enum
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError
from ..core.levels import LEVELS, Level

LONGEST_RUN = 120  # seconds
_SHORTEST_LIMIT = 15  # seconds
_PATIENCE = 30  # times the slowest like run that has ended
_KEPT_OF_OUTPUT = 16 << 10  # bytes
_PLACEHOLDER = re.compile(r"\{(input|output|level|number|lowres)\}")
#: A shell passes on SIGILL, SIGABRT, SIGBUS, SIGFPE, SIGKILL and SIGSEGV as these.
_SIGNALS_THROUGH_A_SHELL = (132, 134, 135, 136, 137, 139)
_FIRST_WINDOWS_EXCEPTION = 0xC0000000


class Command(NamedTuple):
    """A command line whose words may have the placeholders {input}, {output}, {level}, {number} and {lowres}."""

    words: tuple[str, ...]
    text: str

    @classmethod
    def parse(cls, text: str) -> Command:
        try:
            words = shlex.split(text.replace("\\", "\\\\") if sys.platform == "win32" else text)
        except ValueError as error:
            raise OptionError(f"the command cannot be read: {error}") from None
        if not words:
            raise OptionError("the command is empty")
        return cls(tuple(words), text)

    @property
    def placeholders(self) -> set[str]:
        return {name for word in self.words for name in _PLACEHOLDER.findall(word)}

    @property
    def names_the_level(self) -> bool:
        return bool(self.placeholders & {"level", "number"})

    def fill(self, source: Path, output: Path, level: Level) -> list[str]:
        number = LEVELS.index(level) + 1
        lowres = max(0, LEVELS.index(Level.X16_BASE) + 1 - number)
        values = {"input": source, "output": output, "level": level, "number": number, "lowres": lowres}
        return [_PLACEHOLDER.sub(lambda found: str(values[found[1]]), word) for word in self.words]


def as_typed(words: Sequence[str]) -> str:
    """A command as it is typed into this system's shell."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


class Ending(enum.Enum):
    EXITED = "exited"
    CRASHED = "crashed"
    HUNG = "hung"
    NOT_STARTED = "not started"


class Execution(NamedTuple):
    """One run of a program. `lines` are the last that it printed, on either stream."""

    ending: Ending
    exit_status: int | None
    lines: tuple[str, ...]
    seconds: float

    @property
    def failure(self) -> str | None:
        """Why the run counts for nothing, whatever it wrote."""
        return {
            Ending.CRASHED: "crashes",
            Ending.HUNG: f"no end in {self.seconds:.0f} s",
            Ending.NOT_STARTED: "cannot be started",
        }.get(self.ending)


class Runner(contextlib.AbstractContextManager["Runner"]):
    """Runs programs for several threads, and kills those that still run when it is closed.

    Without a `timeout`, a run has two minutes at first. Once a like run has ended, a hang is noticed sooner.
    """

    def __init__(self, timeout: float | None = None) -> None:
        self._timeout = timeout
        self._slowest: dict[Hashable, float] = {}
        self._running: set[subprocess.Popen[bytes]] = set()
        self._is_closed = False

    def __exit__(self, *exception: object) -> None:
        self._is_closed = True
        for process in list(self._running):
            _kill(process)

    def run(self, words: list[str], kind: Hashable) -> Execution:
        """Runs a command. Runs of one `kind` are expected to take a like time."""
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            return Execution(Ending.NOT_STARTED, None, (f"{words[0]}: {error.strerror}",), 0)
        self._running.add(process)
        try:
            printed, has_hung = _follow(process, 0 if self._is_closed else self._time_limit(kind))
        finally:
            self._running.discard(process)
        seconds, status = time.perf_counter() - start, process.returncode
        lines = tuple(line for line in printed.decode(errors="replace").splitlines() if line.strip())
        if has_hung:
            return Execution(Ending.HUNG, None, lines, seconds)
        if status == 0:
            self._slowest[kind] = max(seconds, self._slowest.get(kind, 0))
        has_crashed = status < 0 or status in _SIGNALS_THROUGH_A_SHELL or status >= _FIRST_WINDOWS_EXCEPTION
        return Execution(Ending.CRASHED if has_crashed else Ending.EXITED, status, lines, seconds)

    def _time_limit(self, kind: Hashable) -> float:
        if self._timeout:
            return self._timeout
        if kind not in self._slowest:
            return LONGEST_RUN
        return min(LONGEST_RUN, max(_SHORTEST_LIMIT, _PATIENCE * self._slowest[kind]))


def _follow(process: subprocess.Popen[bytes], limit: float) -> tuple[bytes, bool]:
    """Waits for a process. Returns the end of what it printed, and whether it was killed at the time limit."""
    expired = threading.Event()

    def expire() -> None:
        expired.set()
        _kill(process)

    timer, printed = threading.Timer(limit, expire), b""
    timer.start()
    with process:
        assert process.stdout
        try:
            while chunk := os.read(process.stdout.fileno(), 1 << 16):
                printed = (printed + chunk)[-_KEPT_OF_OUTPUT:]
            process.wait()
        except BaseException:
            _kill(process)
            raise
        finally:
            timer.cancel()
    return printed, expired.is_set()


def _kill(process: subprocess.Popen[bytes]) -> None:
    """Kills a process with those that it has started, since a command is often a shell around the real program."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/f", "/t", "/pid", str(process.pid)], capture_output=True, check=False)
        else:
            os.killpg(process.pid, signal.SIGKILL)
