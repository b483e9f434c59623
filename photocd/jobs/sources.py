"""Opens the sources that a person names, and accounts for those that give no picture."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from ..core.text import counted, explain, printable
from ..disc.catalogue import read_catalogues
from ..disc.pictures import Catalogue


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
    return [_account(path, found) for path, found in zip(paths, read_catalogues(paths), strict=True)]


def _account(path: str, catalogue: Catalogue) -> Opened:
    if catalogue.error:
        return Opened(
            path, Catalogue(path, catalogue.kind, infos=catalogue.infos), printable(explain(catalogue.error, path))
        )
    others = ", ".join(counted(count, noun) for noun, count in catalogue.passed_over.items())
    if catalogue.pictures or catalogue.repeats or catalogue.failures:
        return Opened(
            path, catalogue, None, (*catalogue.notes, *([f"{catalogue.name}: passed over {others}"] if others else []))
        )
    return Opened(path, catalogue, f"{catalogue.name} holds no Image Pac" + (others and f", only {others}"))
