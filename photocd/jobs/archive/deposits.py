"""Takes a run's sources into the ledger. A disc is there once, and a file is copied only if the disc lacks it."""

import itertools
import os
import posixpath
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...core.text import abridged, counted, printable
from ...disc.pictures import PictureRef
from ...storage.names import folded
from ..inventory import STANDARD_FOLDERS, Inventory, InventoryDisc
from ..provenance.fingerprint import UNKNOWN
from .bag import Bag
from .holdings import Holdings, place_of, slots_of, split_place
from .ledger import Deposit, Disc, Ledger, Picture, deposit_of, source_key
from .source_files import FileSet, Place, bag_name, sort_into_places

#: The key that each file has, or is to have, by its path.
_Keys = dict[str, str]


@dataclass
class Offer:
    """What a run's sources come to.

    discs: the key in the ledger of each disc. refs: each picture, by the name of its copy in the bag.
    to_copy, held: the paths of the files that are to be copied and of those that are there already, by their keys.
    """

    discs: dict[InventoryDisc, str] = field(default_factory=dict)
    refs: dict[str, PictureRef] = field(default_factory=dict)
    to_copy: dict[str, str] = field(default_factory=dict)
    held: dict[str, str] = field(default_factory=dict)


def deposit_sources(inventory: Inventory, bag: Bag, ledger: Ledger) -> Offer:
    depositor = _Depositor(bag, ledger)
    for place in sort_into_places(inventory):
        depositor.add_place(place)
    return depositor.offer


def free_name(wanted: str, taken: Container[str], suffix: str = "") -> str:
    """The wanted name with the suffix, or else the same with -2, -3 and so on. `taken` has folded names."""
    return next(name + suffix for name in _numbered(wanted) if folded(name + suffix) not in taken)


def _numbered(name: str) -> Iterator[str]:
    return itertools.chain([name], (f"{name}-{count}" for count in itertools.count(2)))


class _Depositor:
    def __init__(self, bag: Bag, ledger: Ledger) -> None:
        self.offer = Offer()
        self._bag, self._ledger, self._holdings = bag, ledger, Holdings(bag, ledger)

    def add_place(self, place: Place) -> None:
        found = {disc: self._holdings.find_disc(disc) for files in place.file_sets for disc in files.discs}
        withdrawn = {disc: key for disc, key in found.items() if key and self._ledger.discs[key].withdrawn}
        self.offer.discs |= withdrawn
        wanted = [files for files in place.file_sets if any(disc not in withdrawn for disc in files.discs)]
        if place.file_sets and not wanted:
            return
        homes = {
            files: self._find_home(files, place, self._sources_of(map(found.get, files.discs))) for files in wanted
        }
        homeless = [path for files, keys in homes.items() if keys is None for path in files.own]
        deposit = self._choose_deposit(place, homeless, self._sources_of(found.values()))
        for files, home in homes.items():
            keys = home or {path: source_key(deposit, place.names[path]) for path in files.own}
            kept = self._sources_of(map(found.get, files.discs))
            keys |= self._place_companions(files, keys, place, kept, is_new_copy=home is None)
            added = self._take_files(keys, place)
            for disc in files.discs:
                if disc in withdrawn:
                    self._ledger.remarks.append(f"{place.path} also holds the withdrawn disc {withdrawn[disc]}")
                else:
                    self._add_disc(disc, found[disc], keys, added, place)
        loose = {}
        for path in sorted(place.loose):
            held = self._holdings.keys_of(path)
            loose[path] = held[0] if held else self._free_key(source_key(deposit, place.names[path]), path)
        if added := self._take_files(loose, place):
            self._ledger.log("deposit", deposit, f"deposited {_listed(added)} from {place.path}")

    def _sources_of(self, discs: Iterable[str | None]) -> set[str]:
        return {key for disc in discs if disc for key in self._ledger.discs[disc].sources}

    def _find_home(self, files: FileSet, place: Place, kept: set[str]) -> _Keys | None:
        """The keys of a set's own files, if the bag has them all, or if they fit into a copy of the disc that it has.

        `kept` are the sources of the set's discs.
        """
        are_pictures = not files.discs[0].container
        held = {path: self._holdings.same_file_among(path, kept, needs_its_name=are_pictures) for path in files.own}
        if all(held.values()):
            return {path: str(key) for path, key in held.items()}
        for deposit in sorted({str(deposit_of(key)) for key in kept}):
            there = {key for key in kept if deposit_of(key) == deposit}
            pairs = ((path, self._holdings.same_file_among(path, there, needs_its_name=True)) for path in sorted(held))
            keys = {path: source_key(deposit, place.names[path]) for path in files.own}
            if anchor := next(((path, key) for path, key in pairs if key), None):
                keys = {path: _beside(*anchor, path) for path in files.own}
            elif not (are_pictures or there.issuperset(keys.values())):
                continue
            if all(deposit_of(key) == deposit and self._can_take(key, path) for path, key in keys.items()):
                return keys
        return None

    def _choose_deposit(self, place: Place, paths: list[str], of_known_discs: set[str]) -> str:
        """The folder for a place's new files. Another disc from the same drive gets the next free name."""
        ours = set(map(deposit_of, of_known_discs))
        of_any_disc = {deposit_of(key) for _, disc in self._ledger.live_discs() for key in disc.sources}
        by_folded_name = {folded(name): name for name in self._ledger.deposits}
        for wanted in _numbered(place.wanted_name):
            name = by_folded_name.get(folded(wanted), wanted)
            is_open = name in ours or name not in of_any_disc
            if is_open and all(self._can_take(source_key(name, place.names[path]), path) for path in paths):
                return name
        raise AssertionError("the names have no end")

    def _place_companions(
        self, files: FileSet, own: _Keys, place: Place, kept: set[str], *, is_new_copy: bool
    ) -> _Keys:
        """The keys of a set's other files. One that has been edited is kept beside its earlier version."""
        anchor, keys = min(own.items()), {}
        for path in sorted(files.companions):
            held = None if is_new_copy else self._holdings.same_file_among(path, kept, needs_its_name=False)
            wanted = _beside(*anchor, path)
            if is_new_copy or deposit_of(wanted) != deposit_of(anchor[1]):
                wanted = source_key(str(deposit_of(anchor[1])), place.names[path])
            keys[path] = held or self._free_key(wanted, path)
        return keys

    def _can_take(self, key: str, path: str) -> bool:
        return self.offer.to_copy.get(key, path) == path and self._holdings.can_take(key, path)

    def _free_key(self, wanted: str, path: str) -> str:
        start, suffix = posixpath.splitext(wanted)
        return next(name + suffix for name in _numbered(start) if self._can_take(name + suffix, path))

    def _take_files(self, keys: _Keys, place: Place) -> list[str]:
        """Plans the copies of those files that the bag lacks, and returns the keys that are new to it."""
        added = []
        for path, key in keys.items():
            if self._holdings.is_banned(path):
                continue
            lacking = [each for each in self._holdings.keys_of(path) if not os.path.lexists(self._bag.path(each))]
            self.offer.to_copy |= dict.fromkeys(lacking, path)
            if key not in self._ledger.files:
                self.offer.to_copy[key] = path
                del self._ledger.removals[key]
                added.append(key)
            elif key not in lacking:
                self.offer.held[key] = path
        troubles = [line for source in place.sources for line in source.troubles]
        for deposit in {str(deposit_of(key)) for key in added}:
            self._ledger.deposits[deposit] = Deposit(place.path, done=False, troubles=troubles)
        return added

    def _add_disc(self, disc: InventoryDisc, key: str | None, keys: _Keys, added: list[str], place: Place) -> None:
        # An earlier disc of this place may be the same.
        key = key or self._holdings.find_disc(disc)
        is_new, key = key is None, key or self._new_disc(disc, keys)
        kept = self._ledger.discs[key]
        new_files = set(added).difference(kept.sources)
        sources = sorted({*kept.sources, *(each for each in keys.values() if each in self.offer.held), *added})
        if is_new or new_files:
            aliases = list(dict.fromkeys([*kept.aliases, disc.name, *disc.aliases]))
            label, serial_number = kept.label or disc.label or "", kept.serial_number or disc.serial_number or ""
            kept = kept._replace(aliases=aliases, label=label, serial_number=serial_number, place=place_of(disc))
        self._ledger.discs[key] = kept._replace(sources=sources)
        self.offer.discs[disc] = key
        if count := self._add_pictures(disc, key, keys):
            what = counted(count, "picture") if is_new else f"a further copy of {counted(count, 'picture')}"
            self._ledger.log("deposit", key, f"deposited {what} from {place.path}")
        elif new_files:
            self._ledger.log("deposit", key, f"deposited {_listed(new_files)} from {place.path}")

    def _new_disc(self, disc: InventoryDisc, keys: _Keys) -> str:
        ref = disc.pictures[0].ref
        folders = (bag_name(part) for part in ref.parts[:-1] if folded(part) not in STANDARD_FOLDERS)
        wanted = posixpath.join(str(deposit_of(keys[split_place(ref)[0]])), *folders)
        key = free_name(wanted, set(map(folded, self._ledger.discs)))
        name = free_name(disc.name, {folded(other.name) for _, other in self._ledger.discs.items()})
        self._ledger.discs[key] = Disc(name, options=self._ledger.default_options)
        return key

    def _add_pictures(self, disc: InventoryDisc, disc_key: str, keys: _Keys) -> int:
        """Gives each picture of the ledger's disc its copy from this read. Returns how many copies are new."""
        by_slot = {picture.slot: key for key, picture in self._ledger.pictures_of(disc_key, with_withdrawn=True)}
        taken, count = set(map(folded, by_slot.values())), 0
        for slot, offered in slots_of(disc):
            if slot not in by_slot:
                by_slot[slot] = free_name(f"{disc_key}/{bag_name(offered.stem)}", taken)
                taken.add(folded(by_slot[slot]))
                new = Picture(printable(offered.ref.parts[-1]), offered.number or 0, slot)
                self._ledger.add_picture(by_slot[slot], new)
            picture, (file, inner) = self._ledger.pictures[by_slot[slot]], split_place(offered.ref)
            copy = keys[file] + inner
            # A file that the bag has may have gained a companion, as an Image Pac may gain its extension.
            is_enriched = any(keys[os.path.abspath(each)] not in self._ledger.files for each in offered.ref.files())
            if copy not in picture.copies:
                copy = self._holdings.known_copy(offered.ref, picture.copies) or copy
            if copy not in picture.copies:
                prints = (picture.fingerprint, self._holdings.identity_of(disc).fingerprints.get(slot, ""))
                best = min(filter(None, prints), key=lambda bands: bands.count(UNKNOWN), default="")
                self._ledger.pictures.change(by_slot[slot], copies=[*picture.copies, copy], fingerprint=best)
                count += not picture.withdrawn
            elif is_enriched:
                self._ledger.pictures.change(by_slot[slot], tried=0)
            self.offer.refs[copy] = offered.ref
        self._holdings.forget_identity(disc_key)
        return count


def _beside(anchor: str, anchor_key: str, path: str) -> str:
    """The key that lies to the anchor's key as the path lies to the anchor."""
    steps = Path(os.path.relpath(path, os.path.dirname(anchor))).parts
    names = (step if step == ".." else bag_name(step) for step in steps)
    return posixpath.normpath(posixpath.join(posixpath.dirname(anchor_key), *names))


def _listed(keys: Iterable[str]) -> str:
    return abridged(sorted(map(posixpath.basename, keys)), 3, ", ")
