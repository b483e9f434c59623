"""The edits file: for each picture that a person has corrected, the options that it is to have."""

import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

from ..colour.settings import render_settings
from ..colour.tones import TONES
from ..core.errors import OptionError
from ..core.levels import Level
from ..core.options import OPTIONS, Options
from ..core.text import decode_text, explain, printable
from ..reader.decoder import Decoder
from .fingerprint import BAND_COUNT, UNKNOWN, fingerprint, likeness

#: Some of the recipe's options, as JSON values.
Edit: TypeAlias = dict[str, Any]

VERSION = 1
LARGEST_FILE = 64 << 20
_FORMAT = "photocd edits"
_EDITABLE = ("tone", "exposure", "balance", "mono", "turn", "mirror", "crop")
#: Names only, so that an edit never makes us open a file.
_TONES = ("auto", *(name for name, tone in TONES.items() if not tone.floating))
_FINGERPRINT = re.compile(" ".join([f"([0-9a-f]{{4}}|{UNKNOWN})"] * BAND_COUNT))
_FEWEST_ALIKE = 3  # bands; two pictures may well share a black one at either end of a level


class Entry(NamedTuple):
    """`name` is only for people who read the file."""

    name: str
    edit: Edit
    fingerprint: str


class Edits:
    def __init__(self, entries: list[Entry]) -> None:
        self._entries = {entry.fingerprint: entry for entry in entries}

    def __bool__(self) -> bool:
        return bool(self._entries)

    def of(self, picture: str) -> Edit:
        """By a fingerprint."""
        return entry.edit if (entry := self._find(picture)) else {}

    def change(self, picture: str, name: str, change: Edit) -> Edit:
        """Sets only the options that are given, and returns the whole edit."""
        if BAND_COUNT - picture.count(UNKNOWN) < _FEWEST_ALIKE:
            raise OptionError(f"{name} is too damaged to be known again, so its corrections cannot be kept")
        old = self._find(picture) or Entry(name, {}, picture)
        edit = checked(old.edit | change)
        self._entries.pop(old.fingerprint, None)
        if edit:
            better = min(old.fingerprint, picture, key=lambda bands: bands.count(UNKNOWN))
            self._entries[better] = Entry(name, edit, better)
        return edit

    def _find(self, picture: str) -> Entry | None:
        if picture in self._entries:
            return self._entries[picture]
        known = set(picture.split()) - {UNKNOWN}
        related = (other for other in self._entries if not known.isdisjoint(other.split()))
        alike, best = max(((likeness(picture, other), other) for other in related), default=(0, ""))
        return self._entries[best] if alike >= _FEWEST_ALIKE else None

    def as_bytes(self) -> bytes:
        """A line for each picture."""
        lines = ",".join(f"\n    {json.dumps(entry._asdict(), ensure_ascii=False)}" for entry in self._entries.values())
        text = f'{{\n  "format": "{_FORMAT}",\n  "version": {VERSION},\n  "pictures": [{lines}\n  ]\n}}\n'
        if len(data := text.encode(errors="backslashreplace")) > LARGEST_FILE:
            raise OptionError(f"the edits would be more than the {LARGEST_FILE >> 20} MiB that one file may hold")
        return data


def identify(pac: Decoder) -> str:
    """The fingerprint that edits go by, whatever level is being read."""
    return fingerprint(pac, pac.decode(Level.BASE if Level.BASE in pac.levels else None, 1, thorough=True).findings)


def checked(edit: Any) -> Edit:
    """Without the options that are at their defaults."""
    if not isinstance(edit, dict) or edit.keys() - set(_EDITABLE):
        raise OptionError(f"an edit is {edit!r:.200}; expected some of {', '.join(_EDITABLE)}")
    kept = {name: edit[name] for name in _EDITABLE if edit.get(name) not in (None, OPTIONS[name].default)}
    if kept.get("tone", "auto") not in _TONES:
        raise OptionError(f"an edit's tone is {edit['tone']!r:.200}; expected one of {', '.join(_TONES)}")
    try:
        render_settings(cast(Options, kept))
    except OverflowError:
        raise OptionError("an edit holds a number that is too large") from None
    return kept


def read_edits(path: str | os.PathLike[str]) -> Edits:
    try:
        if os.stat(path).st_size > LARGEST_FILE or not os.path.isfile(path):
            raise ValueError(f"it is not a file of at most {LARGEST_FILE >> 20} MiB")
        return _parse(json.loads(decode_text(Path(path).read_bytes())))
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or explain(error)
        cause = f"it is not JSON ({cause})" if isinstance(error, json.JSONDecodeError) else cause
        raise OptionError(printable(f"{path} cannot be read as an edits file: {cause}")) from None


def _parse(document: Any) -> Edits:
    version = document.get("version") if isinstance(document, dict) else None
    if type(version) is int and version > VERSION:
        raise ValueError(f"it is of version {version}, from a later photocd; this one reads version {VERSION}")
    # Nothing is passed over, since saving would then drop it.
    if version != VERSION or document.keys() != {"format", "version", "pictures"} or document["format"] != _FORMAT:
        raise ValueError(f'expected only "format": "{_FORMAT}", "version": {VERSION} and "pictures"')
    if not isinstance(pictures := document["pictures"], list):
        raise ValueError('"pictures" is not a list')
    entries = [_entry(number, picture) for number, picture in enumerate(pictures, 1)]
    if len({entry.fingerprint for entry in entries}) < len(entries):
        raise ValueError("it lists one picture twice")
    return Edits(entries)


def _entry(number: int, picture: Any) -> Entry:
    try:
        if not isinstance(picture, dict) or picture.keys() != set(Entry._fields):
            raise ValueError(f"expected only {', '.join(Entry._fields)}")
        if not _FINGERPRINT.fullmatch(str(picture["fingerprint"])):
            raise ValueError(f"the fingerprint is not {BAND_COUNT} checksums")
        return Entry(picture["name"], checked(picture["edit"]), picture["fingerprint"])
    except ValueError as error:
        raise ValueError(f"in picture {number}, {error}") from None
