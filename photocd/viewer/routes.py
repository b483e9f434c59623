"""What the page can ask for."""

import contextlib
import json
import mimetypes
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from ..core.errors import OptionError, PhotoCDError
from ..core.framing import WHOLE
from ..core.text import explain, printable
from ..jobs.convert import Order
from ..jobs.edits import Edit, checked
from ..jobs.restoring import estimate_roll
from ..reader.decoder import Decoder
from . import params
from .album import Album, AlbumPicture
from .details import details
from .export import PURPOSES, Export, folder_below, plan_export
from .previews import Preview
from .store import Store


class Routes:
    def __init__(self, album: Album, store: Store, folder: Path) -> None:
        self._album, self._store, self._folder = album, store, folder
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
        app.post("/edits")(self.change_edits)
        app.post("/estimate")(self.estimate)
        app.post("/export")(self.start_export)
        app.get("/export")(self.export_progress)
        app.delete("/export")(self.cancel_export)
        app.register_error_handler(Exception, _as_answer)
        return app

    def album(self) -> dict[str, Any]:
        return self._album.describe() | {"folder": printable(str(self._folder))}

    @contextlib.contextmanager
    def _opened(self, index: int) -> Iterator[Decoder]:
        picture = self._album.pictures[params.index(index, len(self._album.pictures))]
        with self._album.limiter.one:
            if request.environ.get("waitress.client_disconnected", bool)():
                abort(408)  # the page has moved on while this waited
            try:
                with self._album.open(index) as pac:
                    yield pac
            except (PhotoCDError, OSError) as error:
                abort(400 if isinstance(error, OptionError) else 422, _reason(error, picture))

    def _saved(self, index: int) -> Edit:
        edits = self._store.latest()
        return edits.of(self._album.fingerprint(index)) if edits else {}

    def _preview(self, index: int, pac: Decoder) -> Preview:
        asked = params.query()
        return Preview(self._album, index, pac, checked(asked["edit"]) if "edit" in asked else self._saved(index))

    def edit(self, index: int) -> Edit:
        with self._opened(index):
            return self._saved(index)

    def image(self, index: int) -> Response:
        asked = params.query()
        box = params.fractions(asked.get("box", list(WHOLE)), 4, "box")
        side = params.typed(asked.get("side"), int, "side")
        with self._opened(index) as pac:
            data, facts = self._preview(index, pac).image(box, side)
        return Response(data, mimetype="image/bmp", headers={"Picture": json.dumps(facts)})

    def facts(self, index: int) -> dict[str, Any]:
        with self._opened(index) as pac:
            findings = self._album.findings(index, pac)
            return {
                "details": details(pac),
                "damage": [printable(str(finding)) for finding in findings],
                "lost": not all(finding.harmless for finding in findings),
                "edited": bool(self._saved(index)),
            }

    def healed(self, index: int) -> dict[str, Any]:
        with self._opened(index) as pac:
            return {"boxes": self._preview(index, pac).healed()}

    def grey(self, index: int) -> dict[str, Any]:
        with self._opened(index) as pac:
            point = params.fractions(params.query().get("at"), 2, "at")
            return {"balance": self._preview(index, pac).balance_for_grey(*point)}

    def black(self, index: int) -> dict[str, Any]:
        with self._opened(index) as pac:
            point = params.fractions(params.query().get("at"), 2, "at")
            return {"black": self._preview(index, pac).black_at(*point)}

    def estimate(self) -> dict[str, Any]:
        """The change that restores the `pictures`, taken as one roll."""
        pictures, asked = self._album.pictures, params.typed(params.body().get("pictures"), list, "pictures")
        options, count = estimate_roll(pictures[params.index(index, len(pictures))].ref for index in asked)
        if not count:
            raise OptionError("There is nothing here to judge the colour by.")
        return dict(options)

    def change_edits(self) -> dict[str, Any]:
        """Changes the edits of some pictures.

        Only the options that change are sent, so that two windows do not undo each other's work.
        """
        changes = []
        for item in params.typed(params.body().get("changes"), list, "changes"):
            index = params.index(params.typed(item, dict, "a change").get("index"), len(self._album.pictures))
            checked(item.get("change"))
            changes.append((index, item["change"]))
        known, refused, changed = {}, [], []
        for index, _ in changes:  # before the lock is taken, since a disc may be slow
            try:
                known[index] = self._album.fingerprint(index)
            except (PhotoCDError, OSError) as error:
                refused.append(_reason(error, self._album.pictures[index]))
        with self._store.changing() as edits:
            before = {index: edits.of(fingerprint) for index, fingerprint in known.items()}
            for index, change in (item for item in changes if item[0] in known):
                try:
                    after = edits.change(known[index], self._album.pictures[index].ref.name, change)
                except OptionError as error:
                    refused.append(str(error))
                else:
                    changed.append({"index": index, "before": before[index], "after": after})
        return {"changed": changed, "refused": refused}

    def start_export(self) -> dict[str, Any]:
        """Starts saving the `pictures` that are asked for, or else all."""
        asked, count = params.body(), len(self._album.pictures)
        chosen = params.typed(asked.get("pictures", list(range(count))), list, "pictures")
        indices = {params.index(index, count) for index in chosen}
        if (purpose := params.typed(asked.get("purpose"), str, "purpose")) not in PURPOSES:
            raise OptionError(f"purpose is {purpose!r:.80}; expected one of {', '.join(PURPOSES)}")
        folder = folder_below(self._folder, params.typed(asked.get("folder"), str, "folder"))
        date = params.typed(asked.get("date", ""), str, "date").strip() or None
        replace = params.typed(asked.get("replace", False), bool, "replace")
        with self._starting:
            if self._export and self._export.is_running:
                abort(409, "Pictures are being saved already, perhaps from another window.")
            order = Order({}, date=date, update=replace, edits=self._store.read(), **PURPOSES[purpose])
            self._export = Export(plan_export(self._album, indices, folder, order), self._album, indices)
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
    if isinstance(error, HTTPException):
        return {"error": error.description or error.name}, error.code or 500
    return {"error": printable(explain(error))}, 400 if isinstance(error, OptionError) else 500
