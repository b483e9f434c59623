"""The requests about one picture."""

import contextlib
import json
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from ..core.errors import OptionError, PhotoCDError
from ..core.framing import WHOLE
from ..core.loss import LOST, Condition, loss_of
from ..jobs.metadata.disc_captions import CAPTION_FIELDS
from ..jobs.metadata.edits import Edit, checked
from ..reader.decoder import Decoder
from . import params
from .album import Album
from .answers import Answer, Refusal
from .details import details
from .explanations import IF_SCRATCHED, describe_finding, explain_unreadable
from .params import Request
from .pickers import Pickers
from .previews import Preview
from .session import Session
from .store import Store


class PictureRoutes:
    """Each route also takes the page's index of the picture."""

    def __init__(self, session: Session, store: Store) -> None:
        self._session, self._store = session, store

    def edit(self, request: Request, given: int) -> Edit:
        with self._opened(request, given) as (album, index, _):
            return self._store.latest().of(album.pictures[index].fingerprint())

    def image(self, request: Request, given: int) -> Answer:
        asked = request.query
        box = params.fractions(asked.get("box", list(WHOLE)), 4, "box")
        side = params.typed(asked.get("side"), int, "side")
        with self._preview(request, given) as preview:
            data, facts = preview.image(box, side, quick=params.typed(asked.get("quick", False), bool, "quick"))
        return Answer(200, {"Content-Type": "image/bmp", "Picture": json.dumps(facts)}, data)

    def facts(self, request: Request, given: int) -> dict[str, Any]:
        with self._opened(request, given) as (album, index, pac):
            findings, edit = album.findings(index, pac), self._saved(album, index)
            condition, words = loss_of(findings)
            return {
                "details": details(pac),
                "damage": list(map(describe_finding, findings)),
                "condition": condition,
                "words": words if condition in (Condition.WHOLE, Condition.MENDED) else f"{words} {IF_SCRATCHED}",
                "edited": bool(edit.keys() - CAPTION_FIELDS),
                "caption": {name: edit[name] for name in CAPTION_FIELDS if name in edit},
            }

    def healed(self, request: Request, given: int) -> dict[str, Any]:
        with self._preview(request, given) as preview:
            return {"boxes": preview.healed()}

    def grey(self, request: Request, given: int) -> dict[str, Any]:
        with self._preview(request, given) as preview:
            return {"balance": Pickers(preview).balance_for_grey(*params.fractions(request.query.get("at"), 2, "at"))}

    def black(self, request: Request, given: int) -> dict[str, Any]:
        with self._preview(request, given) as preview:
            return {"black": Pickers(preview).black_at(*params.fractions(request.query.get("at"), 2, "at"))}

    @contextlib.contextmanager
    def _opened(self, request: Request, given: int) -> Iterator[tuple[Album, int, Decoder]]:
        view = self._session.view(request, given)
        album, index = view.album, view.locate(given)
        with album.limiter.one:
            if request.is_given_up():
                raise Refusal("The page has moved on while this waited.", HTTPStatus.REQUEST_TIMEOUT)
            try:
                with album.open(index) as pac:
                    yield album, index, pac
            except OptionError:
                raise
            except (PhotoCDError, OSError) as error:
                self._session.view(request, given).locate(given)  # a disc that has just gone is not at fault
                raise Refusal(LOST.words, HTTPStatus.UNPROCESSABLE_ENTITY, explain_unreadable(error)) from None

    def _saved(self, album: Album, index: int) -> Edit:
        edits = self._store.latest()
        return edits.of(album.pictures[index].fingerprint()) if edits else {}

    @contextlib.contextmanager
    def _preview(self, request: Request, given: int) -> Iterator[Preview]:
        with self._opened(request, given) as (album, index, pac):
            edit = checked(request.query["edit"]) if "edit" in request.query else self._saved(album, index)
            look = {name: value for name, value in edit.items() if name not in CAPTION_FIELDS}
            yield Preview(album, index, pac, look)
