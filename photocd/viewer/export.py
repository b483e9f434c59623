"""Saves pictures for the page: the job of `convert`, in the background."""

import contextlib
import os
import threading
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..core.errors import OptionError
from ..core.text import explain, printable
from ..jobs import existing
from ..jobs.convert import run
from ..jobs.edits import Edits
from ..jobs.naming import own_name
from ..jobs.outcome import Outcome
from ..jobs.plan import Plan, Selection, make_plan
from ..jobs.request import Request
from ..storage.names import folded, safe_name
from ..storage.windows import resolved
from .album import Album, AlbumPicture

#: The format, the depth, and whether it has HDR.
PURPOSES = {
    "share": ("jpeg", None, False),
    "share-hdr": ("jpeg", None, True),
    "keep": ("tiff", 16, False),
    "edit": ("dng", None, False),
}
_MOST_MESSAGES = 500
_IN_THE_PAGES_WORDS = {
    existing.UPDATE: "“Replace earlier versions” makes it again",
    existing.ELSEWHERE: "choose another folder",
}


class _Cancelled(Exception):
    pass


def folder_below(base: Path, name: str) -> Path:
    if name != safe_name(name):
        raise OptionError('The folder needs a plain name, without / \\ : * ? " < > | or a dot at its end.')
    return base / name


def _template(pictures: list[AlbumPicture]) -> str | None:
    """The plainest that gives each picture a name of its own. Without one, the sources' folders are kept."""
    names = {(folded(picture.disc), folded(safe_name(own_name(picture.ref)))) for picture in pictures}
    if len(names) < len(pictures):
        return None
    return "{name}" if len({disc for disc, _ in names}) == 1 else "{disc}/{name}"


def plan_export(
    album: Album, indices: Collection[int], folder: Path, purpose: str, date: str | None, replace: bool, edits: Edits
) -> Plan:
    format, depth, hdr = PURPOSES[purpose]
    request = Request({}, None, depth, None, hdr, False, False, replace, _template(album.pictures), date, edits)
    plan = make_plan(Selection(album.opened, indices), f"{folder}/", format, request)
    shown = resolved(folder.parent) / folder.name
    for parent in {Path(task.absolute).parent for task in plan.tasks}:
        if not resolved(parent).is_relative_to(shown):
            raise OptionError(f"{parent} is a link that leads elsewhere. Choose another folder.")
    return plan


class Export:
    """Starts when made. It takes one picture at a time, and lets the page's requests in between two."""

    def __init__(self, plan: Plan, album: Album, indices: Collection[int]) -> None:
        self._album, self._room = album, contextlib.ExitStack()
        pictures = [album.pictures[index] for index in indices]
        self._folder, self._total = plan.folder, len(pictures)
        self._pictures = {picture.ref.name: picture for picture in pictures}
        self._counts = dict.fromkeys(("saved", "there", "damaged"), 0)
        self._done = 0
        self._messages = list(plan.remarks)
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(plan,))
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def cancel(self) -> None:
        """Returns when the picture that is under way has been written."""
        self._cancelled.set()
        self._thread.join()

    def progress(self) -> dict[str, Any]:
        """`there` counts the outputs that needed no saving, and `damaged` those of either kind that have damage."""
        state = "running" if self.is_running else "cancelled" if self._cancelled.is_set() else "finished"
        more = len(self._messages) - _MOST_MESSAGES
        messages = self._messages[:_MOST_MESSAGES] + ([f"and {more:,} more"] if more > 0 else [])
        totals = {"total": self._total, "done": self._done, **self._counts}
        return {"state": state, "folder": printable(str(self._folder)), "messages": messages, **totals}

    def _run(self, plan: Plan) -> None:
        try:
            with self._room:
                self._album.make_room(self._room)
                run(plan, 1, None, self._note)
        except _Cancelled:
            pass
        except Exception as error:
            self._messages.append(printable(explain(error)))

    def _note(self, outcome: Outcome) -> None:
        self._done += outcome.source in self._pictures
        if outcome.output and existing.UPDATE not in (outcome.message or ""):
            self._counts["saved" if outcome.written else "there"] += 1
            self._counts["damaged"] += outcome.status == "damaged"
        if message := outcome.message:
            words = _IN_THE_PAGES_WORDS | {printable(f"{self._folder}{os.sep}"): ""}
            if picture := self._pictures.get(outcome.source):
                words = {outcome.source: f"{picture.name} of {picture.disc}"} | words
            for theirs, ours in words.items():
                message = message.replace(theirs, ours)
            self._messages.append(message)
        if self._cancelled.is_set() and self._done < self._total:
            raise _Cancelled
        self._room.close()
        self._album.make_room(self._room)
