"""Checks, before a run changes anything, that a bag's files are those of its ledger.

A file is read only if the system says that something has happened to it. Finding decay is the job of `verify`.
"""

import hashlib
from collections.abc import Container
from pathlib import Path

from ...core.errors import PhotoCDError
from ...core.text import abridged, printable
from ...pictures.layout import FileBytes
from ...storage.files import PARTIAL_SUFFIX, file_state
from ...storage.names import composed
from ...storage.windows import long_path
from ..provenance.checksums import file_sha256
from ..provenance.stamp import State, sealed_state
from .bag import RECORD, REPORT, Bag
from .ledger import KeptFile, Ledger, deposit_of, jpeg_key, master_key

_ADVICE_IF_CHANGED = "Move them out, and the next run makes them again; a source needs its original for that"


def state_of(path: str | Path) -> str:
    return " ".join(map(str, file_state(long_path(path))))


def note_file(bag: Bag, ledger: Ledger, key: str, sha256: str | None = None, origin: str = "") -> None:
    """Takes a file into the ledger as it now is."""
    path, old = bag.path(key), ledger.files[key]
    sha256 = sha256 or file_sha256(path)
    digests = old.digests if old.sha256 == sha256 else {}
    ledger.files[key] = KeptFile(sha256, long_path(path).stat().st_size, state_of(path), origin or old.origin, digests)


def check_files(bag: Bag, ledger: Ledger, to_copy: Container[str], to_read: Container[str]) -> set[str]:
    """The keys of the files that are missing and can be made again. Raises if the bag cannot be made valid.

    to_copy: the sources that this run will copy in. to_read: those that it will make pictures from.
    """
    strays: list[str] = []
    changed: list[str] = []
    unseen = set(ledger.files)
    unfinished = _unfinished_files(ledger)
    for name in bag.files_below(bag.folder / "data"):
        key, path = composed(name), bag.folder / name
        if name.endswith(PARTIAL_SUFFIX) or key in ledger.removals:
            continue
        if key in unseen and _is_unchanged(ledger, key, path, must_read=key in to_read):
            unseen.remove(key)
        elif (key in unfinished or key in to_copy) and _is_whole(ledger, key, path):
            unseen.discard(key)
            note_file(bag, ledger, key)
        else:
            (changed if key in unseen else strays).append(name)
            unseen.discard(key)
    lost = sorted(key for key in unseen if deposit_of(key) and key not in to_copy)
    faults = (
        (strays, "holds files that are not from its sources", "Move them out, and run again"),
        (changed, "has files that have changed since they were written", _ADVICE_IF_CHANGED),
        (lost, "lacks some of its sources", "Name each original as a source, or else withdraw it by this path"),
    )
    if told := [f"{what}: {abridged(names, 5, ', ')}. {advice}" for names, what, advice in faults if names]:
        raise PhotoCDError(printable(f"nothing is done, since {bag.folder} {'. It also '.join(told)}"))
    return unseen


def _unfinished_files(ledger: Ledger) -> set[str]:
    """The files that an interrupted run may have written without noting them."""
    keys = {key for key in (RECORD, REPORT) if key not in ledger.files} | set(ledger.contents)
    for disc_key, disc in ledger.live_discs():
        keys.update(key for key in disc.sources if key not in ledger.files)
        for key, picture in ledger.pictures_of(disc_key):
            if not picture.recipe:
                keys.update((master_key(key), jpeg_key(key)))
    return keys


def _is_unchanged(ledger: Ledger, key: str, path: Path, *, must_read: bool) -> bool:
    file, state = ledger.files[key], state_of(path)
    if state == file.state and not must_read:
        return True
    if not long_path(path).is_file() or file_sha256(path) != file.sha256:
        return False
    ledger.files.annotate(key, file._replace(state=state))
    return True


def _is_whole(ledger: Ledger, key: str, path: Path) -> bool:
    """Whether a file that the ledger does not vouch for is as a run of ours would have left it."""
    if not long_path(path).is_file():
        return False
    if key in ledger.contents:
        return file_sha256(path) == hashlib.sha256(ledger.contents[key].as_bytes()).hexdigest()
    if key in (RECORD, REPORT) or deposit_of(key):
        return key not in ledger.files
    with open(long_path(path), "rb") as file:
        return sealed_state(FileBytes(file)) is State.UNCHANGED
