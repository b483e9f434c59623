"""Remembers, from one start to the next, where each disc was saved and where the user last looked for one."""

import contextlib
import json
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..jobs.disc_identity import DiscIdentity
from ..jobs.provenance.fingerprint import is_fingerprint
from ..storage.files import write_file
from . import locations

_VERSION = 1
_MOST_FOLDERS = 2000
_LARGEST_FILE = 16 << 20


class SavedFolder(NamedTuple):
    """A folder in which a disc was saved, with the disc's title and a sample of its identity.

    `output` is the folder that the viewer had been told to save below, if any.
    """

    folder: str
    title: str
    serial_number: str | None
    fingerprints: dict[str, str]
    output: str | None = None

    @property
    def identity(self) -> DiscIdentity:
        return DiscIdentity(self.serial_number, self.fingerprints)


class History:
    """A small file beside the edits file. Nothing depends on it, so one that is lost or spoilt is started afresh.

    `output` is the folder that this viewer was told to save below. It overrules what was chosen under another.
    """

    def __init__(self, edits_file: Path, output: Path | None) -> None:
        self._path, self._lock = edits_file.with_name(f".{edits_file.name}.history"), threading.Lock()
        self._output = str(output) if output else None

    def folders(self) -> list[SavedFolder]:
        """Every folder in which a disc was saved, from the newest."""
        return _parse_folders(self._read())

    def is_still_wanted(self, saved: SavedFolder) -> bool:
        return self._output in (None, saved.output) or Path(saved.folder).is_relative_to(str(self._output))

    def place(self) -> Path:
        """The folder below which a new disc is saved."""
        known = self._read()
        if isinstance(known.get("place"), str) and self._output in (None, known.get("output")):
            return Path(known["place"])
        return Path(self._output or locations.pictures_folder())

    def last_browsed(self) -> Path:
        return Path(folder) if isinstance(folder := self._read().get("browsed"), str) else Path.home()

    def note_browsed(self, folder: Path) -> None:
        with self._changing() as known:
            known["browsed"] = str(folder)

    def note_saving(self, folders: list[SavedFolder], chosen_place: Path | None) -> None:
        with self._changing() as known:
            names = {saved.folder for saved in folders}
            latest = [saved._replace(output=self._output) for saved in folders]
            latest += [saved for saved in _parse_folders(known) if saved.folder not in names]
            known["folders"] = [saved._asdict() for saved in latest[:_MOST_FOLDERS]]
            if chosen_place:
                known |= {"place": str(chosen_place), "output": self._output}

    def _read(self) -> dict[str, Any]:
        with contextlib.suppress(OSError, ValueError, RecursionError), self._path.open("rb") as file:
            known = json.loads(file.read(_LARGEST_FILE))
            if isinstance(known, dict) and known.get("version") == _VERSION:
                return known
        return {"version": _VERSION}

    @contextlib.contextmanager
    def _changing(self) -> Iterator[dict[str, Any]]:
        with self._lock:
            yield (known := self._read())
            with contextlib.suppress(OSError):
                write_file(self._path, json.dumps(known).encode())


def _parse_folders(known: dict[str, Any]) -> list[SavedFolder]:
    with contextlib.suppress(TypeError, AttributeError):
        folders = [SavedFolder(**entry) for entry in known.get("folders", [])]
        if all(Path(each.folder).name and all(map(is_fingerprint, each.fingerprints.values())) for each in folders):
            return folders
    return []
