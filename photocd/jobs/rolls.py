"""Pictures as an index print has them: those of one disc or folder together, each with its number."""

import itertools
import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..disc.pictures import Catalogue, Parts, PictureRef, SourceKind
from ..imagepac.disc_files import DiscInfo
from ..storage.names import folded, safe_name
from .naming import STRUCTURE, disc_info, disc_name, home
from .sources import Opened


def rolls(sources: Sequence[Catalogue]) -> Iterator[tuple[str, list[tuple[int | None, PictureRef]]]]:
    """Each under the path of its disc or folder."""
    pictures = [(_heading(source, ref), ref) for source in sources for ref in source.pictures]
    for heading, group in itertools.groupby(pictures, lambda pair: pair[0]):
        roll = [ref for _, ref in group]
        is_numbered = any(ref.number for ref in roll)  # then a count could give one number twice
        yield heading, [(ref.number if is_numbered else count, ref) for count, ref in enumerate(roll, 1)]


def _heading(source: Catalogue, ref: PictureRef) -> str:
    if source.kind is SourceKind.IMAGE_PAC:
        return source.picked_from.name if source.picked_from else os.path.dirname(source.name)
    return os.path.join(source.name, os.path.dirname(ref.path)).removesuffix(os.sep)


class NamedDisc(NamedTuple):
    """A disc or folder of pictures. No other in the same run has its `name`. `places` are the folders it lies in."""

    name: str
    heading: str
    label: str | None
    info: DiscInfo | None
    places: Parts
    source: Opened
    pictures: list[tuple[int | None, PictureRef]]


def named_discs(opened: Sequence[Opened]) -> list[NamedDisc]:
    """Each has the name that `--name {disc}` gives it, with as many folders in front as tell it from the others."""
    sources = [source for source in opened for _ in source.contents.pictures]
    first = 0
    discs: list[NamedDisc] = []
    for heading, roll in rolls([source.contents for source in opened]):
        source, ref, first = sources[first], roll[0][1], first + len(roll)
        labels = (source.contents.picked_from or source.contents).labels
        label = next((labels[ref.parts[:n]] for n in range(len(ref.parts), -1, -1) if ref.parts[:n] in labels), None)
        places = tuple(place for place in home(source, ref) if folded(place) not in STRUCTURE)
        name = safe_name(disc_name(source, ref, info := disc_info(source, ref)))
        discs.append(NamedDisc(name, heading, label, info, places, source, roll))
    for depth in range(2, max((len(disc.places) for disc in discs), default=0) + 1):
        homes: dict[str, set[Parts]] = {}
        for disc in discs:
            homes.setdefault(folded(disc.name), set()).add(disc.places)
        discs = [
            disc._replace(name=safe_name("-".join(disc.places[-depth:]))) if len(homes[folded(disc.name)]) > 1 else disc
            for disc in discs
        ]
    return discs
