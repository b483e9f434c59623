"""The requests that list, open and watch discs."""

import os
import time
from typing import Any

from ..core.text import printable
from . import locations, params
from .answers import Refusal
from .history import History
from .params import Request
from .session import Session

_CHECKING_TIME, _LONGEST_CHECKING_TIME = 0.1, 2  # seconds


class SourceRoutes:
    def __init__(self, session: Session, history: History) -> None:
        self._session, self._history = session, history

    def album(self, request: Request) -> dict[str, Any]:
        return self._session.refreshed().describe() | {"revision": self._session.revision}

    def status(self, request: Request) -> dict[str, Any]:
        """How the album differs from the page's. The page asks for more of it to be checked whenever it is idle."""
        start = time.monotonic()
        album, listing, indices = self._session.view(request)
        # Refreshing looks at every file. So that this is a small part, a larger album gets a longer turn.
        refreshed = time.monotonic()
        end = refreshed + min(max(_CHECKING_TIME, 10 * (refreshed - start)), _LONGEST_CHECKING_TIME)
        while request.query.get("check") and time.monotonic() < end and album.check_next():
            pass
        return {
            "key": album.key,
            "revision": self._session.revision,
            "discs": [disc.id for disc in album.discs],
            "added": len(album.pictures) - (found := sum(index is not None for index in indices)),
            "missing": len(listing) - found,
            "tally": album.tally(),
        }

    def open(self, request: Request) -> dict[str, Any]:
        path, is_added = params.path(request.body), params.typed(request.body.get("add", False), bool, "add")
        self._session.open(str(path), is_added=is_added, is_given_up=request.is_given_up)
        self._history.note_browsed(path.parent)
        return {}

    def listing(self, request: Request) -> dict[str, Any]:
        """The listing of a folder, or of the nearest one above it that exists.

        A listing `forOpening` is remembered, and one without a path is of the folder that was remembered.
        """
        path = params.path(request.body) if "path" in request.body else self._history.last_browsed()
        folder = next(folder for folder in (path, *path.parents) if os.path.isdir(folder))
        try:
            listing = locations.listing(folder)
        except OSError as error:
            raise Refusal(printable(f"{folder} cannot be read ({error.strerror}). Choose another place.")) from None
        if request.body.get("forOpening"):
            self._history.note_browsed(folder)
        return listing
