"""What the viewer has open and where it saves, while discs come and go."""

import contextlib
import os
import threading
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import OptionError
from ..disc.kinds import SOURCE_SUFFIXES
from ..jobs.sources import ScannedSource, scan_sources
from ..storage.files import file_state
from ..storage.names import folded
from .album import Album
from .limiter import WorkLimiter
from .locations import mounted_discs


class Session:
    """The open album and the folder to save in. With no `sources`, it shows whichever discs are mounted."""

    def __init__(self, sources: Sequence[str], scanned: list[ScannedSource], folder: Path) -> None:
        self.folder, self._sources, self._lock = folder, sources, threading.Lock()
        self.album = Album(scanned, WorkLimiter())
        self._seen = self._state_of_sources()

    def refreshed(self) -> Album:
        """The album as the sources are now."""
        with self._lock:
            is_empty = bool(self._sources) and not self.album.pictures
            if is_empty or self._seen != self._state_of_sources() or not self.album.is_as_found():
                self._show(scan_sources(self._sources or mounted_discs()))
            return self.album

    def open(self, path: str) -> None:
        """Shows another source. Nothing changes if it has no picture."""
        [source] = scan_sources([path])
        if not source.contents.pictures:
            raise OptionError(f"No Photo CD picture was found there. {source.failure or ''}")
        with self._lock:
            self._sources = [path]
            self._show([source])

    def _show(self, scanned: list[ScannedSource]) -> None:
        if (album := Album(scanned, self.album.limiter)).key != self.album.key:
            self.album = album
        self._seen = self._state_of_sources()

    def _state_of_sources(self) -> object:
        """A value that changes when a disc is mounted or a possible source is added, but not when edits are saved."""
        paths = [path for path in self._sources or mounted_discs() if isinstance(path, str)]
        folders = {*paths, *self.album.folders()} if any(map(os.path.isdir, paths)) else ()
        return [file_state(path) for path in paths if not os.path.isdir(path)], {f: _names(f) for f in folders}


def _names(folder: str) -> set[str]:
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        return {entry.name for entry in entries if entry.is_dir() or folded(entry.name).endswith(SOURCE_SUFFIXES)}
    return set()
