"""Saves pictures for the page: the job of `convert`, in the background."""

import contextlib
import threading
from collections.abc import Collection, Iterator
from typing import Any

from ..core.findings import summary
from ..core.loss import loss_of
from ..core.text import explain, printable
from ..jobs.engine.plan import Plan
from ..jobs.engine.run import Engine
from ..jobs.engine.workers import Workers
from ..jobs.outcome import Outcome, Reason
from .album import Album, file_name

#: The format and the options for outputs that each purpose asks for.
PURPOSES: dict[str, tuple[str, dict[str, Any]]] = {
    "share": ("jpeg", {}),
    "share-hdr": ("jpeg", {"hdr": True}),
    "keep": ("tiff", {"depth": 16}),
    "edit": ("dng", {}),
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
        """Starts the saving. Without a thread, each call of `progress` saves one picture."""
        if in_a_thread:
            self._thread = threading.Thread(target=list, args=(self._steps,))
            self._thread.start()

    def cancel(self) -> None:
        """Stops the saving, and returns when the picture that is under way has been written."""
        self._cancelled.set()
        if self._thread:
            self._thread.join()
        else:
            next(self._steps, None)

    def progress(self) -> dict[str, Any]:
        """The state of the saving, for the page. `there` counts the outputs that needed no saving."""
        if not self._thread:
            next(self._steps, None)
        state = "running" if self.is_running else "cancelled" if self._cancelled.is_set() else "finished"
        more = len(self._messages) - _MOST_MESSAGES
        messages = self._messages[:_MOST_MESSAGES] + ([f"and {more:,} more"] if more > 0 else [])
        totals = {"total": self._total, "done": self._done, "details": self._details[:_MOST_MESSAGES], **self._counts}
        return {"state": state, "folder": printable(str(self._folder)), "messages": messages, **totals}

    def _run(self, plan: Plan) -> Iterator[None]:
        try:
            with self._room, contextlib.closing(Engine(Workers(1)).run(plan)) as outcomes:
                self._album.make_room(self._room)
                for outcome in outcomes:
                    self._note(outcome)
                    # Only the picture's own files are looked at: all of them, after each picture, would be quadratic.
                    index = self._indices.get(outcome.source)
                    if index is not None and not self._album.is_as_found(index):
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
        if picture:
            self._done += 1
        name = f"{file_name(picture)} of {picture.disc.name}" if picture else outcome.source
        if outcome.output and outcome.reason not in _WORDS:
            self._counts["saved" if outcome.written else "there"] += 1
            if outcome.status == "damaged":
                self._counts["damaged"] += 1
        self._messages += outcome.remarks
        if outcome.findings:
            self._messages.append(printable(f"{name}: {loss_of(outcome.findings).words}"))
        if words := _WORDS.get(outcome.reason):
            self._messages.append(printable(f"{name}: " + words.format(file=outcome.target and outcome.target.name)))
        elif outcome.reason is Reason.CANNOT_WRITE and outcome.message:  # it also says how many pictures are left
            self._messages.append(outcome.message)
        elif outcome.status != "skipped" and outcome.detail:
            self._messages.append(outcome.detail)
        if outcome.findings or outcome.reason in (Reason.UNREADABLE, Reason.DISC_PROBLEM):
            self._details.append(printable(f"{name}: {summary(outcome.findings) or outcome.detail}"))
