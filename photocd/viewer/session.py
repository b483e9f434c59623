"""What the viewer has open, while discs come and go."""

import os
import threading
from collections.abc import Callable, Sequence
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

from cachetools import LRUCache

from ..jobs.inventory import Inventory, group_into_discs
from . import locations, params
from .album import Album, ShownDisc, states_of
from .answers import Refusal
from .explanations import DISC_GONE, explain_emptiness
from .limiter import WorkLimiter
from .params import Request
from .seen_discs import SeenDiscs
from .watching import Scan

_MOST_LISTINGS = 16


class PageView(NamedTuple):
    """The album as it is now, seen from a page that may have been loaded with another.

    `listing` is that of the page's album. `indices` has the index that each of its pictures has now, or None.
    """

    album: Album
    listing: Sequence[tuple[str, str]]
    indices: Sequence[int | None]

    def locate(self, given: Any) -> int:
        """The index in the album of a picture that the page names."""
        if (index := self.indices[params.index(given, len(self.indices))]) is None:
            raise Refusal(DISC_GONE, HTTPStatus.GONE)
        return index

    def pictures(self, body: dict[str, Any]) -> dict[int, int]:
        """For the `pictures` of a request, or else for all: the page's index of each, by its index in the album."""
        given = params.typed(body.get("pictures", list(range(len(self.indices)))), list, "pictures")
        return {self.locate(each): each for each in given}

    def disc(self, id: Any) -> ShownDisc:
        if not (disc := next((disc for disc in self.album.discs if disc.id == id), None)):
            raise Refusal(DISC_GONE, HTTPStatus.GONE)
        return disc


class Session:
    """The open album, which shows the sources that were chosen and any disc that is put into a drive afterwards.

    `revision` counts the albums so far. `root` is as `group_into_discs` takes it.
    """

    def __init__(self, sources: Sequence[str], root: Path = Path(os.sep)) -> None:
        self._root, self._lock, self._seen, self._limiter = root, threading.Lock(), SeenDiscs(), WorkLimiter()
        self._listings: LRUCache[str, list[tuple[str, str]]] = LRUCache(_MOST_LISTINGS)
        self.album, self.revision = Album(Inventory([], [], []), {}, self._seen, self._limiter), 0
        self._choose(Scan(sources))

    def refreshed(self) -> Album:
        """The album as the sources and the drives are now."""
        with self._lock:
            mounted = locations.mounted_discs()
            self._unwanted_discs &= set(mounted)
            paths = [*self._sources, *(path for path in mounted if path not in self._unwanted_discs)]
            if not self._scan.is_current(paths):
                self._show(Scan(paths))
            return self.album

    def view(self, request: Request, index: int | None = None) -> PageView:
        """The album that a request means, once it is seen to be there still: as a whole, or at one picture."""
        album = self.album
        key = params.typed(request.query.get("album", album.key), str, "album")
        if index is None or key != album.key or not album.is_as_found(params.index(index, len(album.pictures))):
            album = self.refreshed()
        if key == album.key or "album" not in request.query:
            return PageView(album, album.listing, range(len(album.pictures)))
        with self._lock:
            listing = self._listings.get(key)
        if listing is None:
            raise Refusal("Other discs are open now. Load this page again.", HTTPStatus.GONE)
        now = {entry: index for index, entry in enumerate(album.listing)}
        return PageView(album, listing, [now.get(entry) for entry in listing])

    def open(self, path: str, *, is_added: bool, is_given_up: Callable[[], bool]) -> None:
        """Shows another source, alone or beside the others. Nothing changes if it has no picture, or is given up."""
        kept = [other for other in self._scan.paths if os.path.abspath(other) != path] if is_added else []
        scan = Scan([*kept, path])
        if not (scan.sources[-1].contents.pictures or scan.sources[-1].contents.repeats):
            raise Refusal(str(explain_emptiness(scan.sources[-1])))
        with self._lock:
            if not is_given_up():
                self._choose(scan)

    def _choose(self, scan: Scan) -> None:
        """Takes these sources as the user's choice. A disc that is in a drive already was passed over by it."""
        mounted = set(locations.mounted_discs())
        self._show(scan)
        self._sources = [path for path in scan.paths if path not in mounted]
        self._unwanted_discs = mounted - set(scan.paths) if self.album.pictures else set()

    def _show(self, scan: Scan) -> None:
        old, inventory = self.album, group_into_discs(scan.sources, self._root)
        scan.note_pictures(states := states_of(inventory))
        for disc in old.discs:
            self._seen.remember(disc.id, disc.read, old.states)
        self._scan, self.album = scan, Album(inventory, states, self._seen, self._limiter)
        self._listings[self.album.key] = self.album.listing
        self.revision += 1
