"""Opens the sources that a person names, and accounts for those that give no picture."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from ..core.text import counted, explain, printable
from ..disc.catalogue import catalogues
from ..disc.found import Catalogue


class Opened(NamedTuple):
    """`failure` says why there is no picture to be had. `remarks` are worth saying, but no fault."""

    path: str
    contents: Catalogue
    failure: str | None = None
    remarks: tuple[str, ...] = ()

    @property
    def troubles(self) -> list[str]:
        return [*self.contents.troubles, *filter(None, [self.failure])]


def open_sources(sources: Iterable[str | os.PathLike[str]]) -> list[Opened]:
    """A source that is named twice is opened once."""
    paths = list({os.path.abspath(source): os.fspath(source) for source in sources}.values())
    return [_account(path, found) for path, found in zip(paths, catalogues(paths), strict=True)]


def _account(path: str, found: Catalogue) -> Opened:
    if found.error:
        return Opened(path, Catalogue(path, found.kind, infos=found.infos), printable(explain(found.error, path)))
    others = ", ".join(counted(count, noun) for noun, count in found.passed_over.items())
    if found.pictures or found.repeats or found.failures:
        return Opened(path, found, None, (*found.notes, *([f"{found.name}: passed over {others}"] if others else [])))
    return Opened(path, found, f"{found.name} holds no Image Pac" + (others and f", only {others}"))
