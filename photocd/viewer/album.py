"""The pictures on show, by index, and what has been decoded of them."""

import contextlib
import hashlib
import itertools
import os
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from cachetools import LRUCache

from ..core.errors import PhotoCDError
from ..core.findings import Finding
from ..core.levels import Level
from ..core.loss import Condition, loss_of
from ..core.options import OPTIONS
from ..core.text import printable
from ..jobs.inventory import Inventory, InventoryDisc, InventoryPicture, free_name
from ..jobs.provenance.fingerprint import fingerprint
from ..kernels.threads import default_threads
from ..reader.decoder import Decoded, Decoder, open_picture
from ..storage.files import file_state
from ..storage.names import folded
from .explanations import NO_DISC, explain_emptiness, troubles_of
from .limiter import WorkLimiter
from .seen_discs import FileStates, SeenDiscs

CACHE_BYTES = 80 << 20  # two pictures at 64Base, or eight at 16Base
_MOST_REMEMBERED = 200_000  # numbers of damaged rows and sectors
_Value = TypeVar("_Value")


def file_name(picture: InventoryPicture) -> str:
    """What the page calls a picture."""
    return printable(picture.ref.parts[-1])


def states_of(inventory: Inventory) -> FileStates:
    return {file: file_state(file) for file in {file for each in inventory.pictures for file in each.ref.files()}}


class ShownDisc(NamedTuple):
    """A disc of the album, with the indices of its pictures. No two have the same `title`."""

    id: str
    title: str
    read: InventoryDisc
    indices: range


class Album:
    """The pictures on show, disc after disc. The page knows each by its index.

    `listing` has the id of each picture's disc, and the picture's name. `key` is the same for the same listing, and so
    it comes back when a disc is put back. `states` are those of the pictures' files.
    """

    def __init__(self, inventory: Inventory, states: FileStates, seen: SeenDiscs, limiter: WorkLimiter) -> None:
        self.inventory, self.states, self.limiter = inventory, states, limiter
        self.pictures = [picture for disc in inventory.discs for picture in disc.pictures]
        edges = itertools.accumulate((len(disc.pictures) for disc in inventory.discs), initial=0)
        self.discs = [
            ShownDisc(seen.id_of(disc, states), title, disc, range(*ends))
            for disc, title, ends in zip(inventory.discs, _titles(inventory), itertools.pairwise(edges), strict=True)
        ]
        self.listing = [(disc.id, picture.ref.name) for disc in self.discs for picture in disc.read.pictures]
        self.key = hashlib.sha256(ascii(self.listing).encode()).hexdigest()[:16]
        self._unchecked = iter(range(len(self.pictures)))
        self._conditions: Counter[Condition] = Counter()
        self._planes: LRUCache[object, Decoded] = LRUCache(CACHE_BYTES, lambda d: sum(p.nbytes for p in d.planes))
        self._findings: LRUCache[object, list[Finding]] = LRUCache(_MOST_REMEMBERED, _rows_and_sectors)
        self._caches = threading.Lock()

    def describe(self) -> dict[str, Any]:
        """The album as JSON values. No picture is opened for it."""
        discs = [
            {"id": id, "name": title, "path": _shown_path(read), "first": indices.start, "count": len(indices)}
            for id, title, read, indices in self.discs
        ]
        pictures = [{"number": picture.number, "name": file_name(picture)} for picture in self.pictures]
        options = {name: option.group for name, option in OPTIONS.items() if option.group}
        described = {"key": self.key, "discs": discs, "pictures": pictures, "options": options}
        if self.pictures:
            return described | {"troubles": self.troubles(), "emptiness": None}
        emptiness = next(map(explain_emptiness, self.inventory.sources), NO_DISC)
        troubles = [line for line in self.troubles() if line != str(emptiness)]
        return described | {"troubles": troubles, "emptiness": emptiness._asdict()}

    def troubles(self) -> list[str]:
        return [line for source in self.inventory.sources for line in troubles_of(source)]

    def disc_of(self, index: int) -> ShownDisc:
        return next(disc for disc in self.discs if index in disc.indices)

    def is_as_found(self, index: int) -> bool:
        """Whether the files of a picture are still those that were opened."""
        return all(file_state(file) == self.states[file] for file in self.pictures[index].ref.files())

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
        findings = self._cached(self._findings, index, lambda: pac.decode(None, 1, thorough=True).findings)
        picture = self.pictures[index]
        picture.known_fingerprint = picture.known_fingerprint or fingerprint(pac)  # while the drive has it at hand
        return findings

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


def _titles(inventory: Inventory) -> list[str]:
    """The discs' names. Two reads of one disc share a name, so the second gets an ending."""
    titles: dict[InventoryDisc, str] = {}
    taken, given = {folded(disc.name) for disc in inventory.discs}, set[str]()
    for disc in sorted(inventory.discs, key=lambda disc: disc.container):
        is_free = folded(disc.name) not in given
        titles[disc] = disc.name if is_free else free_name(disc, lambda name: folded(name) not in taken | given)
        given.add(folded(titles[disc]))
    return [titles[disc] for disc in inventory.discs]


def _shown_path(disc: InventoryDisc) -> str:
    path = os.path.normpath(disc.heading)
    return "" if path == os.curdir else printable(path)
