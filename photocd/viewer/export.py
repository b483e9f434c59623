"""Saves pictures for the page: the job of `convert`, in the background."""

import contextlib
import enum
import threading
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any

from ..core.loss import Condition, loss_of
from ..core.text import explain, printable
from ..jobs.engine.plan import Plan
from ..jobs.engine.run import Engine
from ..jobs.engine.workers import Workers
from ..jobs.outcome import Outcome, Reason
from .album import Album, file_name
from .explanations import DISC_GONE, IF_SCRATCHED, describe_finding

_MOST_MESSAGES, _MOST_FINDINGS = 500, 5
_ELSEWHERE = "Choose another folder, and save again."
_FAILED = "something went wrong. Try again, and if that fails too, look under Details."
_WORDS = {
    Reason.BETTER_COPY: "{file} was saved from a better copy, and is kept without any corrections made since.",
    Reason.OTHER_PICTURE: "{file} already holds another picture. " + _ELSEWHERE,
    Reason.OUTPUT_UNKNOWN: "{file} is there already, and may be someone's own work, so it is kept.",
    Reason.OUTPUT_EDITED: "{file} has been rated or tagged since it was saved, so it is kept.",
    Reason.OUTPUT_CHANGED: "{file} has been changed since it was saved, so it is kept.",
    Reason.LOCKED: "another program is saving the same files. Wait for it, and save again.",
    Reason.CANNOT_WRITE: "{file} cannot be written. Make room on the disk or choose another place, and save again.",
    Reason.NO_MEMORY: "there is not enough memory for it. Close other windows, and save again.",
    Reason.UNREADABLE: "no picture can be read from it.",
}
#: A file that the user has worked on has the output's name.
_USERS_OWN = (Reason.OUTPUT_UNKNOWN, Reason.OUTPUT_EDITED, Reason.OUTPUT_CHANGED)


class State(enum.StrEnum):
    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"


class Export:
    """One saving of pictures. It takes one picture at a time, and lets the page's requests in between two.

    `pictures` has the page's index of each picture, by its index in the album. `messages` are those known beforehand.
    """

    def __init__(self, plans: Sequence[Plan], album: Album, pictures: Mapping[int, int], messages: list[str]) -> None:
        self._plans, self._album, self._pictures, self._messages = plans, album, pictures, messages
        self._indices = {album.pictures[index].ref.name: index for index in pictures}
        self._counts = dict.fromkeys(("done", "saved", "there", "damaged"), 0)
        self._users_own: list[int] = []
        self._latest: int | None = None
        self._details: list[str] = []
        self._has_lost_pixels = False
        self._room, self._cancelled = contextlib.ExitStack(), threading.Event()
        self._steps, self.state = self._run(), State.RUNNING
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
        """The state of the saving, for the page.

        `there` counts the outputs that needed no saving. `usersOwn` are the pictures whose files the user has changed.
        `latest` is the picture that was done last.
        """
        if not self._thread:
            next(self._steps, None)
        state = self.state  # first, so that the rest is no older
        messages = self._messages[:_MOST_MESSAGES]
        if (more := len(self._messages) - _MOST_MESSAGES) > 0:
            messages.append(f"There are {more:,} more.")
        if self._has_lost_pixels:
            messages.append(IF_SCRATCHED)
        return self._counts | {
            "state": state,
            "total": len(self._pictures),
            "folders": [printable(str(plan.folder)) for plan in self._plans],
            "usersOwn": list(self._users_own),
            "latest": self._latest,
            "messages": messages,
            "details": self._details[:_MOST_MESSAGES],
        }

    def _run(self) -> Iterator[None]:
        try:
            with self._room, contextlib.closing(self._outcomes()) as outcomes:
                self._album.make_room(self._room)
                for outcome in outcomes:
                    # Only the picture's own files are looked at: all of them, after each picture, would be quadratic.
                    index = self._indices.get(outcome.source)
                    is_gone = index is not None and not self._album.is_as_found(index)
                    if outcome.written or not is_gone:
                        self._note(outcome, index)
                    if is_gone:
                        self._messages.append(DISC_GONE)
                        break
                    self._room.close()
                    yield
                    if self._cancelled.is_set():
                        break
                    self._album.make_room(self._room)
        except Exception as error:
            self._messages.append(f"The saving has stopped, as {_FAILED}")
            self._details.append(printable(explain(error)))
        self.state = State.FINISHED if self._counts["done"] == len(self._pictures) else State.STOPPED

    def _outcomes(self) -> Generator[Outcome, None, None]:
        """Those of each plan in turn, until one is left unfinished, as it is when the disk is full."""
        planned = 0
        for plan in self._plans:
            planned += len(plan.tasks)
            yield from Engine(Workers(1)).run(plan)
            if self._counts["done"] < planned:
                return

    def _note(self, outcome: Outcome, index: int | None) -> None:
        name = outcome.target.name if outcome.target else "The folder"
        if index is not None:
            name = f"{file_name(self._album.pictures[index])} of {self._album.disc_of(index).title}"
            self._count(outcome, self._pictures[index])
        if outcome.findings:
            self._messages.append(printable(f"{name}: {(loss := loss_of(outcome.findings)).words}"))
            self._details += [f"{name}: {describe_finding(finding)}" for finding in outcome.findings[:_MOST_FINDINGS]]
            self._has_lost_pixels |= loss.condition is not Condition.MENDED
        if words := _WORDS.get(outcome.reason, _FAILED if outcome.status == "failed" else None):
            self._messages.append(printable(f"{name}: " + words.format(file=outcome.target and outcome.target.name)))
        if outcome.reason is Reason.UNREADABLE:
            self._has_lost_pixels = True
        elif outcome.status == "failed" and outcome.detail:
            self._details.append(outcome.detail)

    def _count(self, outcome: Outcome, picture: int) -> None:
        self._latest = picture
        self._counts["done"] += 1
        if outcome.reason in _USERS_OWN:
            self._users_own.append(picture)
        elif outcome.output and outcome.reason not in _WORDS:
            self._counts["saved" if outcome.written else "there"] += 1
            if outcome.status == "damaged":
                self._counts["damaged"] += 1
