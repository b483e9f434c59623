"""Takes pictures, discs and source files out of a bag, for good."""

import json
import os
from collections.abc import Collection

from ...core.errors import OptionError
from ...core.text import abridged, printable
from ...storage.files import atomic_write
from ...storage.names import composed, stem
from ..metadata.caption_file import name_key, picture_key
from .bag import RECORD, Bag
from .ledger import Ledger, Mark, Picture, deposit_of, jpeg_key, master_key


def removes_sources(target: str) -> bool:
    """Whether withdrawing this deletes files that the bag cannot make again."""
    return ":" not in target


def withdraw(ledger: Ledger, target: str, reason: str) -> None:
    """Withdraws DISC, DISC:NUMBER, or a source file by its path in the bag."""
    name, colon, number = target.partition(":")
    if deposit_of(key := composed(target.replace(os.sep, "/"))):
        _withdraw_file(ledger, key, reason)
    elif colon:
        _withdraw_picture(ledger, _find_disc(ledger, name), number, reason)
    else:
        _withdraw_disc(ledger, _find_disc(ledger, name), reason)


def _find_disc(ledger: Ledger, name: str) -> str:
    discs, wanted = dict(ledger.discs.items()), name_key(name)
    by_folder = [key for key in discs if name_key(key) == wanted]
    by_name = [key for key, disc in discs.items() if name_key(disc.name) == wanted]
    by_alias = [key for key, disc in discs.items() if wanted in map(name_key, disc.aliases)]
    found = by_folder or by_name or by_alias
    if len(found) != 1:
        choice = abridged(found or [key for key, disc in discs.items() if not disc.withdrawn], 20, ", ")
        how_many = "several discs" if found else "no disc"
        raise OptionError(printable(f"the bag has {how_many} called {name!r}; name one of these: {choice}"))
    return found[0]


def _withdraw_picture(ledger: Ledger, disc: str, number: str, reason: str) -> None:
    found = [
        (key, picture)
        for key, picture in ledger.pictures_of(disc, with_withdrawn=True)
        if picture_key(number) in map(picture_key, (str(picture.number or "?"), picture.name, stem(picture.name)))
    ]
    if len(found) != 1:
        raise OptionError(printable(f"{disc} has {'several pictures' if found else 'no picture'} called {number!r}"))
    [(key, picture)] = found
    if picture.withdrawn:
        ledger.remarks.append(printable(f"{disc}: {picture.title} was withdrawn already"))
        return
    _take_out(ledger, key, picture)
    holders = [file for copy in picture.copies if (file := copy.partition(":")[0]) in ledger.files]
    ledger.log("withdrawal", disc, f"withdrew {picture.title} ({reason}){_still_in(holders, 'picture')}")


def _withdraw_disc(ledger: Ledger, key: str, reason: str) -> None:
    if (disc := ledger.discs[key]).withdrawn:
        ledger.remarks.append(printable(f"{key} was withdrawn already"))
        return
    for each in ledger.pictures_of(key):
        _take_out(ledger, *each)
    ledger.discs[key] = disc._replace(withdrawn=True, sources=[], options={}, estimate={})
    shared = {file for _, other in ledger.live_discs() for file in other.sources}
    emptied = set(map(deposit_of, disc.sources)) - set(map(deposit_of, shared))
    for file in {*disc.sources, *(file for file in ledger.files if deposit_of(file) in emptied)} - shared:
        ledger.remove_file(file)
    for deposit in emptied:
        del ledger.deposits[str(deposit)]
    holders = shared.intersection(disc.sources)
    what = "the disc" if holders else "the disc and its sources"
    ledger.log("withdrawal", key, f"withdrew {what} ({reason}){_still_in(holders, 'disc, beside another')}")


def _withdraw_file(ledger: Ledger, key: str, reason: str) -> None:
    if key not in ledger.files:
        raise OptionError(printable(f"the bag has no source {key}"))
    ledger.banned[ledger.files[key].sha256] = Mark()
    ledger.remove_file(key)
    for disc_key, disc in ledger.live_discs():
        ledger.discs.change(disc_key, sources=[file for file in disc.sources if file != key])
    ledger.log("withdrawal", str(deposit_of(key)), f"withdrew the source {key} ({reason})")


def _take_out(ledger: Ledger, key: str, picture: Picture) -> None:
    """Leaves of a picture only what it is known again by."""
    known_by = picture.name, picture.number, picture.slot, picture.fingerprint, picture.copies
    ledger.pictures[key] = Picture(*known_by, withdrawn=True)
    del ledger.thumbnails[key]
    ledger.remove_file(master_key(key))
    ledger.remove_file(jpeg_key(key))


def _still_in(holders: Collection[str], what: str) -> str:
    return f". The kept source still holds the {what}: {abridged(sorted(holders), 3, ', ')}" if holders else ""


def delete_removed_files(bag: Bag, ledger: Ledger) -> None:
    """Deletes the files that the ledger has given up, and their lines in the record."""
    if len(ledger.removals) and (record := bag.path(RECORD)).is_file():
        with atomic_write(record) as kept, open(record, "rb") as lines:
            kept.writelines(line for line in lines if _output_of(line) not in ledger.removals)
    for key in ledger.removals:
        bag.delete(bag.name_of(bag.path(key)))
        del ledger.removals[key]


def _output_of(line: bytes) -> str:
    try:
        return composed(f"data/{json.loads(line)['output_path']}")
    except (ValueError, LookupError, TypeError):
        return ""
