"""The pictures on show, by index, and what has been decoded of them."""

import contextlib
import hashlib
import itertools
import os
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from cachetools import LRUCache

from ..core.errors import PhotoCDError
from ..core.findings import Finding
from ..core.levels import Level
from ..core.loss import Condition, loss_of
from ..core.options import OPTIONS
from ..core.text import printable
from ..jobs.inventory import InventoryDisc, InventoryPicture, group_into_discs
from ..jobs.provenance.fingerprint import fingerprint
from ..jobs.sources import ScannedSource
from ..kernels.threads import default_threads
from ..reader.decoder import Decoded, Decoder, open_picture
from ..storage.files import file_state
from .limiter import WorkLimiter

CACHE_BYTES = 80 << 20  # two pictures at 64Base, or eight at 16Base
_MOST_REMEMBERED = 200_000  # numbers of damaged rows and sectors
_MOST_FINGERPRINTS = 20_000
_Value = TypeVar("_Value")


def file_name(picture: InventoryPicture) -> str:
    """What the page calls a picture."""
    return printable(picture.ref.parts[-1])


class Album:
    """The pictures on show, disc after disc. The page knows each by its index.

    `key` stays the same for as long as the pictures' files do, and so it comes back when a disc is put back.
    """

    def __init__(self, sources: list[ScannedSource], limiter: WorkLimiter) -> None:
        self.inventory, self.limiter = group_into_discs(sources), limiter
        self.discs = self.inventory.discs
        self.pictures = [picture for disc in self.discs for picture in disc.pictures]
        self._states = {file: file_state(file) for picture in self.pictures for file in picture.ref.files()}
        names = [picture.ref.name for picture in self.pictures]
        self.key = hashlib.sha256(ascii([names, sorted(self._states.items())]).encode()).hexdigest()[:16]
        self._unchecked = iter(range(len(self.pictures)))
        self._conditions: Counter[Condition] = Counter()
        self._planes: LRUCache[object, Decoded] = LRUCache(CACHE_BYTES, lambda d: sum(p.nbytes for p in d.planes))
        self._findings: LRUCache[object, list[Finding]] = LRUCache(_MOST_REMEMBERED, _rows_and_sectors)
        self._fingerprints: LRUCache[object, str] = LRUCache(_MOST_FINGERPRINTS)
        self._caches = threading.Lock()

    def describe(self) -> dict[str, Any]:
        """The album as JSON values. Nothing is opened for it."""
        discs = [
            {"name": disc.name, "path": printable(disc.heading), "first": indices.start, "count": len(indices)}
            for disc, indices in self.by_disc()
        ]
        pictures = [{"number": picture.number, "name": file_name(picture)} for picture in self.pictures]
        troubles = [line for source in self.inventory.sources for line in source.troubles]
        options = {name: option.group for name, option in OPTIONS.items() if option.group}
        return {"key": self.key, "discs": discs, "pictures": pictures, "troubles": troubles, "options": options}

    def by_disc(self) -> list[tuple[InventoryDisc, range]]:
        """Each disc with the indices of its pictures."""
        edges = itertools.accumulate((len(disc.pictures) for disc in self.discs), initial=0)
        return list(zip(self.discs, itertools.starmap(range, itertools.pairwise(edges)), strict=True))

    def is_as_found(self, index: int | None = None) -> bool:
        """Whether the files of a picture, or of all, are still those that were opened."""
        files = self._states if index is None else self.pictures[index].ref.files()
        return all(file_state(file) == self._states[file] for file in files)

    def folders(self) -> set[str]:
        return set(map(os.path.dirname, self._states))

    def check_next(self) -> bool:
        """Looks for damage in one more picture. Returns False if none is left."""
        if (index := next(self._unchecked, None)) is None:
            return False
        try:
            with self.limiter.one, self.open(index) as pac:
                condition = loss_of(self.findings(index, pac)).condition
        except (PhotoCDError, OSError):
            condition = Condition.LOST
        with self._caches:
            self._conditions[condition] += 1
        return True

    def tally(self) -> dict[str, int]:
        """How many of the pictures that have been checked are in each condition."""
        return {condition: count for condition in Condition if (count := self._conditions[condition])}

    def open(self, index: int) -> Decoder:
        return open_picture(self.pictures[index].ref)

    def decoded(self, index: int, pac: Decoder, level: Level) -> Decoded:
        return self._cached(self._planes, (index, level), lambda: pac.decode(level, default_threads(), thorough=False))

    def findings(self, index: int, pac: Decoder) -> list[Finding]:
        """The findings that saving the picture would report."""
        return self._cached(self._findings, index, lambda: pac.decode(None, 1, thorough=True).findings)

    def fingerprint(self, index: int) -> str:
        def read() -> str:
            with self.open(index) as pac:
                return fingerprint(pac)

        return self._cached(self._fingerprints, index, read)

    def make_room(self, until_closed: contextlib.ExitStack) -> None:
        """Frees the memory of the decoded pictures, and holds back the page's requests until the stack is closed."""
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
