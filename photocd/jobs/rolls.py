"""Pictures as an index print has them: those of one disc or folder together, each with its number."""

import itertools
import os
from collections.abc import Iterator, Sequence

from ..disc.found import Catalogue, Found


def rolls(sources: Sequence[Catalogue]) -> Iterator[tuple[str, list[tuple[int | None, Found]]]]:
    """Each under the path of its disc or folder."""
    pictures = [(_heading(source, found), found) for source in sources for found in source.pictures]
    for heading, group in itertools.groupby(pictures, lambda pair: pair[0]):
        roll = [found for _, found in group]
        is_numbered = any(found.number for found in roll)  # then a count could give one number twice
        yield heading, [(found.number if is_numbered else count, found) for count, found in enumerate(roll, 1)]


def _heading(source: Catalogue, found: Found) -> str:
    if source.kind == "image pac":
        return source.picked_from.name if source.picked_from else os.path.dirname(source.name)
    return os.path.join(source.name, os.path.dirname(found.path)).removesuffix(os.sep)
