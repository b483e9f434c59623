"""Lays the page's changes over the edits file."""

import math
from typing import Any

from ..core.errors import OptionError, PhotoCDError
from ..core.text import explain_about
from ..jobs.metadata.edits import Edit, checked
from .album import Album, file_name
from .store import Store

#: Two controls share `balance`. Each is sent alone, in stops, so that it leaves the other as the file has it.
_CASTS = ("warmth", "tint")


def apply_changes(album: Album, store: Store, changes: list[tuple[int, Edit]]) -> dict[str, Any]:
    """Each picture's edit before and after, and why any was refused."""
    known, refused, changed = {}, [], []
    for _, change in changes:
        checked(_as_options(change, {}))
    for index, _ in changes:  # before the lock is taken, since a disc may be slow
        try:
            known[index] = album.fingerprint(index)
        except (PhotoCDError, OSError) as error:
            refused.append(explain_about(error, file_name(album.pictures[index])))
    with store.changing() as edits:
        before = {index: edits.of(fingerprint) for index, fingerprint in known.items()}
        for index, change in (item for item in changes if item[0] in known):
            try:
                after = edits.change(known[index], album.pictures[index].ref.name, _as_options(change, before[index]))
            except OptionError as error:
                refused.append(str(error))
            else:
                changed.append({"index": index, "before": before[index], "after": after})
    return {"changed": changed, "refused": refused}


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
