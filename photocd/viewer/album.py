"""The pictures on show, by index, and what has been decoded of them."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from cachetools import LRUCache

from ..core.findings import Finding
from ..core.levels import Level
from ..core.options import OPTIONS
from ..core.text import printable
from ..disc.pictures import PictureRef
from ..jobs.dates import Dating
from ..jobs.naming import Template
from ..jobs.provenance.identity import fingerprint
from ..jobs.rolls import rolls
from ..jobs.sources import Opened
from ..kernels.threads import default_threads
from ..reader.decoder import Decoded, Decoder, open_picture
from .limiter import WorkLimiter

CACHE_BYTES = 80 << 20  # two pictures at 64Base, or eight at 16Base
_MOST_REMEMBERED = 200_000  # numbers of damaged rows and sectors
_MOST_FINGERPRINTS = 20_000
_Value = TypeVar("_Value")


class AlbumPicture(NamedTuple):
    """A picture on show. `disc` is the name of its disc or folder, as `--name {disc}` gives it."""

    ref: PictureRef
    number: int | None
    disc: str

    @property
    def name(self) -> str:
        return printable(self.ref.parts[-1])


class Album:
    def __init__(self, opened: list[Opened]) -> None:
        self.opened = opened
        self.pictures: list[AlbumPicture] = []
        self._discs: list[dict[str, Any]] = []
        sources = [source for source in opened for _ in source.contents.pictures]
        title = Template("{disc}", Dating(None))
        for path, roll in rolls([source.contents for source in opened]):
            first = len(self.pictures)
            [name] = title.names(sources[first], roll[0][1])
            self._discs.append({"name": name, "path": printable(path), "first": first, "count": len(roll)})
            self.pictures += [AlbumPicture(ref, number, name) for number, ref in roll]
        self._planes: LRUCache[object, Decoded] = LRUCache(CACHE_BYTES, lambda d: sum(p.nbytes for p in d.planes))
        self._findings: LRUCache[object, list[Finding]] = LRUCache(_MOST_REMEMBERED, _rows_and_sectors)
        self._fingerprints: LRUCache[object, str] = LRUCache(_MOST_FINGERPRINTS)
        self._caches = threading.Lock()
        self.limiter = WorkLimiter()

    def describe(self) -> dict[str, Any]:
        """The album as JSON values. Nothing is opened for it."""
        pictures = [{"number": picture.number, "name": picture.name} for picture in self.pictures]
        troubles = [line for source in self.opened for line in source.troubles]
        options = {name: option.group for name, option in OPTIONS.items() if option.group}
        return {"discs": self._discs, "pictures": pictures, "troubles": troubles, "options": options}

    def open(self, index: int) -> Decoder:
        return open_picture(self.pictures[index].ref)

    def decoded(self, index: int, pac: Decoder, level: Level) -> Decoded:
        return self._cached(self._planes, (index, level), lambda: pac.decode(level, default_threads(), thorough=False))

    def findings(self, index: int, pac: Decoder) -> list[Finding]:
        """The same that saving the picture would report."""
        return self._cached(self._findings, index, lambda: pac.decode(None, 1, thorough=True).findings)

    def fingerprint(self, index: int) -> str:
        def read() -> str:
            with self.open(index) as pac:
                return fingerprint(pac)

        return self._cached(self._fingerprints, index, read)

    def make_room(self, until_closed: contextlib.ExitStack) -> None:
        self.limiter.take_all(until_closed)
        with self._caches:
            self._planes.clear()

    def _cached(self, cache: "LRUCache[object, _Value]", key: object, make: Callable[[], _Value]) -> _Value:
        with self._caches:
            value = cache.get(key)
        if value is None:
            value = make()
            with self._caches:
                cache[key] = value
        return value


def _rows_and_sectors(findings: list[Finding]) -> int:
    return min(_MOST_REMEMBERED, 10 + sum(len(finding.rows) + len(finding.sectors) for finding in findings))
