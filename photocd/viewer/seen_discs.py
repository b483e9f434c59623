"""Knows a disc again when it comes back, or when its files have been touched."""

import contextlib
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..core.errors import PhotoCDError
from ..jobs.disc_identity import DiscIdentity
from ..jobs.inventory import InventoryDisc, InventoryPicture
from ..jobs.provenance.fingerprint import can_be_known_again

#: What the system said of each file, by its path.
FileStates = Mapping[str, tuple[int, ...]]


@dataclass
class _SeenDisc:
    """What is known of a disc: for each picture's key, the state of its files, and its fingerprint if that was read."""

    id: str
    serial_number: str | None = None
    states: dict[str, object] = field(default_factory=dict)
    fingerprints: dict[str, str] = field(default_factory=dict)


class SeenDiscs:
    """Gives each disc an id, which stays while the same pictures are in the same place.

    The state of a file only saves reading it again. What decides is the pictures' content.
    """

    def __init__(self) -> None:
        self._by_place: dict[tuple[str, str], list[_SeenDisc]] = {}

    def id_of(self, disc: InventoryDisc, states: FileStates) -> str:
        there = self._by_place.setdefault((disc.heading, disc.container), [])
        if not (seen := next((each for each in there if _is_same(each, disc, states)), None)):
            # Not random, so that photocd.html gets the same id when it has to start its Python again.
            facts = [disc.heading, disc.container, len(there), _state_of(disc.pictures[0], states)]
            there.append(seen := _SeenDisc(hashlib.sha256(ascii(facts).encode()).hexdigest()[:12]))
        for picture in disc.pictures:
            if seen.states.get(picture.key) == _state_of(picture, states):
                picture.known_fingerprint = picture.known_fingerprint or seen.fingerprints.get(picture.key)
        return seen.id

    def remember(self, id: str, disc: InventoryDisc, states: FileStates) -> None:
        """Notes what has been read of a disc, when it is no longer on show."""
        seen = next(each for each in self._by_place[disc.heading, disc.container] if each.id == id)
        seen.serial_number = disc.serial_number or seen.serial_number
        for picture in disc.pictures:
            if picture.known_fingerprint and can_be_known_again(picture.known_fingerprint):
                seen.fingerprints[picture.key] = picture.known_fingerprint
                seen.states[picture.key] = _state_of(picture, states)


def _state_of(picture: InventoryPicture, states: FileStates) -> object:
    return [states[file] for file in sorted(picture.ref.files())]


def _is_same(seen: _SeenDisc, disc: InventoryDisc, states: FileStates) -> bool:
    """Whether a disc is the one that was seen. If no picture of that has been read, there is nothing to mix up."""
    fingerprints = {}
    for picture in (picture for picture in disc.pictures if picture.key in seen.fingerprints):
        is_untouched = seen.states[picture.key] == _state_of(picture, states)
        with contextlib.suppress(PhotoCDError, OSError):
            fingerprints[picture.key] = seen.fingerprints[picture.key] if is_untouched else picture.fingerprint()
    known = DiscIdentity(seen.serial_number, seen.fingerprints)
    answer = known.is_same_disc(DiscIdentity(disc.serial_number, fingerprints))
    return not seen.fingerprints if answer is None else answer
