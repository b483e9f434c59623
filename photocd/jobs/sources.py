"""Opens the sources that a person names, and accounts for those that give no picture."""

import io
import os
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from ..core.errors import OptionError
from ..core.text import counted, explain, printable
from ..disc.catalogue import read_catalogues
from ..disc.pictures import Catalogue
from ..reader.pac import Source
from ..storage.byte_sources import is_source, real_path
from .outcome import Outcome, Reason

#: One source or several. A Disc is a sequence of them.
Sources: TypeAlias = Source | Iterable[Source]


class Opened(NamedTuple):
    """A source that has been searched. `failure` says why there is no picture to be had."""

    path: str
    contents: Catalogue
    failure: str | None = None
    remarks: tuple[str, ...] = ()

    @property
    def troubles(self) -> list[str]:
        return [*self.contents.troubles, *filter(None, [self.failure])]

    def problems(self) -> list[Outcome]:
        """An outcome for each problem of the disc as a whole."""
        name, path = printable(self.path), real_path(self.path)
        return [
            Outcome(name, "damaged", source_path=path, reason=Reason.DISC_PROBLEM, detail=problem)
            for problem in self.contents.problems
        ]

    def failures(self) -> list[Outcome]:
        """An outcome for each file that could not be searched, and for the source if it has no picture."""
        files = [
            *self.contents.failures,
            *([(printable(self.path), real_path(self.path), self.failure)] * bool(self.failure)),
        ]
        return [
            Outcome(name, "failed", source_path=path, reason=Reason.UNREADABLE, detail=cause)
            for name, path, cause in files
        ]


def listed(sources: Sources) -> list[Any]:
    given: Any = sources
    each = list(given) if isinstance(given, Iterable) and not _is_one(given) else [given]
    if wrong := [type(source).__name__ for source in each if not _is_one(source)]:
        raise OptionError(f"a source is a path, bytes, a binary file or an Entry; this is {wrong[0]}")
    return each


def open_sources(sources: Sources) -> list[Opened]:
    """What each source holds. One that is named twice is opened once."""
    named = {os.path.abspath(s) if isinstance(s, str | os.PathLike) else id(s): s for s in listed(sources)}
    return [_account(catalogue.path or catalogue.name, catalogue) for catalogue in read_catalogues([*named.values()])]


def _is_one(source: object) -> bool:
    return (is_source(source) and not isinstance(source, io.TextIOBase)) or hasattr(source, "_ref")


def _account(path: str, catalogue: Catalogue) -> Opened:
    if catalogue.error:
        return Opened(
            path, Catalogue(path, catalogue.kind, infos=catalogue.infos), printable(explain(catalogue.error, path))
        )
    others = ", ".join(counted(count, noun) for noun, count in catalogue.passed_over_counts.items())
    if catalogue.pictures or catalogue.repeats or catalogue.failures:
        return Opened(
            path, catalogue, None, (*catalogue.notes, *([f"{catalogue.name}: passed over {others}"] if others else []))
        )
    return Opened(
        path,
        catalogue,
        f"{catalogue.name} holds no Image Pac" + (others and f", only {others}"),
        tuple(catalogue.notes),
    )
