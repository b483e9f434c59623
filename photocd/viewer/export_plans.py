"""Plans what the page saves, as `convert` would."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..jobs.convert.planning import ConvertOptions, OutputPlanner
from ..jobs.convert.specification import specify_output
from ..jobs.engine.plan import Plan
from ..jobs.inventory import Inventory
from ..jobs.metadata.edits import Edits
from ..jobs.naming import UniqueNames
from ..storage.names import safe_name
from .album import Album
from .destinations import Destination


class Purpose(NamedTuple):
    """What pictures are saved for: a format, its options, and about how many bytes it takes for a pixel."""

    format: str
    options: dict[str, Any]
    bytes_per_pixel: float


PURPOSES = {
    "share": Purpose("jpeg", {}, 0.6),
    "share-hdr": Purpose("jpeg", {"hdr": True}, 0.8),
    "keep": Purpose("tiff", {"depth": 16}, 6),
    "edit": Purpose("dng", {}, 6.2),
}


def plan_disc(album: Album, destination: Destination, purpose: Purpose, edits: Edits, *, keep_both: bool) -> Plan:
    """The plan that saves some pictures of one disc. With `keep_both`, each gets a new name beside its earlier file."""
    disc, spec = destination.disc, specify_output(purpose.options, purpose.format)
    inventory = Inventory([], disc.read.pictures, [disc.read])
    planner = OutputPlanner(inventory, ConvertOptions(spec, update=True, edits=edits))
    plan, names, chosen = Plan("convert"), UniqueNames(spec.format.suffix), set(destination.indices)
    plan.folder = destination.folder
    for index in disc.indices:  # all take a name, so that none depends on which others are saved
        picture = album.pictures[index]
        first = names.take(destination.folder / safe_name(picture.stem), picture.ref.name)
        if index in chosen:
            plan.tasks.append(planner.task_for(picture, _latest_version(first, is_new=keep_both)))
    return plan


def _latest_version(first: Path, *, is_new: bool) -> Path:
    """The last file of a picture, which is the one to bring up to date; or else the name after it."""
    pairs = itertools.pairwise(_version_names(first))
    latest, following = next(pair for pair in pairs if not pair[1].exists())
    return following if is_new and latest.exists() else latest


def _version_names(first: Path) -> Iterator[Path]:
    yield first
    yield first.with_stem(f"{first.stem} (new)")
    yield from (first.with_stem(f"{first.stem} (new {count})") for count in itertools.count(2))
