"""Pictures as an index print has them: those of one disc or folder together, each with its number."""

import itertools
import os
from collections.abc import Iterator, Sequence

from ..disc.pictures import Catalogue, PictureRef, SourceKind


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
