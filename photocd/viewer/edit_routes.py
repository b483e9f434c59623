"""The requests that read and change corrections, dates and captions."""

import contextlib
from collections.abc import Iterable
from typing import Any

from ..core.errors import OptionError, PhotoCDError
from ..jobs.convert.restoring import estimate_roll
from ..jobs.metadata.caption import checked_field
from ..jobs.metadata.disc_captions import CAPTION_FIELDS, checked_caption
from ..jobs.metadata.edits import Edit, checked
from ..jobs.provenance.fingerprint import can_be_known_again
from . import params
from .album import Album
from .answers import Refusal
from .changes import Change, apply_changes
from .explanations import IF_SCRATCHED
from .params import Request
from .session import Session
from .store import Store


class EditRoutes:
    def __init__(self, session: Session, store: Store) -> None:
        self._session, self._store = session, store

    def edits(self, request: Request) -> dict[str, Any]:
        """Applies changes to the edits. Only what changes is sent, so that two windows keep each other's work."""
        view, changes = self._session.view(request), []
        for item in params.typed(request.body.get("changes"), list, "changes"):
            given = params.typed(params.typed(item, dict, "a change").get("index"), int, "index")
            picture = view.album.pictures[view.locate(given)]
            values, was = (params.typed(item.get(name, {}), dict, name) for name in ("change", "was"))
            changes.append(Change(given, picture, values, was))
        return apply_changes(self._store, changes)

    def estimate(self, request: Request) -> dict[str, Any]:
        """The change that restores the `pictures`, taken as one roll, and how far it is to be trusted."""
        view = self._session.view(request)
        estimate, count = estimate_roll(view.album.pictures[index].ref for index in view.pictures(request.body))
        if not count:
            raise Refusal("There is nothing here to judge the colour by. Try it with other pictures.")
        return {"change": estimate.options, "trust": estimate.trust}

    def corrected(self, request: Request) -> dict[str, Any]:
        """Those of the `pictures` that would lose a correction by a `change`."""
        view, change = self._session.view(request), params.typed(request.body.get("change"), dict, "change")
        pictures, wanted = view.pictures(request.body), checked(change)
        losing = [
            pictures[index]
            for index, edit in self._saved(view.album, pictures).items()
            if any(name in edit and edit[name] != wanted.get(name) for name in change)
        ]
        return {"pictures": losing}

    def date(self, request: Request) -> dict[str, Any]:
        """A `date` in its standard form."""
        text = params.typed(request.body.get("date"), str, "date")
        try:
            return {"date": checked_field("date", text)}
        except OptionError:
            raise Refusal("That date is not clear. Write it as 1994, July 1994, 1994-07-23 or summer 1994.") from None

    def own_captions(self, request: Request) -> dict[str, Any]:
        """For the date and for the caption, what each of the `pictures` has of its own. Most may have nothing."""
        view = self._session.view(request)
        pictures = view.pictures(request.body)
        saved = self._saved(view.album, pictures)
        return {name: {pictures[i]: edit[name] for i, edit in saved.items() if name in edit} for name in CAPTION_FIELDS}

    def disc_captions(self, request: Request) -> dict[str, Any]:
        """The date and the caption of each disc, by its id."""
        album, captions = self._session.view(request).album, self._store.latest().discs
        return {disc.id: captions.of(disc.read.name, disc.read.is_read_of) for disc in album.discs}

    def change_disc_caption(self, request: Request) -> dict[str, Any]:
        """Sets the fields of a `change` for a `disc`. It also holds for any picture that cannot be read today."""
        disc = self._session.view(request).disc(request.body.get("disc")).read
        checked_caption(change := params.typed(request.body.get("change"), dict, "change"))
        identity = disc.identity  # before the lock is taken, since a disc may be slow
        if not (identity.serial_number or any(map(can_be_known_again, identity.fingerprints.values()))):
            raise Refusal(f"Too little of this disc can be read to know it again, so this is not kept. {IF_SCRATCHED}")
        with self._store.changing() as edits:
            edits.discs.change(disc.name, identity, change)
        return {}

    def _saved(self, album: Album, indices: Iterable[int]) -> dict[int, Edit]:
        """The edit of each picture that can be read."""
        edits, saved = self._store.latest(), {}
        for index in indices if edits else ():
            with contextlib.suppress(PhotoCDError, OSError):
                saved[index] = edits.of(album.pictures[index].fingerprint())
        return saved
