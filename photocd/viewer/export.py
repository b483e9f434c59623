"""Saves pictures for the page: the job of `convert`, in the background."""

import contextlib
import threading
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..core.errors import OptionError
from ..core.findings import summary
from ..core.text import explain, printable
from ..jobs.convert import Order
from ..jobs.engine import Plan, Run
from ..jobs.naming import own_name
from ..jobs.outcome import Outcome, Reason
from ..jobs.workers import Workers
from ..storage.names import folded, safe_name
from ..storage.windows import resolved
from .album import Album, AlbumPicture

#: What each purpose asks of the files.
PURPOSES: dict[str, dict[str, Any]] = {
    "share": {"format": "jpeg"},
    "share-hdr": {"format": "jpeg", "hdr": True},
    "keep": {"format": "tiff", "depth": 16},
    "edit": {"format": "dng"},
}
_MOST_MESSAGES = 500
_REPLACE, _ELSEWHERE = "“Replace earlier versions” makes it again", "choose another folder"
_WORDS = {
    Reason.OTHER_OPTIONS: "{file} was saved with other choices; " + _REPLACE,
    Reason.OTHER_SCAN_DATA: "{file} was saved from another copy; " + _REPLACE,
    Reason.OTHER_COPY: "{file} was saved from another copy; " + _REPLACE,
    Reason.WORSE_COPY: "{file} was saved from a damaged copy; " + _REPLACE,
    Reason.BETTER_COPY: "{file} was saved from a better copy, and is kept",
    Reason.OTHER_PICTURE: "{file} already holds another picture; " + _ELSEWHERE,
    Reason.OUTPUT_UNKNOWN: "{file} is there already, and may be someone's own work; " + _ELSEWHERE,
    Reason.OUTPUT_EDITED: "{file} has been edited since it was saved, and is kept",
    Reason.OUTPUT_CHANGED: "{file} has been changed since it was saved, and is kept",
    Reason.LOCKED: "another program is saving the same files; " + _ELSEWHERE,
}
_OUT_OF_DATE = (Reason.OTHER_OPTIONS, Reason.OTHER_SCAN_DATA, Reason.WORSE_COPY, Reason.OUTPUT_EDITED)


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


def plan_export(album: Album, indices: Collection[int], folder: Path, order: Order) -> Plan:
    plan = order._replace(name=_template(album.pictures)).plan_for(album.opened, f"{folder}/", indices)
    plan.remarks = [remark for remark in plan.remarks if not any(remark in source.remarks for source in album.opened)]
    shown = resolved(folder.parent) / folder.name
    for parent in {task.target.parent for task in plan.tasks}:
        if not resolved(parent).is_relative_to(shown):
            raise OptionError(f"{parent} is a link that leads elsewhere. Choose another folder.")
    return plan


class Export:
    """One saving of pictures. It takes one picture at a time, and lets the page's requests in between two."""

    def __init__(self, plan: Plan, album: Album, indices: Collection[int]) -> None:
        self._album, self._room = album, contextlib.ExitStack()
        pictures = [album.pictures[index] for index in indices]
        self._folder, self._total = plan.folder, len(pictures)
        self._pictures = {picture.ref.name: picture for picture in pictures}
        self._counts = dict.fromkeys(("saved", "there", "damaged"), 0)
        self._done = 0
        self._messages: list[str] = []
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(plan,))

    def start(self) -> None:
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
            with self._room, contextlib.closing(Run(Workers(1)).outcomes(plan)) as outcomes:
                self._album.make_room(self._room)
                for outcome in outcomes:
                    self._note(outcome)
                    if self._cancelled.is_set():
                        break
                    self._room.close()
                    self._album.make_room(self._room)
        except Exception as error:
            self._messages.append(printable(explain(error)))

    def _note(self, outcome: Outcome) -> None:
        picture = self._pictures.get(outcome.source)
        self._done += picture is not None
        if outcome.output and outcome.reason not in _OUT_OF_DATE:
            self._counts["saved" if outcome.written else "there"] += 1
            self._counts["damaged"] += outcome.status == "damaged"
        name = f"{picture.name} of {picture.disc}" if picture else outcome.source
        self._messages += outcome.remarks
        if outcome.findings:
            self._messages.append(printable(f"{name} is damaged: {summary(outcome.findings)}"))
        if words := _WORDS.get(outcome.reason):
            self._messages.append(printable(f"{name}: " + words.format(file=outcome.target and outcome.target.name)))
        elif outcome.status != "skipped" and outcome.detail:
            self._messages.append(outcome.detail)
