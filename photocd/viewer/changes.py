"""Lays the page's changes over the edits file."""

import contextlib
import math
from typing import Any, NamedTuple

from ..core.errors import OptionError, PhotoCDError
from ..jobs.inventory import InventoryPicture
from ..jobs.metadata.edits import Edit, checked
from ..jobs.provenance.fingerprint import can_be_known_again
from .store import Store

#: Two controls share `balance`. Each is sent alone, in stops, so that it leaves the other as the file has it.
_CASTS = ("warmth", "tint")


class Change(NamedTuple):
    """New `values` for a picture, which are set only if those in `was` still hold. `number` is the page's index."""

    number: int
    picture: InventoryPicture
    values: Edit
    was: Edit


def apply_changes(store: Store, changes: list[Change]) -> dict[str, Any]:
    """Makes the changes, and returns three lists.

    `changed` has each picture's edit before and after. `outdated` has the edits that were not as the page thought.
    `unreadable` are the pictures of which too little can be read to know them again.
    """
    fingerprints = {}
    for change in changes:  # before the lock is taken, since a disc may be slow
        checked(_as_options(change.values, {}))
        with contextlib.suppress(PhotoCDError, OSError):
            if can_be_known_again(change.picture.fingerprint()):
                fingerprints[change.number] = change.picture.fingerprint()
    changed, outdated = [], []
    with store.changing() as edits:
        befores = {index: edits.of(fingerprint) for index, fingerprint in fingerprints.items()}
        for index, picture, values, was in (change for change in changes if change.number in fingerprints):
            before, expected = befores[index], checked(was)
            if any(before.get(name) != expected.get(name) for name in was):
                outdated.append({"index": index, "edit": before})
            else:
                after = edits.change(fingerprints[index], picture.ref.name, _as_options(values, before))
                changed.append({"index": index, "before": before, "after": after})
    unreadable = [change.number for change in changes if change.number not in fingerprints]
    return {"changed": changed, "outdated": outdated, "unreadable": unreadable}


def _as_options(change: Edit, edit: Edit) -> Edit:
    if change.keys().isdisjoint(_CASTS):
        return change
    red, green, blue = (math.log2(max(gain, 0.001)) for gain in edit.get("balance", (1, 1, 1)))
    warmth, tint = change.get("warmth", red - blue), change.get("tint", (red + blue) / 2 - green)
    if not all(type(stops) in (int, float) and abs(stops) <= 45 for stops in (warmth, tint)):
        raise OptionError("warmth and tint are stops from -45 to 45")
    gains = [round(2**stops, 4) for stops in (tint / 3 + warmth / 2, -2 * tint / 3, tint / 3 - warmth / 2)]
    balance = None if all(abs(gain - 1) < 0.001 for gain in gains) else gains
    return {name: value for name, value in change.items() if name not in _CASTS} | {"balance": balance}
