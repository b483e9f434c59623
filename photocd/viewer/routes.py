"""What the page can ask for."""

import functools
import re
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import Any

from ..core.errors import OptionError
from ..core.text import explain, printable
from . import params
from .answers import Answer, Refusal, as_json
from .edit_routes import EditRoutes
from .history import History
from .params import Request
from .picture_routes import PictureRoutes
from .saving_routes import SavingRoutes
from .session import Session
from .source_routes import SourceRoutes
from .store import Store


class Routes:
    """The table of requests. `output` is the folder that the viewer was told to save below, if any."""

    def __init__(self, session: Session, store: Store, output: Path | None, *, has_threads: bool) -> None:
        history = History(store.path, output)
        sources, edits, picture = (
            SourceRoutes(session, history),
            EditRoutes(session, store),
            PictureRoutes(session, store),
        )
        self._saving = saving = SavingRoutes(session, store, history, has_threads=has_threads)
        self._routes: dict[str, Callable[[Request], dict[str, Any]]] = {
            "GET album": sources.album,
            "GET status": sources.status,
            "POST open": sources.open,
            "POST listing": sources.listing,
            "POST edits": edits.edits,
            "POST estimate": edits.estimate,
            "POST corrected": edits.corrected,
            "POST date": edits.date,
            "POST own-captions": edits.own_captions,
            "GET disc-captions": edits.disc_captions,
            "POST disc-captions": edits.change_disc_caption,
            "POST place": saving.place,
            "POST destinations": saving.destinations,
            "POST sizes": saving.sizes,
            "POST export": saving.export,
            "GET export": saving.progress,
            "POST stop": saving.stop,
        }
        #: Those of `GET pictures/INDEX/NAME`, by their names.
        self._of_a_picture: dict[str, Callable[..., Answer | dict[str, Any]]] = {
            route.__name__: route
            for route in (picture.edit, picture.image, picture.facts, picture.healed, picture.grey, picture.black)
        }

    def answer(
        self, method: str, path: str, query: str, body: bytes | str, is_given_up: Callable[[], bool] = lambda: False
    ) -> Answer:
        """The one way in, for HTTP and for a browser's worker alike."""
        try:
            result = self._route(method, path)(params.parse(query, body, is_given_up))
            return result if isinstance(result, Answer) else as_json(200, result)
        except Refusal as refusal:
            return refusal.answer
        except MemoryError:
            return as_json(500, {"error": "There is not enough memory for this. Close other windows, and try again."})
        except Exception as error:
            words = "That did not work. Try again, or load this page again."
            return as_json(
                400 if isinstance(error, OptionError) else 500, {"error": words, "cause": printable(explain(error))}
            )

    def close(self) -> None:
        self._saving.close()

    def _route(self, method: str, path: str) -> Callable[[Request], Answer | dict[str, Any]]:
        picture = re.fullmatch(r"pictures/([0-9]{1,9})/(\w+)", path)
        if picture and method == "GET" and picture[2] in self._of_a_picture:
            return functools.partial(self._of_a_picture[picture[2]], given=int(picture[1]))
        if route := self._routes.get(f"{method} {path}"):
            return route
        raise Refusal("There is no such request.", HTTPStatus.NOT_FOUND)
