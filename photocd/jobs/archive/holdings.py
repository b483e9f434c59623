"""Finds the files and discs that a bag already holds, by their content."""

import contextlib
import hashlib
import os
import posixpath
from collections.abc import Iterator

from ...disc.pictures import PictureRef
from ...storage.byte_sources import real_path
from ...storage.names import folded
from ...storage.windows import long_path
from ..disc_identity import DiscIdentity, read_identity
from ..inventory import InventoryDisc, InventoryPicture
from ..provenance.checksums import file_sha256
from .bag import Bag
from .fixity import state_of
from .ledger import Ledger, deposit_of
from .source_files import bag_name

_SAMPLE = 1 << 16  # bytes


def origin_of(path: str) -> str:
    """A value that stays the same while a source does. Another disc in a drive may repeat a file's size and times."""
    with open(long_path(path), "rb") as file:
        digest = hashlib.sha256(os.fsencode(f"{path} {state_of(path)}") + file.read(_SAMPLE))
    return digest.hexdigest()[:32]


def slots_of(disc: InventoryDisc) -> Iterator[tuple[str, InventoryPicture]]:
    """Each picture with the key by which every read of its disc knows it."""
    counts: dict[str, int] = {}
    for picture in disc.pictures:
        slot = folded(picture.stem)
        counts[slot] = counts.get(slot, 0) + 1
        yield (slot if counts[slot] == 1 else f"{slot}/{counts[slot]}"), picture


def split_place(ref: PictureRef) -> tuple[str, str]:
    """The file on disk by which a picture is named, and the rest of its path, which is empty or starts with a colon."""
    path = ref.byte_source.path or ""
    for file in sorted(ref.files()):
        if path == (real := real_path(file)) or path.startswith(f"{real}:"):
            return os.path.abspath(file), path[len(real) :]
    return os.path.abspath(min(ref.files(), default=path)), f":{ref.path}"


class Holdings:
    """What the bag held when the run began, and the discs that the run has added since."""

    def __init__(self, bag: Bag, ledger: Ledger) -> None:
        self._bag, self._ledger = bag, ledger
        self._by_origin: dict[str, str] = {}
        self._by_checksum: dict[str, list[str]] = {}
        self._sizes: set[int] = set()
        self._checksums: dict[str, str] = {}
        self._identities: dict[str, DiscIdentity] = {}
        self._offered: dict[InventoryDisc, DiscIdentity] = {}
        for key, file in ledger.files.items():
            if deposit_of(key):
                self._by_origin[file.origin] = file.sha256
                self._by_checksum.setdefault(file.sha256, []).append(key)
                self._sizes.add(file.size)

    def keys_of(self, path: str) -> list[str]:
        """The bag's sources that have the content of this file."""
        return self._by_checksum.get(self._checksum_if_known(path), [])

    def is_banned(self, path: str) -> bool:
        return self._checksum_if_known(path) in self._ledger.banned

    def can_take(self, key: str, path: str) -> bool:
        """Whether the bag has nothing under this key, or has this very file."""
        if key in self._ledger.files:
            return key in self.keys_of(path)
        if key in self._ledger.removals or not os.path.lexists(kept := self._bag.path(key)):
            return True
        with contextlib.suppress(OSError):  # a killed run may have copied it
            return file_sha256(kept) == file_sha256(path)
        return False

    def same_file_among(self, path: str, keys: set[str], *, needs_its_name: bool) -> str | None:
        """Which of these sources is this file, by preference one of its name."""
        alike = [key for key in self.keys_of(path) if key in keys]
        name = folded(bag_name(os.path.basename(path)))
        named = [key for key in alike if folded(posixpath.basename(key)) == name]
        return next(iter(named if named or needs_its_name else alike), None)

    def find_disc(self, disc: InventoryDisc) -> str | None:
        """The key of the bag's disc of which this is a read. One that is not withdrawn comes first."""
        known = sorted(self._ledger.discs.items(), key=lambda pair: pair[1].withdrawn)
        first_file = set(self.keys_of(split_place(disc.pictures[0].ref)[0]))
        for key, kept in known:
            is_possible = kept.serial_number == (disc.serial_number or "") and not first_file.isdisjoint(kept.sources)
            if is_possible and self._has_every_copy(key, disc):
                return key
        identity = self.identity_of(disc)
        answers = [(identity.is_same_disc(self._kept_identity(key)), key, kept) for key, kept in known]
        same = [key for answer, key, _ in answers if answer]
        # Pictures of one folder may be named in separate runs, and then have nothing in common but their place.
        beside = [key for answer, key, kept in answers if answer is None and kept.place == place_of(disc)]
        return next(iter(same + beside), None)

    def identity_of(self, disc: InventoryDisc) -> DiscIdentity:
        if disc not in self._offered:
            refs = {slot: picture.ref for slot, picture in slots_of(disc)}
            self._offered[disc] = read_identity(disc.serial_number, refs)
        return self._offered[disc]

    def forget_identity(self, disc: str) -> None:
        """To be called when a disc of the bag has gained pictures."""
        self._identities.pop(disc, None)

    def known_copy(self, ref: PictureRef, copies: list[str]) -> str | None:
        """Which of a picture's copies in the bag this is, if it is one."""
        file, inner = split_place(ref)
        if not all(self.keys_of(os.path.abspath(other)) for other in ref.files()):
            return None
        return next((copy for key in self.keys_of(file) if (copy := key + inner) in copies), None)

    def _has_every_copy(self, key: str, disc: InventoryDisc) -> bool:
        copies = {each.slot: each.copies for _, each in self._ledger.pictures_of(key, with_withdrawn=True)}
        return all(self.known_copy(picture.ref, copies.get(slot, [])) for slot, picture in slots_of(disc))

    def _kept_identity(self, key: str) -> DiscIdentity:
        if key not in self._identities:
            self._identities[key] = self._ledger.identity_of(key)
        return self._identities[key]

    def _checksum_if_known(self, path: str) -> str:
        """The checksum of a file, or an empty string if the bag cannot have met it. It is read only if need be."""
        if not (self._sizes or len(self._ledger.banned)):
            return ""
        if path not in self._checksums:
            self._checksums[path] = ""
            with contextlib.suppress(OSError):
                if known := self._by_origin.get(origin := origin_of(path)):
                    self._checksums[path] = known
                elif os.path.getsize(long_path(path)) in self._sizes or len(self._ledger.banned):
                    self._checksums[path] = file_sha256(path)
                    if key := self.same_file_among(path, set(self.keys_of(path)), needs_its_name=False):
                        self._ledger.files.annotate(key, self._ledger.files[key]._replace(origin=origin))
        return self._checksums[path]


def place_of(disc: InventoryDisc) -> str:
    return os.path.abspath(disc.heading)
