"""Scans the viewer's sources, and notices when they would give something else."""

import contextlib
import itertools
import os
import time
from collections.abc import Sequence

from ..disc.kinds import SOURCE_SUFFIXES
from ..jobs.sources import ScannedSource, scan_sources
from ..storage.files import file_state
from ..storage.names import folded
from .seen_discs import FileStates

_MOST_FOLDERS = 500  # of each source
_CLOCK_STEP = 50_000_000  # nanoseconds, by which a file's time may lag behind the clock


class Scan:
    """What some paths held at one moment."""

    def __init__(self, paths: Sequence[str]) -> None:
        self.paths, self._started = list(paths), time.time_ns()
        # Before the scan, so that whatever arrives during it is noticed.
        below = (folder for path in paths for folder, _, _ in itertools.islice(os.walk(path), _MOST_FOLDERS))
        self._names = {folder: _names_in(folder) for folder in below}
        self._states = {path: file_state(path) for path in paths if path not in self._names}
        self.sources: list[ScannedSource] = scan_sources(paths)
        failed = (failure.path for source in self.sources for failure in source.contents.failures)
        self._states |= {path: file_state(path) for path in failed if path}  # it may still be arriving
        self._is_settled = True

    def note_pictures(self, states: FileStates) -> None:
        """Takes the states of the pictures' files. One that has changed during the scan may have been read too soon."""
        during = range(self._started - _CLOCK_STEP, time.time_ns())
        self._is_settled = not any(state and state[-1] in during for state in (self._states | dict(states)).values())
        self._states |= states

    def is_current(self, paths: Sequence[str]) -> bool:
        """Whether a scan of these paths would give the same now. Saving edits or pictures does not change that."""
        return (
            self._is_settled
            and self.paths == list(paths)
            and all(file_state(path) == state for path, state in self._states.items())
            and all(_names_in(folder) == names for folder, names in self._names.items())
        )


def _names_in(folder: str) -> set[str] | None:
    """The names of the folders in a folder, and of the files that may be sources."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        return {entry.name for entry in entries if entry.is_dir() or folded(entry.name).endswith(SOURCE_SUFFIXES)}
    return None
