"""What the page can ask for."""

import contextlib
import json
import mimetypes
import os
import threading
import time
from collections.abc import Iterator
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from ..core.errors import OptionError, PhotoCDError
from ..core.framing import WHOLE
from ..core.loss import LOST, loss_of
from ..core.text import explain, printable
from ..jobs.convert import Order
from ..jobs.edits import WORDS, Edit, checked
from ..jobs.restoring import estimate_roll
from ..reader.decoder import Decoder
from . import locations, params
from .album import Album, AlbumPicture
from .changes import apply_changes
from .destinations import check_folder, folder_below, plan_export
from .details import details
from .export import PURPOSES, Export
from .previews import Preview
from .session import Session
from .store import Store

_GONE = 410
_CHECKING_TIME = 0.1  # seconds


class _Refusal(Exception):
    """Its arguments are the status, the words for the page, and the details behind them."""


class Routes:
    def __init__(self, session: Session, store: Store) -> None:
        self._session, self._store = session, store
        self._export: Export | None = None
        self._starting = threading.Lock()

    def application(self) -> Flask:
        for suffix, kind in ((".js", "text/javascript"), (".css", "text/css"), (".svg", "image/svg+xml")):
            mimetypes.add_type(kind, suffix)  # the registry of Windows may say otherwise
        app = Flask(__name__, static_folder="page", static_url_path="/page")
        app.get("/")(lambda: app.send_static_file("index.html"))
        app.get("/album")(self.album)
        for view in (self.edit, self.image, self.facts, self.healed, self.grey, self.black):
            app.get(f"/pictures/<int:index>/{view.__name__}")(view)
        app.get("/status")(self.status)
        app.get("/dates")(self.dates)
        for action in (self.open, self.folder, self.listing, self.edits, self.date, self.estimate, self.export):
            app.post(f"/{action.__name__}")(action)
        app.get("/export")(self.export_progress)
        app.delete("/export")(self.cancel_export)
        app.register_error_handler(Exception, _as_answer)
        return app

    def album(self) -> dict[str, Any]:
        return self._session.refreshed().describe() | {"folder": printable(str(self._session.folder))}

    def status(self) -> dict[str, Any]:
        """Which album there is now. The page asks for more of it to be checked whenever it is idle."""
        album, end = self._session.refreshed(), time.monotonic() + _CHECKING_TIME
        while params.query().get("check") and time.monotonic() < end and album.check_next():
            pass
        return {"key": album.key, "count": len(album.pictures), "tally": album.tally()}

    def open(self) -> dict[str, Any]:
        self._session.open(str(params.path()))
        return {}

    def folder(self) -> dict[str, Any]:
        check_folder(folder := params.path())
        self._session.folder = folder
        return {"folder": printable(str(folder))}

    def listing(self) -> dict[str, Any]:
        """Of the nearest folder that there is."""
        path = params.path()
        return locations.listing(next(folder for folder in (path, *path.parents) if os.path.isdir(folder)))

    def _album(self, index: int | None = None) -> Album:
        """The album that the page means, once it is seen to be there still: as a whole, or at one picture."""
        album = self._session.album
        key = params.query().get("album", album.key)
        if index is None or key != album.key or not album.is_as_found(params.index(index, len(album.pictures))):
            album = self._session.refreshed()
        if key != album.key:
            raise _Refusal(_GONE, "The disc has been taken out or changed.", "")
        return album

    @contextlib.contextmanager
    def _opened(self, index: int) -> Iterator[tuple[Album, Decoder]]:
        album = self._album(index)
        picture = album.pictures[params.index(index, len(album.pictures))]
        with album.limiter.one:
            if request.environ.get("waitress.client_disconnected", bool)():
                abort(408)  # the page has moved on while this waited
            try:
                with album.open(index) as pac:
                    yield album, pac
            except OptionError:
                raise
            except (PhotoCDError, OSError) as error:
                raise _Refusal(422, LOST.words, _reason(error, picture)) from None

    def _saved(self, album: Album, index: int) -> Edit:
        edits = self._store.latest()
        return edits.of(album.fingerprint(index)) if edits else {}

    @contextlib.contextmanager
    def _preview(self, index: int) -> Iterator[Preview]:
        asked = params.query()
        with self._opened(index) as (album, pac):
            edit = checked(asked["edit"]) if "edit" in asked else self._saved(album, index)
            yield Preview(album, index, pac, {name: value for name, value in edit.items() if name not in WORDS})

    def edit(self, index: int) -> Edit:
        with self._opened(index) as (album, _):
            return self._saved(album, index)

    def image(self, index: int) -> Response:
        asked = params.query()
        box = params.fractions(asked.get("box", list(WHOLE)), 4, "box")
        side = params.typed(asked.get("side"), int, "side")
        with self._preview(index) as preview:
            data, facts = preview.image(box, side)
        return Response(data, mimetype="image/bmp", headers={"Picture": json.dumps(facts)})

    def facts(self, index: int) -> dict[str, Any]:
        with self._opened(index) as (album, pac):
            findings = album.findings(index, pac)
            return {
                "details": details(pac),
                "damage": [printable(str(finding)) for finding in findings],
                **loss_of(findings)._asdict(),
                "edited": bool(self._saved(album, index).keys() - WORDS),
            }

    def healed(self, index: int) -> dict[str, Any]:
        with self._preview(index) as preview:
            return {"boxes": preview.healed()}

    def grey(self, index: int) -> dict[str, Any]:
        with self._preview(index) as preview:
            return {"balance": preview.balance_for_grey(*params.fractions(params.query().get("at"), 2, "at"))}

    def black(self, index: int) -> dict[str, Any]:
        with self._preview(index) as preview:
            return {"black": preview.black_at(*params.fractions(params.query().get("at"), 2, "at"))}

    def estimate(self) -> dict[str, Any]:
        """The change that restores the `pictures`, taken as one roll."""
        pictures, asked = self._album().pictures, params.typed(params.body().get("pictures"), list, "pictures")
        options, count = estimate_roll(pictures[params.index(index, len(pictures))].ref for index in asked)
        if not count:
            raise OptionError("There is nothing here to judge the colour by.")
        return dict(options)

    def edits(self) -> dict[str, Any]:
        """Only what changes is sent, so that two windows do not undo each other's work."""
        album, changes = self._album(), []
        for item in params.typed(params.body().get("changes"), list, "changes"):
            index = params.index(params.typed(item, dict, "a change").get("index"), len(album.pictures))
            changes.append((index, params.typed(item.get("change"), dict, "a change")))
        return apply_changes(album, self._store, changes)

    def dates(self) -> dict[str, Any]:
        """For each disc, the date that its first readable picture has."""

        def date_of(indices: range) -> str:
            for index in indices:
                with contextlib.suppress(PhotoCDError, OSError):
                    return str(self._saved(album, index).get("date", ""))
            return ""

        album = self._album()
        return {"dates": [date_of(indices) for _, indices in album.by_disc()]}

    def date(self) -> dict[str, Any]:
        """Gives a `date` to every picture of a `disc`, so that it is known again by any of them."""
        album, asked = self._album(), params.body()
        _, indices = album.by_disc()[params.index(asked.get("disc"), len(album.discs))]
        apply_changes(album, self._store, [(index, {"date": asked.get("date")}) for index in indices])
        return {}

    def export(self) -> dict[str, Any]:
        """Starts saving the `pictures` that are asked for, or else all."""
        album, asked = self._album(), params.body()
        chosen = params.typed(asked.get("pictures", list(range(len(album.pictures)))), list, "pictures")
        indices = {params.index(index, len(album.pictures)) for index in chosen}
        if (purpose := params.typed(asked.get("purpose"), str, "purpose")) not in PURPOSES:
            raise OptionError(f"purpose is {purpose!r:.80}; expected one of {', '.join(PURPOSES)}")
        folder = folder_below(self._session.folder, params.typed(asked.get("folder"), str, "folder"))
        date = params.typed(asked.get("date", ""), str, "date").strip() or None
        with self._starting:
            if self._export and self._export.is_running:
                abort(409, "Pictures are being saved already, perhaps from another window.")
            order = Order({}, date=date, update=True, edits=self._store.read(), **PURPOSES[purpose])
            self._export = Export(plan_export(album, indices, folder, order), album, indices)
            self._export.start()
        return self.export_progress()

    def export_progress(self) -> dict[str, Any]:
        return self._export.progress() if self._export else {"state": "none"}

    def cancel_export(self) -> dict[str, Any]:
        self.close()
        return self.export_progress()

    def close(self) -> None:
        if self._export and self._export.is_running:
            self._export.cancel()


def _reason(error: Exception, picture: AlbumPicture) -> str:
    """The page shows which disc it is, and has little room."""
    return printable(explain(error, picture.name)).replace(picture.ref.name, picture.name)


def _as_answer(error: Exception) -> tuple[dict[str, str], int]:
    if isinstance(error, _Refusal):
        return {"error": error.args[1], "details": error.args[2]}, error.args[0]
    if isinstance(error, HTTPException):
        return {"error": error.description or error.name}, error.code or 500
    return {"error": printable(explain(error))}, 400 if isinstance(error, OptionError) else 422 if isinstance(
        error, OSError
    ) else 500
