"""Keeps edits in their file as they are made, beside any other viewer that does the same."""

import contextlib
import os
import threading
from collections.abc import Iterator

from ..core.errors import OptionError
from ..core.text import printable
from ..jobs.metadata.edits import Edits, read_edits
from ..storage.files import file_state, remove_leftovers, write_file
from ..storage.locks import locked
from ..storage.windows import resolved
from .answers import Refusal

_LONGEST_WAIT = 10  # seconds


class Store:
    """The edits file at a path."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = resolved(path)  # or saving would replace a link
        self._lock = threading.Lock()
        self._state: object = None
        self._edits = Edits([])

    def read(self) -> Edits:
        try:
            return read_edits(self.path) if os.path.lexists(self.path) else Edits([])
        except OptionError:
            words = (
                f"The file of corrections, {self.path}, cannot be read. It is damaged, or from a later photocd. "
                "Put a good copy in its place, or move it away to start afresh, and try again."
            )
            raise Refusal(printable(words)) from None

    def latest(self) -> Edits:
        """The edits to show. If the file has been spoilt since, these are the last that could be read."""
        with self._lock, contextlib.suppress(Refusal):
            if (state := file_state(self.path)) != self._state:
                self._state, self._edits = state, self.read()
        return self._edits

    @contextlib.contextmanager
    def changing(self) -> Iterator[Edits]:
        """The file as it is now, which nobody else changes until it is written back."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self._lock, locked(self.path.with_name(f".{self.path.name}.lock"), _LONGEST_WAIT):
                yield (edits := self.read())
                remove_leftovers([self.path])
                write_file(self.path, edits.as_bytes())
                self._state, self._edits = file_state(self.path), edits
        except OSError as error:
            words = f"{self.path} cannot be written ({error.strerror}). Make room on the disk, and try again."
            raise Refusal(printable(words)) from None
