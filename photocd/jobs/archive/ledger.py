"""A bag's ledger: its discs, options, captions and events. A run changes the ledger, and then makes the files agree.

A key that starts with `data/` is a file's path in the bag. A disc's key is the folder of its masters, and a picture's
key is that folder and the master's name without its suffix.
"""

import base64
import json
import posixpath
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from ...core.loss import Condition
from ...core.text import printable
from ..disc_identity import DiscIdentity
from ..metadata.caption import NO_CAPTION, Caption
from .index import Index, Table

_DEFAULTS, _CHECKSUMS = "options", "checksums"


class KeptFile(NamedTuple):
    """A file of the payload, as it was written.

    state: what the system said of the file when it was last known to have this checksum.
    origin: the same of the source that it was copied from. Both only save reading a file again.
    digests: its checksums by the other algorithms that the bag has manifests for.
    """

    sha256: str = ""
    size: int = 0
    state: str = ""
    origin: str = ""
    digests: dict[str, str] = {}


class Deposit(NamedTuple):
    """A folder of `data/sources`, with the path that it was copied from."""

    path: str = ""
    done: bool = False
    troubles: list[str] = []


class Disc(NamedTuple):
    """A disc, however many copies of it the bag has.

    name, aliases: what captions and `--withdraw` call it. place: where it was last read from.
    options: those that are not at their defaults. estimate: the correction of its fade.
    sources: the keys of the files that belong to it.
    """

    name: str = ""
    aliases: list[str] = []
    label: str = ""
    serial_number: str = ""
    place: str = ""
    options: dict[str, Any] = {}
    estimate: dict[str, Any] = {}
    sources: list[str] = []
    withdrawn: bool = False


class Picture(NamedTuple):
    """A picture of a disc.

    slot: its key in the disc's identity. copies: where the bag has it, as a file's key or as KEY:PATH.
    tried: how many of the copies have been weighed. condition, words: its loss; both are empty until it has been tried.
    captions: the fields that each spreadsheet gives it, by the spreadsheet's name. A later one overrides an earlier.
    recipe: the checksum of all that its files were made by. It is empty while they are being made.
    options: those of its master's stamp.
    """

    name: str = ""
    number: int = 0
    slot: str = ""
    fingerprint: str = ""
    copies: list[str] = []
    tried: int = 0
    condition: str = ""
    words: str = ""
    captions: dict[str, dict[str, str]] = {}
    edit: dict[str, Any] = {}
    recipe: str = ""
    options: dict[str, Any] = {}
    withdrawn: bool = False

    @property
    def caption(self) -> Caption:
        caption = NO_CAPTION
        for fields in self.captions.values():
            caption = Caption(**fields).over(caption)
        return caption

    @property
    def title(self) -> str:
        return f"picture {self.number}" if self.number else self.name

    @property
    def has_files(self) -> bool:
        return not self.withdrawn and self.condition not in ("", Condition.LOST)

    def recipe_on(self, disc: Disc) -> str:
        """The recipe that its files should have."""
        parts = [disc.name, disc.options, disc.estimate, self.edit, self.caption]
        return f"{zlib.crc32(json.dumps(parts, sort_keys=True).encode()):08x}"


class Content(NamedTuple):
    """Some bytes, in base 64."""

    data: str = ""

    @classmethod
    def of(cls, data: bytes) -> "Content":
        return cls(base64.b64encode(data).decode())

    def as_bytes(self) -> bytes:
        return base64.b64decode(self.data)


class Spreadsheet(NamedTuple):
    """A captions file that the bag keeps, with the name under which it was given, and the discs that it was for."""

    name: str = ""
    encoding: str = ""
    discs: list[str] = []


class Event(NamedTuple):
    time: str = ""
    what: str = ""
    disc: str = ""
    words: str = ""


class Setting(NamedTuple):
    values: dict[str, Any] = {}


class Mark(NamedTuple):
    """An entry that says all by being there."""


class Ledger:
    """The tables of a ledger.

    contents: the files that the ledger itself holds, such as the spreadsheets, and from which the bag's are written.
    removals: the files that are still to be deleted. banned: the checksums of source files that were withdrawn.
    remarks: what this run has to tell.
    """

    def __init__(self, index: Index) -> None:
        self.index = index
        self.files = Table(index, "file", KeptFile)
        self.deposits = Table(index, "source", Deposit)
        self.discs = Table(index, "disc", Disc)
        self.pictures = Table(index, "picture", Picture)
        self.thumbnails = Table(index, "thumbnail", Content)
        self.contents = Table(index, "content", Content)
        self.spreadsheets = Table(index, "spreadsheet", Spreadsheet)
        self.events = Table(index, "event", Event)
        self.removals = Table(index, "removal", Mark)
        self.banned = Table(index, "banned", Mark)
        self._settings = Table(index, "setting", Setting)
        self.remarks: list[str] = []
        self._picture_keys: dict[str, list[str]] = {}
        for key in self.pictures:
            self._picture_keys.setdefault(posixpath.dirname(key), []).append(key)

    @property
    def default_options(self) -> dict[str, Any]:
        """The options that the next new disc gets."""
        return self._settings[_DEFAULTS].values

    @default_options.setter
    def default_options(self, options: dict[str, Any]) -> None:
        self._settings[_DEFAULTS] = Setting(options)

    @property
    def algorithms(self) -> dict[str, Any]:
        """The algorithms of the manifests and of the tag manifests, which a run removes until it is complete."""
        return self._settings[_CHECKSUMS].values

    @algorithms.setter
    def algorithms(self, algorithms: dict[str, Any]) -> None:
        self._settings[_CHECKSUMS] = Setting(algorithms)

    def live_discs(self) -> Iterator[tuple[str, Disc]]:
        return ((key, disc) for key, disc in self.discs.items() if not disc.withdrawn)

    def pictures_of(self, disc: str, *, with_withdrawn: bool = False) -> Iterator[tuple[str, Picture]]:
        pictures = ((key, self.pictures[key]) for key in sorted(self._picture_keys.get(disc, ())))
        return ((key, picture) for key, picture in pictures if with_withdrawn or not picture.withdrawn)

    def folders_of_pictures(self) -> list[str]:
        return list(self._picture_keys)

    def add_picture(self, key: str, picture: Picture) -> None:
        self.pictures[key] = picture
        self._picture_keys.setdefault(posixpath.dirname(key), []).append(key)

    def identity_of(self, disc: str) -> DiscIdentity:
        pictures = (picture for _, picture in self.pictures_of(disc, with_withdrawn=True))
        fingerprints = {picture.slot: picture.fingerprint for picture in pictures if picture.fingerprint}
        return DiscIdentity(self.discs[disc].serial_number or None, fingerprints)

    def remove_file(self, key: str) -> None:
        del self.files[key], self.contents[key]
        self.removals[key] = Mark()

    def keep_content(self, key: str, data: bytes) -> None:
        self.contents[key] = Content.of(data)
        del self.removals[key]

    def log(self, what: Literal["deposit", "correction", "withdrawal"], disc: str, words: str) -> None:
        """Adds a dated event, and tells of it."""
        time = datetime.now(UTC).isoformat(timespec="seconds")
        self.events[f"{len(self.events) + 1:06}"] = Event(time, what, disc, words)
        self.remarks.append(printable(f"{disc}: {words}"))


def master_key(picture: str) -> str:
    return f"data/masters/{picture}.tif"


def jpeg_key(picture: str) -> str:
    return f"data/access/{picture}.jpg"


def source_key(deposit: str, name: str) -> str:
    return f"data/sources/{deposit}/{name}"


def deposit_of(key: str) -> str | None:
    """The deposit in which a file or a copy of a picture lies, if it is a source."""
    return key.split("/")[2] if key.startswith("data/sources/") else None
