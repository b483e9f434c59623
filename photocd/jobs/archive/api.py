"""`photocd.archive`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import Unpack

from ...core.options import Options, checked_options, takes_options
from ..engine.run import collect_outcomes
from ..engine.workers import Workers
from ..outcome import Outcome
from ..sources import Sources
from .building import build_bag
from .changes import BagChanges


@takes_options
def archive(
    sources: Sources,
    bag: str | os.PathLike[str],
    *,
    captions: str | os.PathLike[str] | None = None,
    captions_encoding: str | None = None,
    edits: str | os.PathLike[str] | None = None,
    restore: bool = False,
    compression: str | None = None,
    size: int | None = None,
    reset: str | Iterable[str] = (),
    withdraw: str | Iterable[str] = (),
    reason: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
    **options: Unpack[Options],
) -> list[Outcome]:
    """Do what `photocd archive` does, and return an Outcome for each file. The arguments are those of `convert`.

    A bag that is there is finished, corrected or added to, and keeps the options and captions that are not given.
    `sources` may then be an empty list. PhotoCDError is raised if the bag cannot be completed.

    size: the long side of the JPEGs, which is 1536 pixels in a new bag.
    reset: the names of options that are to go back to their defaults, such as "restore" or "edits".
    withdraw: "DISC:NUMBER", "DISC" or the path of a source in the bag. The last two delete sources, without asking.
    reason: why, for the bag's history.
    """
    checked_options(options)  # refuses the options for outputs, which a bag decides for itself
    own = {"compression": compression, "size": size, "restore": restore or None}
    given = {**options, **{name: value for name, value in own.items() if value is not None}}
    changes = BagChanges(given, _as_list(reset), captions, captions_encoding, edits, _as_list(withdraw), reason)
    return collect_outcomes(build_bag(sources, Path(bag), changes, Workers(jobs, executor)), on_outcome)


def _as_list(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
