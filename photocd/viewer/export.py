"""Saves pictures for the page: the job of `convert`, in the background."""

import contextlib
import threading
from collections.abc import Collection, Iterator
from typing import Any

from ..core.findings import summary
from ..core.loss import loss_of
from ..core.text import explain, printable
from ..jobs.engine import Plan, Run
from ..jobs.outcome import Outcome, Reason
from ..jobs.workers import Workers
from .album import Album

#: What each purpose asks of the files.
PURPOSES: dict[str, dict[str, Any]] = {
    "share": {"format": "jpeg"},
    "share-hdr": {"format": "jpeg", "hdr": True},
    "keep": {"format": "tiff", "depth": 16},
    "edit": {"format": "dng"},
}
_MOST_MESSAGES = 500
_ELSEWHERE = "choose another folder"
_WORDS = {
    Reason.BETTER_COPY: "{file} was saved from a better copy, and is kept without any corrections made since",
    Reason.OTHER_PICTURE: "{file} already holds another picture; " + _ELSEWHERE,
    Reason.OUTPUT_UNKNOWN: "{file} is there already, and may be someone's own work; " + _ELSEWHERE,
    Reason.OUTPUT_EDITED: "{file} has been edited since it was saved, and is kept",
    Reason.OUTPUT_CHANGED: "{file} has been changed since it was saved, and is kept",
    Reason.LOCKED: "another program is saving the same files; " + _ELSEWHERE,
    Reason.NO_MEMORY: "there is not enough memory for it; close other windows, and try again",
    Reason.UNREADABLE: "no picture can be read from it",
    Reason.DISC_PROBLEM: "the disc itself has damage, so pictures may be missing",
}


class Export:
    """One saving of pictures. It takes one picture at a time, and lets the page's requests in between two."""

    def __init__(self, plan: Plan, album: Album, indices: Collection[int]) -> None:
        self._album, self._room = album, contextlib.ExitStack()
        self._folder, self._total = plan.folder, len(indices)
        self._indices = {album.pictures[index].ref.name: index for index in indices}
        self._counts = dict.fromkeys(("saved", "there", "damaged"), 0)
        self._done = 0
        self._messages: list[str] = []
        self._details: list[str] = []
        self._cancelled = threading.Event()
        self._steps, self.is_running = self._run(plan), True
        self._thread: threading.Thread | None = None

    def start(self, *, in_a_thread: bool) -> None:
        """Without a thread, each call of `progress` saves one picture."""
        if in_a_thread:
            self._thread = threading.Thread(target=list, args=(self._steps,))
            self._thread.start()

    def cancel(self) -> None:
        """Returns when the picture that is under way has been written."""
        self._cancelled.set()
        self._thread.join() if self._thread else next(self._steps, None)

    def progress(self) -> dict[str, Any]:
        """`there` counts the outputs that needed no saving, and `damaged` those of either kind that have damage."""
        if not self._thread:
            next(self._steps, None)
        state = "running" if self.is_running else "cancelled" if self._cancelled.is_set() else "finished"
        more = len(self._messages) - _MOST_MESSAGES
        messages = self._messages[:_MOST_MESSAGES] + ([f"and {more:,} more"] if more > 0 else [])
        totals = {"total": self._total, "done": self._done, "details": self._details[:_MOST_MESSAGES], **self._counts}
        return {"state": state, "folder": printable(str(self._folder)), "messages": messages, **totals}

    def _run(self, plan: Plan) -> Iterator[None]:
        try:
            with self._room, contextlib.closing(Run(Workers(1)).outcomes(plan)) as outcomes:
                self._album.make_room(self._room)
                for outcome in outcomes:
                    self._note(outcome)
                    if not self._album.is_as_found(self._indices.get(outcome.source)):
                        self._messages.append("The disc was taken out. Put it back, and save again for the rest.")
                        break
                    self._room.close()
                    yield
                    if self._cancelled.is_set():
                        break
                    self._album.make_room(self._room)
        except Exception as error:
            self._messages.append(printable(explain(error)))
        self.is_running = False

    def _note(self, outcome: Outcome) -> None:
        picture = self._album.pictures[self._indices[outcome.source]] if outcome.source in self._indices else None
        self._done += picture is not None
        name = f"{picture.name} of {picture.disc}" if picture else outcome.source
        if outcome.output and outcome.reason not in _WORDS:
            self._counts["saved" if outcome.written else "there"] += 1
            self._counts["damaged"] += outcome.status == "damaged"
        self._messages += outcome.remarks
        if outcome.findings:
            self._messages.append(printable(f"{name}: {loss_of(outcome.findings).words}"))
        if words := _WORDS.get(outcome.reason):
            self._messages.append(printable(f"{name}: " + words.format(file=outcome.target and outcome.target.name)))
        elif outcome.status != "skipped" and outcome.detail:
            self._messages.append(outcome.detail)
        if outcome.findings or outcome.reason in (Reason.UNREADABLE, Reason.DISC_PROBLEM):
            self._details.append(printable(f"{name}: {summary(outcome.findings) or outcome.detail}"))
