"""The options that a bag remembers for each disc, and the edits for each picture."""

import hashlib
import json
import os
import posixpath
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...core.errors import OptionError
from ...core.options import CHECKED_DEFAULTS, OPTIONS, Options, checked_options, files_named_by
from ...core.text import counted, printable
from ...pictures.formats import JPEG
from ..convert.output_options import OUTPUT_OPTIONS
from ..convert.restoring import describe_estimate, estimate_roll
from ..convert.specification import OutputSpec, specify_output
from ..disc_identity import DiscIdentity
from ..metadata.edits import Edits
from .bag import Bag
from .copies import PictureCopies
from .ledger import Ledger
from .source_files import bag_name

_JPEG_DPI = 300
#: The default of each option that a bag remembers.
DEFAULTS: dict[str, Any] = {
    **CHECKED_DEFAULTS,
    **{"compression": None, "size": 1536, "restore": False},
}
#: A tone or a profile that is a table stands in the ledger as one of these: its file in the bag, its values, or, in a
#: bag from before there was a ledger, only its checksum.
FILE, VALUES, CHECKSUM = "file", "values", "checksum"


def specify_files(options: Mapping[str, Any]) -> tuple[OutputSpec, dict[str, Any]]:
    """The specification of a master, and how its JPEG's differs. Raises if either cannot hold the look."""
    look = {name: value for name, value in options.items() if name in OPTIONS}
    master = specify_output({**look, "depth": 16, "compression": options.get("compression")}, "tiff")
    size = options.get("size", DEFAULTS["size"])
    changes = {"format": JPEG, "space": "srgb", "depth": 8, "compression": None, "size": size, "dpi": _JPEG_DPI}
    master.with_changes(**changes).render_settings()
    return master, changes


def usable_options(bag: Bag, disc: str, kept: Mapping[str, Any]) -> dict[str, Any]:
    """A disc's options, with each table as `convert` takes it."""
    options = dict(kept)
    for name, table in kept.items():
        if isinstance(table, dict) and CHECKSUM in table:
            raise OptionError(
                printable(f"{disc} was made with a tone or profile that the bag does not have; give its file again")
            )
        if isinstance(table, dict):
            options[name] = str(bag.path(table[FILE])) if FILE in table else table[VALUES]
    return options


def change_options(ledger: Ledger, discs: Iterable[str], given: Mapping[str, Any], reset: Collection[str]) -> None:
    """Sets the given options for these discs, and for those that are added later."""
    changes = {name: DEFAULTS[name] for name in reset if name in DEFAULTS} | _as_kept(ledger, given)
    if "tone" in changes or changes.get("profile"):  # each takes the place of the other
        changes = {"tone": DEFAULTS["tone"], "profile": None} | changes

    def changed(options: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in (options | changes).items() if value != DEFAULTS.get(name)}

    for key in discs:
        old = ledger.discs[key].options
        ledger.discs.change(key, options=(new := changed(old)))
        if new != old and any(picture.condition for _, picture in ledger.pictures_of(key)):
            ledger.log("correction", key, _describe_changes(DEFAULTS | old, DEFAULTS | new))
    ledger.default_options = changed(ledger.default_options)


def change_edits(ledger: Ledger, discs: Iterable[str], edits: Edits) -> None:
    """Gives each picture of these discs the edit that it has in the file, or none.

    The file's caption for a whole disc fills in what neither a picture's own edit nor a spreadsheet gives.
    """
    for disc in discs:
        count, pictures = 0, list(ledger.pictures_of(disc))
        fingerprints = {picture.slot: picture.fingerprint for _, picture in pictures if picture.fingerprint}
        identity = DiscIdentity(ledger.discs[disc].serial_number or None, fingerprints)
        of_disc = edits.discs.of(ledger.discs[disc].name, identity.is_same_disc)
        for key, picture in pictures:
            edit = {name: text for name, text in of_disc.items() if not getattr(picture.caption, name)}
            edit |= edits.of(picture.fingerprint) if picture.fingerprint else {}
            if edit != picture.edit:
                ledger.pictures.change(key, edit=edit)
                count += bool(picture.condition)
        if count:
            ledger.log("correction", disc, f"changed the edits of {counted(count, 'picture')}")


def estimate_fades(ledger: Ledger, copies: PictureCopies) -> None:
    """Estimates the fade of each disc that is to be restored. An estimate stays, so that the masters do."""
    for key, disc in ledger.live_discs():
        if not disc.options.get("restore"):
            ledger.discs.change(key, estimate={})
        elif not disc.estimate:
            found = (copies.of(picture) for _, picture in ledger.pictures_of(key))
            estimate, count = estimate_roll(refs[-1] for refs in found if refs)
            if count:
                ledger.discs.change(key, estimate=estimate.options)
                ledger.remarks.append(f"{disc.name}: {describe_estimate(estimate, count)}")


def _as_kept(ledger: Ledger, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options as JSON values. A table's file is taken into the bag."""
    look = cast(Options, {name: value for name, value in given.items() if name in OPTIONS})
    checked, files = checked_options(look), files_named_by(look)
    kept = {}
    for name, value in given.items():
        if isinstance(value, str | os.PathLike) and name in ("tone", "profile") and os.fspath(value) in files:
            value = _keep_table(ledger, os.path.basename(value), Path(value).read_bytes())
        elif isinstance(value, bytes | bytearray | memoryview):
            value = _keep_table(ledger, "profile.icc", bytes(value))
        elif name == "tone":
            value = (value or "auto").lower() if isinstance(value, str | None) else {VALUES: np.asarray(value).tolist()}
        elif name in checked or name in OUTPUT_OPTIONS:
            value = checked[name] if name in checked else OUTPUT_OPTIONS[name].check(value)
        kept[name] = value
    return dict(json.loads(json.dumps(kept)))


def _keep_table(ledger: Ledger, name: str, data: bytes) -> dict[str, str]:
    key = f"data/tables/{hashlib.sha256(data).hexdigest()[:8]}/{bag_name(name)}"
    ledger.keep_content(key, data)
    return {FILE: key}


def _describe_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    changed = (name for name in new if old.get(name) != new[name])
    return "changed " + ", ".join(f"{name} from {shown(old.get(name))} to {shown(new[name])}" for name in changed)


def shown(value: Any) -> str:
    """An option's value in words."""
    if isinstance(value, dict):
        return posixpath.basename(value[FILE]) if FILE in value else "a table"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "none" if value is None else str(value)
