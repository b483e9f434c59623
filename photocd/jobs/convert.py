"""Runs a plan on any executor, and keeps the record."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from ..core.errors import OptionError
from ..core.levels import Level, LevelLike
from ..core.options import Options, takes_options
from ..kernels.threads import default_threads, usable_cores
from ..storage.files import making_folders
from .plan import Plan, make_plan
from .request import Request
from .task import Outcome, perform

if TYPE_CHECKING:
    from concurrent.futures import Executor


@takes_options
def convert(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    level: LevelLike | None = None,
    depth: int | None = None,
    quality: int | None = None,
    hdr: bool = False,
    overwrite: bool = False,
    record: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
    **options: Unpack[Options],
) -> list[Outcome]:
    """Do what `photocd convert` does, and return an Outcome for each picture, in the order they finished.

    Only a bad option raises. Damage is concealed and reported in the outcomes.

    hdr: write gain-map JPEGs, which keep the light above white.
    record: a JSON Lines file to which each outcome is added.
    executor: any concurrent.futures.Executor whose workers see the same files; by default `jobs` threads.
    on_outcome: called with each outcome as it arrives.
    """
    request = Request(
        options, None if level is None else Level(level), depth, quality, hdr, overwrite, record is not None
    )
    plan = make_plan([sources] if isinstance(sources, str | os.PathLike) else list(sources), output, format, request)
    return run(plan, jobs, record, on_outcome, executor)


def run(
    plan: Plan,
    jobs: int | None,
    record: str | os.PathLike[str] | None,
    on_outcome: Callable[[Outcome], object] | None,
    executor: Executor | None = None,
    processes: bool = False,
) -> list[Outcome]:
    """Without an executor, the workers are our own: threads, or else `processes`."""
    if jobs is not None and jobs < 1:
        raise OptionError(f"jobs is {jobs}; expected 1 or more")
    workers, outcomes = min(jobs or usable_cores(), len(plan.tasks)), []
    with _recording(record) as note, contextlib.ExitStack() as stack:
        if workers > 1 or executor:
            from .workers import on_executor, own_pool

            done = on_executor(executor or stack.enter_context(own_pool(workers, processes=processes)), plan.tasks)
        else:
            done = (perform(task, jobs or default_threads()) for task in plan.tasks)
        for outcome in itertools.chain(plan.settled, stack.enter_context(contextlib.closing(done))):
            note(outcome)
            outcomes.append(outcome)
            if on_outcome:
                on_outcome(outcome)
    return outcomes


@contextlib.contextmanager
def _recording(path: str | os.PathLike[str] | None) -> Iterator[Callable[[Outcome], object]]:
    """Lines are added, so that a run that is taken up again keeps the record of the first."""
    if path is None:
        yield lambda outcome: None
        return
    import json

    last = b"\n"
    if os.path.isfile(path) and os.path.getsize(path):
        with open(path, "rb") as file:
            if file.read(1) != b"{":
                raise OptionError(f"{path} exists and is not a JSON Lines record")
            file.seek(-1, os.SEEK_END)
            last = file.read(1)
    with making_folders(Path(path).parent), open(path, "a", encoding="ascii", buffering=1) as lines:
        if last != b"\n":
            lines.write("\n")  # a full disk cut the last line short
        yield lambda outcome: lines.write(json.dumps(outcome.as_dict()) + "\n")
