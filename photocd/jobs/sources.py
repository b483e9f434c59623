"""Scans the sources that a person names, and accounts for those that give no picture."""

import io
import os
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from ..core.errors import OptionError
from ..core.text import counted, explain, printable
from ..disc.catalogue import read_catalogues
from ..disc.pictures import Catalogue, SearchFailure
from ..reader.pac import Source
from ..storage.byte_sources import is_source, real_path
from .outcome import Outcome, Reason

#: One source or several. A Disc is a sequence of them.
Sources: TypeAlias = Source | Iterable[Source]


class ScannedSource(NamedTuple):
    """A source whose contents have been listed. `failure` says why it gives no picture, if it gives none."""

    path: str
    contents: Catalogue
    failure: str | None = None
    remarks: tuple[str, ...] = ()

    @property
    def troubles(self) -> list[str]:
        """A line for each problem and each failure of the source."""
        return [*self.contents.troubles, self.failure] if self.failure else self.contents.troubles

    def problems(self) -> list[Outcome]:
        """An outcome for each problem of the disc as a whole."""
        name, path = printable(self.path), real_path(self.path)
        return [
            Outcome(name, "damaged", source_path=path, reason=Reason.DISC_PROBLEM, detail=str(problem))
            for problem in self.contents.problems
        ]

    def failures(self) -> list[Outcome]:
        """An outcome for each file that could not be searched, and for the source if it has no picture."""
        failures = list(self.contents.failures)
        if self.failure:
            failures.append(SearchFailure(printable(self.path), real_path(self.path), self.failure))
        return [
            Outcome(name, "failed", source_path=path, reason=Reason.UNREADABLE, detail=cause)
            for name, path, cause in failures
        ]


def list_sources(sources: Sources) -> list[Any]:
    """The one source or the several that a caller gives, as a list. Raises for anything that is no source."""
    given: Any = sources
    listed = list(given) if isinstance(given, Iterable) and not _is_one_source(given) else [given]
    if wrong := [type(source).__name__ for source in listed if not _is_one_source(source)]:
        raise OptionError(f"a source is a path, bytes, a binary file or an Entry; this is {wrong[0]}")
    return listed


def scan_sources(sources: Sources) -> list[ScannedSource]:
    """What each source holds. A source that is given twice is scanned once."""
    distinct = {
        os.path.abspath(source) if isinstance(source, str | os.PathLike) else id(source): source
        for source in list_sources(sources)
    }
    return [_account_for(catalogue) for catalogue in read_catalogues(list(distinct.values()))]


def _is_one_source(source: object) -> bool:
    return (is_source(source) and not isinstance(source, io.TextIOBase)) or hasattr(source, "_ref")


def _account_for(catalogue: Catalogue) -> ScannedSource:
    path, notes = catalogue.path or catalogue.name, tuple(catalogue.notes)
    if catalogue.error:
        empty = Catalogue(path, catalogue.kind, infos=catalogue.infos, bags=catalogue.bags, error=catalogue.error)
        return ScannedSource(path, empty, printable(explain(catalogue.error, path)))
    others = ", ".join(counted(count, noun) for noun, count in catalogue.passed_over_counts.items())
    if not (catalogue.pictures or catalogue.repeats or catalogue.failures):
        failure = f"{catalogue.name} holds no Image Pac"
        return ScannedSource(path, catalogue, f"{failure}, only {others}" if others else failure, notes)
    if others:
        notes += (f"{catalogue.name}: passed over {others}",)
    return ScannedSource(path, catalogue, None, notes)
