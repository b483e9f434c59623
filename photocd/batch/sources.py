"""Opens the sources that a person names, and accounts for those that give no picture."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._errors import PhotoCDError
from .._text import counted, explain, printable
from ..reader.disc import Disc, open_disc


class Opened(NamedTuple):
    """`failure` says why there is no picture to be had."""

    path: str
    disc: Disc | None
    failure: str | None

    @property
    def remarks(self) -> list[str]:
        """What is worth saying, but no fault."""
        if not self.disc:
            return []
        return [
            *self.disc.notes,
            *([f"{self.disc.name}: passed over {_others(self.disc)}"] if self.disc.passed_over else []),
        ]

    @property
    def problems(self) -> tuple[str, ...]:
        return () if self.disc is None else self.disc.problems


def _others(disc: Disc) -> str:
    return ", ".join(counted(count, noun) for noun, count in disc.passed_over.items())


def open_sources(sources: Iterable[str | os.PathLike[str]]) -> Iterator[Opened]:
    """A source that is named twice is opened once."""
    for path in {os.path.abspath(source): os.fspath(source) for source in sources}.values():
        try:
            disc = open_disc(path)
        except (PhotoCDError, OSError) as error:
            yield Opened(path, None, printable(explain(error, path)))
            continue
        only = f", only {_others(disc)}" if disc.passed_over else ""
        yield Opened(path, disc, None if disc else f"{disc.name} holds no Image Pac{only}")
