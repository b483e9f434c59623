"""The requests that save pictures."""

import contextlib
import secrets
import threading
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

from cachetools import LRUCache

from ..core.errors import OptionError, PhotoCDError
from ..core.text import printable
from . import params
from .album import Album
from .answers import Refusal
from .destinations import Destination, check_folder, choose_destinations
from .export import Export, State
from .export_plans import PURPOSES, Purpose, plan_disc
from .history import History
from .params import Request
from .session import Session
from .store import Store

_MOST_EXPORTS = 4


class _Wishes(NamedTuple):
    """What a request asks to be saved, and where that would go. `place` is None unless the user has chosen one."""

    album: Album
    pictures: dict[int, int]
    place: Path | None
    shown_folder: Path
    destinations: list[Destination]

    @property
    def folders(self) -> list[str]:
        return [printable(str(each.folder)) for each in self.destinations]


class SavingRoutes:
    """Each request has all the choices of its own window, and each saving has an id. So windows cannot interfere."""

    def __init__(self, session: Session, store: Store, history: History, *, has_threads: bool) -> None:
        self._session, self._store, self._history, self._has_threads = session, store, history, has_threads
        self._exports: LRUCache[str, Export] = LRUCache(_MOST_EXPORTS)
        self._latest, self._lock = "", threading.Lock()

    def place(self, request: Request) -> dict[str, Any]:
        """Checks that pictures can be saved below a path."""
        check_folder(folder := params.path(request.body))
        return {"path": str(folder)}

    def destinations(self, request: Request) -> dict[str, Any]:
        """What saving would do. `promise` goes back with the request that saves."""
        wishes = self._wishes(request)
        folders = [
            {"path": path, "count": len(each.indices), "hasEarlierFiles": each.has_earlier_files}
            for path, each in zip(wishes.folders, wishes.destinations, strict=True)
        ]
        place, name = wishes.shown_folder.parent, printable(wishes.shown_folder.name)
        return {"place": str(place), "name": name, "folders": folders, "promise": wishes.folders}

    def sizes(self, request: Request) -> dict[str, Any]:
        """The disc of each picture that can be opened, and about how large its file will be."""
        view, purpose, sizes = self._session.view(request), _purpose(request), []
        for index, given in sorted(view.pictures(request.body).items()):
            with contextlib.suppress(PhotoCDError, OSError), view.album.open(index) as pac:
                (width, height), disc = pac.size(), view.album.disc_of(index).title
                sizes.append({"index": given, "disc": disc, "bytes": round(width * height * purpose.bytes_per_pixel)})
        return {"sizes": sizes}

    def export(self, request: Request) -> dict[str, Any]:
        """Starts saving the `pictures` that are asked for, or else all."""
        purpose, keep_both = _purpose(request), params.typed(request.body.get("keepBoth", False), bool, "keepBoth")
        with self._lock:
            if any(export.state is State.RUNNING for export in self._exports.values()):
                words = "Pictures are being saved already, perhaps from another window. Wait for that, and try again."
                raise Refusal(words, HTTPStatus.CONFLICT)
            album, pictures, place, _, destinations = wishes = self._wishes(request)
            if request.body.get("promise", wishes.folders) != wishes.folders:
                words = "The folders have changed meanwhile, so nothing was saved. Check where they go, and save again."
                raise Refusal(words, HTTPStatus.CONFLICT)
            edits = self._store.read()
            for destination in destinations:
                check_folder(destination.folder)
            plans = [plan_disc(album, each, purpose, edits, keep_both=keep_both) for each in destinations]
            self._history.note_saving([each.as_saved() for each in destinations], place)
            export = Export(plans, album, pictures, album.troubles() if len(pictures) == len(album.pictures) else [])
            self._latest = id = secrets.token_hex(8)
            self._exports[id] = export
            export.start(in_a_thread=self._has_threads)
        return export.progress() | {"id": id}

    def progress(self, request: Request) -> dict[str, Any]:
        """How the saving with an `id` is going, or else the latest."""
        id, export = self._find(request.query)
        return export.progress() | {"id": id} if export else {"state": "none"}

    def stop(self, request: Request) -> dict[str, Any]:
        if export := self._find(request.body)[1]:
            export.cancel()
        return {}

    def close(self) -> None:
        if export := self._find({})[1]:
            export.cancel()

    def _find(self, values: dict[str, Any]) -> tuple[str, Export | None]:
        with self._lock:
            id = params.typed(values.get("id", self._latest), str, "id")
            return id, self._exports.get(id)

    def _wishes(self, request: Request) -> _Wishes:
        view, body = self._session.view(request), request.body
        if not (pictures := view.pictures(body)):
            raise Refusal("There is no picture to save. Select some first.")
        place = params.path(body, "place") if "place" in body else None
        name = params.typed(body["name"], str, "name") if "name" in body else None
        shown, destinations = choose_destinations(view.album, pictures, self._history, place, name)
        return _Wishes(view.album, pictures, place, shown, destinations)


def _purpose(request: Request) -> Purpose:
    if (name := params.typed(request.body.get("purpose"), str, "purpose")) not in PURPOSES:
        raise OptionError(f"purpose is {name!r:.80}, and must be one of {', '.join(PURPOSES)}")
    return PURPOSES[name]
