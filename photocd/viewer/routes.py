"""What the page can ask for."""

import contextlib
import json
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ..core.errors import OptionError, PhotoCDError
from ..core.framing import WHOLE
from ..core.loss import LOST, loss_of
from ..core.text import explain, explain_about, printable
from ..jobs.convert.planning import ConvertOptions
from ..jobs.convert.restoring import estimate_roll
from ..jobs.convert.specification import specify_output
from ..jobs.metadata.edits import CAPTION_FIELDS, Edit, checked
from ..reader.decoder import Decoder
from . import locations, params
from .album import Album
from .changes import apply_changes
from .destinations import check_folder, folder_below, plan_export
from .details import details
from .export import PURPOSES, Export
from .params import Request
from .previews import Preview
from .session import Session
from .store import Store

_OF_A_PICTURE = ("edit", "image", "facts", "healed", "grey", "black")
_HANDLERS = {
    **{("GET", name): name for name in ("album", "status", "dates")},
    **{("POST", name): name for name in ("open", "folder", "listing", "edits", "date", "estimate", "export")},
    ("GET", "export"): "export_progress",
    ("DELETE", "export"): "cancel_export",
}
_GONE = 410
_CHECKING_TIME, _LONGEST_CHECKING_TIME = 0.1, 2  # seconds


class Answer(NamedTuple):
    """A response, whatever carries it."""

    status: int
    headers: dict[str, str]
    data: bytes


class _RefusedRequest(Exception):
    """A request that is refused, with its status, the words for the page, and the details behind them."""

    def __init__(self, status: int, words: str, details: str = "") -> None:
        super().__init__(words)
        self.answer = _as_json(status, {"error": words, "details": details})


class Routes:
    def __init__(self, session: Session, store: Store, *, has_threads: bool) -> None:
        self._session, self._store, self._has_threads = session, store, has_threads
        self._export: Export | None = None
        self._starting = threading.Lock()

    def answer(
        self, method: str, path: str, query: str, body: bytes | str, is_given_up: Callable[[], bool] = lambda: False
    ) -> Answer:
        """The one way in, for HTTP and for a browser's worker alike."""
        try:
            request = params.parse(query, body, is_given_up)
            picture = re.fullmatch(r"pictures/([0-9]{1,9})/(\w+)", path)
            if picture and method == "GET" and picture[2] in _OF_A_PICTURE:
                result = getattr(self, picture[2])(request, int(picture[1]))
            elif name := _HANDLERS.get((method, path)):
                result = getattr(self, name)(request)
            else:
                raise _RefusedRequest(404, "There is no such request.")
            return result if isinstance(result, Answer) else _as_json(200, result)
        except _RefusedRequest as refusal:
            return refusal.answer
        except MemoryError:
            return _as_json(500, {"error": "There is not enough memory for this. Close other windows, and try again."})
        except Exception as error:
            status = 400 if isinstance(error, OptionError) else 422 if isinstance(error, OSError) else 500
            return _as_json(status, {"error": printable(explain(error))})

    def album(self, request: Request) -> dict[str, Any]:
        return self._session.refreshed().describe() | {"folder": printable(str(self._session.folder))}

    def status(self, request: Request) -> dict[str, Any]:
        """Which album there is now. The page asks for more of it to be checked whenever it is idle."""
        start = time.monotonic()
        album = self._session.refreshed()
        # Refreshing looks at every file. So that this is a small part, a larger album gets a longer turn.
        refreshed = time.monotonic()
        end = refreshed + min(max(_CHECKING_TIME, 10 * (refreshed - start)), _LONGEST_CHECKING_TIME)
        while request.query.get("check") and time.monotonic() < end and album.check_next():
            pass
        return {"key": album.key, "count": len(album.pictures), "tally": album.tally()}

    def open(self, request: Request) -> dict[str, Any]:
        self._session.open(str(params.path(request.body)))
        return {}

    def folder(self, request: Request) -> dict[str, Any]:
        check_folder(folder := params.path(request.body))
        self._session.folder = folder
        return {"folder": printable(str(folder))}

    def listing(self, request: Request) -> dict[str, Any]:
        """The listing of a folder, or of the nearest one above it that exists."""
        path = params.path(request.body)
        return locations.listing(next(folder for folder in (path, *path.parents) if os.path.isdir(folder)))

    def _album(self, request: Request, index: int | None = None) -> Album:
        """The album that the page means, once it is seen to be there still: as a whole, or at one picture."""
        album = self._session.album
        key = request.query.get("album", album.key)
        if index is None or key != album.key or not album.is_as_found(params.index(index, len(album.pictures))):
            album = self._session.refreshed()
        if key != album.key:
            raise _RefusedRequest(_GONE, "The disc has been taken out or changed.")
        return album

    @contextlib.contextmanager
    def _opened(self, request: Request, index: int) -> Iterator[tuple[Album, Decoder]]:
        album = self._album(request, index)
        picture = album.pictures[params.index(index, len(album.pictures))]
        with album.limiter.one:
            if request.is_given_up():
                raise _RefusedRequest(408, "The page has moved on while this waited.")
            try:
                with album.open(index) as pac:
                    yield album, pac
            except OptionError:
                raise
            except (PhotoCDError, OSError) as error:
                raise _RefusedRequest(422, LOST.words, explain_about(error, picture.ref.name)) from None

    def _saved(self, album: Album, index: int) -> Edit:
        edits = self._store.latest()
        return edits.of(album.fingerprint(index)) if edits else {}

    @contextlib.contextmanager
    def _preview(self, request: Request, index: int) -> Iterator[Preview]:
        asked = request.query
        with self._opened(request, index) as (album, pac):
            edit = checked(asked["edit"]) if "edit" in asked else self._saved(album, index)
            yield Preview(
                album, index, pac, {name: value for name, value in edit.items() if name not in CAPTION_FIELDS}
            )

    def edit(self, request: Request, index: int) -> Edit:
        with self._opened(request, index) as (album, _):
            return self._saved(album, index)

    def image(self, request: Request, index: int) -> Answer:
        asked = request.query
        box = params.fractions(asked.get("box", list(WHOLE)), 4, "box")
        side = params.typed(asked.get("side"), int, "side")
        with self._preview(request, index) as preview:
            data, facts = preview.image(box, side, quick=params.typed(asked.get("quick", False), bool, "quick"))
        return Answer(200, {"Content-Type": "image/bmp", "Picture": json.dumps(facts)}, data)

    def facts(self, request: Request, index: int) -> dict[str, Any]:
        with self._opened(request, index) as (album, pac):
            findings = album.findings(index, pac)
            return {
                "details": details(pac),
                "damage": [printable(str(finding)) for finding in findings],
                **loss_of(findings)._asdict(),
                "edited": bool(self._saved(album, index).keys() - CAPTION_FIELDS),
            }

    def healed(self, request: Request, index: int) -> dict[str, Any]:
        with self._preview(request, index) as preview:
            return {"boxes": preview.healed()}

    def grey(self, request: Request, index: int) -> dict[str, Any]:
        with self._preview(request, index) as preview:
            return {"balance": preview.balance_for_grey(*params.fractions(request.query.get("at"), 2, "at"))}

    def black(self, request: Request, index: int) -> dict[str, Any]:
        with self._preview(request, index) as preview:
            return {"black": preview.black_at(*params.fractions(request.query.get("at"), 2, "at"))}

    def estimate(self, request: Request) -> dict[str, Any]:
        """The change that restores the `pictures`, taken as one roll, and how far it is to be trusted."""
        pictures, asked = self._album(request).pictures, params.typed(request.body.get("pictures"), list, "pictures")
        estimate, count = estimate_roll(pictures[params.index(index, len(pictures))].ref for index in asked)
        if not count:
            raise OptionError("There is nothing here to judge the colour by.")
        return {"change": estimate.options, "trust": estimate.trust}

    def edits(self, request: Request) -> dict[str, Any]:
        """Applies changes to the edits. Only what changes is sent, so that two windows keep each other's work."""
        album, changes = self._album(request), []
        for item in params.typed(request.body.get("changes"), list, "changes"):
            index = params.index(params.typed(item, dict, "a change").get("index"), len(album.pictures))
            changes.append((index, params.typed(item.get("change"), dict, "a change")))
        return apply_changes(album, self._store, changes)

    def dates(self, request: Request) -> dict[str, Any]:
        """For each disc, the date that its first readable picture has."""

        def date_of(indices: range) -> str:
            for index in indices:
                with contextlib.suppress(PhotoCDError, OSError):
                    return str(self._saved(album, index).get("date", ""))
            return ""

        album = self._album(request)
        return {"dates": [date_of(indices) for _, indices in album.by_disc()]}

    def date(self, request: Request) -> dict[str, Any]:
        """Gives a `date` to every picture of a `disc`, so that it is known again by any of them."""
        album, asked = self._album(request), request.body
        _, indices = album.by_disc()[params.index(asked.get("disc"), len(album.discs))]
        apply_changes(album, self._store, [(index, {"date": asked.get("date")}) for index in indices])
        return {}

    def export(self, request: Request) -> dict[str, Any]:
        """Starts saving the `pictures` that are asked for, or else all."""
        album, asked = self._album(request), request.body
        chosen = params.typed(asked.get("pictures", list(range(len(album.pictures)))), list, "pictures")
        indices = {params.index(index, len(album.pictures)) for index in chosen}
        if (purpose := params.typed(asked.get("purpose"), str, "purpose")) not in PURPOSES:
            raise OptionError(f"purpose is {purpose!r:.80}; expected one of {', '.join(PURPOSES)}")
        folder = folder_below(self._session.folder, params.typed(asked.get("folder"), str, "folder"))
        date = params.typed(asked.get("date", ""), str, "date").strip() or None
        with self._starting:
            if self._export and self._export.is_running:
                raise _RefusedRequest(409, "Pictures are being saved already, perhaps from another window.")
            format, output_options = PURPOSES[purpose]
            spec = specify_output(output_options, format)
            options = ConvertOptions(spec, date=date, update=True, edits=self._store.read())
            self._export = Export(plan_export(album, indices, folder, options), album, indices)
            self._export.start(in_a_thread=self._has_threads)
        return self.export_progress(request)

    def export_progress(self, request: Request) -> dict[str, Any]:
        return self._export.progress() if self._export else {"state": "none"}

    def cancel_export(self, request: Request) -> dict[str, Any]:
        self.close()
        return self.export_progress(request)

    def close(self) -> None:
        if self._export and self._export.is_running:
            self._export.cancel()


def _as_json(status: int, values: dict[str, Any]) -> Answer:
    return Answer(status, {"Content-Type": "application/json"}, json.dumps(values).encode())
