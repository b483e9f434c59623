"""What the viewer has open and where it saves, while discs come and go."""

import threading
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import OptionError
from ..jobs.sources import Opened, open_sources
from .album import Album, file_state
from .limiter import WorkLimiter
from .locations import mounted_discs


class Session:
    """With no `sources`, it shows whichever discs are mounted."""

    def __init__(self, sources: Sequence[str], opened: list[Opened], folder: Path) -> None:
        self.folder, self._sources, self._lock = folder, sources, threading.Lock()
        self.album = Album(opened, WorkLimiter())
        self._seen = self._surroundings()

    def refreshed(self) -> Album:
        """The album as the sources are now."""
        with self._lock:
            is_empty = bool(self._sources) and not self.album.pictures
            if is_empty or self._seen != self._surroundings() or not self.album.is_as_found():
                self._show(open_sources(self._sources or mounted_discs()))
            return self.album

    def open(self, path: str) -> None:
        """Shows another source. Nothing changes if it has no picture."""
        [source] = open_sources([path])
        if not source.contents.pictures:
            raise OptionError(f"No Photo CD picture was found there. {source.failure or ''}")
        with self._lock:
            self._sources = [path]
            self._show([source])

    def _show(self, opened: list[Opened]) -> None:
        if (album := Album(opened, self.album.limiter)).key != self.album.key:
            self.album = album
        self._seen = self._surroundings()

    def _surroundings(self) -> object:
        """Changes when a disc is mounted, or a file is added beside the pictures."""
        paths = (path for path in (*(self._sources or mounted_discs()), *self.album.folders()) if isinstance(path, str))
        return {path: file_state(path) for path in paths}
