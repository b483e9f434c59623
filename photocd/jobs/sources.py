"""Opens the sources that a person names, and accounts for those that give no picture."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..core.errors import PhotoCDError
from ..core.text import counted, explain, printable
from ..disc.catalogue import catalogue
from ..disc.found import Catalogue


class Opened(NamedTuple):
    """`failure` says why there is no picture to be had. `remarks` are worth saying, but no fault."""

    path: str
    contents: Catalogue
    failure: str | None = None
    remarks: tuple[str, ...] = ()


def open_sources(sources: Iterable[str | os.PathLike[str]]) -> Iterator[Opened]:
    """A source that is named twice is opened once."""
    for path in {os.path.abspath(source): os.fspath(source) for source in sources}.values():
        try:
            found = catalogue(path)
        except (PhotoCDError, OSError) as error:
            yield Opened(path, Catalogue(path), printable(explain(error, path)))
            continue
        others = ", ".join(counted(count, noun) for noun, count in found.passed_over.items())
        if found.pictures:
            passed = [f"{found.name}: passed over {others}"] if others else []
            yield Opened(path, found, None, (*found.notes, *passed))
        else:
            yield Opened(path, found, f"{found.name} holds no Image Pac" + (others and f", only {others}"))
