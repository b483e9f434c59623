"""The edits file: for each picture that a person has corrected, the options that it is to have."""

import functools
import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, get_args

from ...core.errors import OptionError
from ...core.options import OPTIONS, ToneName
from ...core.text import decode_text, explain, printable
from ...reader.decoder import Decoder
from ..provenance.fingerprint import BAND_COUNT, FEWEST_ALIKE, UNKNOWN, FingerprintIndex, fingerprint, likeness
from .caption import checked_field

#: Some of the rendering options and of the CAPTION_FIELDS, as JSON values.
Edit: TypeAlias = dict[str, Any]

#: A new option needs no new version: every file stays valid, and an earlier release refuses only the option.
VERSION = 1
LARGEST_FILE = 16 << 20
_MOST_VALUES = 600_000  # since a file of nothing but brackets takes thirty times its size
_FORMAT = "photocd edits"
_EDITABLE = [name for name, option in OPTIONS.items() if option.group]
#: The fields of a caption that an edit can have.
CAPTION_FIELDS = ("description", "date")
#: Names only, so that an edit never makes us open a file; and none that needs floats.
_TONES = [name for name in get_args(ToneName) if name not in ("linear", "video")]
_FINGERPRINT = re.compile(" ".join([f"([0-9a-f]{{4}}|{UNKNOWN})"] * BAND_COUNT))


class SavedEdit(NamedTuple):
    """One picture of the file. `name` is only for people who read it."""

    name: str
    edit: Edit
    fingerprint: str


class Edits:
    """The edits of many pictures, by fingerprint. `origin` is the path and time of their file, until any is changed."""

    def __init__(self, saved: list[SavedEdit], origin: tuple[object, ...] = ()) -> None:
        self._saved, self._origin = {each.fingerprint: each for each in saved}, origin

    def __bool__(self) -> bool:
        return bool(self._saved)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the path of the file and not its content, so that a worker reads it once and not for each task."""
        return (_read_once, self._origin) if self._origin else (Edits, (list(self._saved.values()),))

    def for_picture(self, pac: Decoder) -> Edit:
        return self.of(fingerprint(pac))

    def of(self, picture: str) -> Edit:
        """The edit of the picture with this fingerprint."""
        return saved.edit if (saved := self._find(picture)) else {}

    def change(self, picture: str, name: str, change: Edit) -> Edit:
        """Sets only the options that are given, and returns the whole edit."""
        if BAND_COUNT - picture.count(UNKNOWN) < FEWEST_ALIKE:
            raise OptionError(f"{name} is too damaged to be known again, so its corrections cannot be kept")
        old = self._find(picture) or SavedEdit(name, {}, picture)
        edit, self._origin = checked(old.edit | change), ()
        self._saved.pop(old.fingerprint, None)
        if edit:
            better = min(old.fingerprint, picture, key=lambda bands: bands.count(UNKNOWN))
            self._saved[better] = SavedEdit(name, edit, better)
            self._index.add(better)
        return edit

    @functools.cached_property
    def _index(self) -> FingerprintIndex:
        index = FingerprintIndex()
        for picture in self._saved:
            index.add(picture)
        return index

    def _find(self, picture: str) -> SavedEdit | None:
        if picture in self._saved:
            return self._saved[picture]
        candidates = (other for other in self._index.candidates(picture) if other in self._saved)
        alike, best = max(((likeness(picture, other), other) for other in candidates), default=(0, ""))
        return self._saved[best] if alike >= FEWEST_ALIKE else None

    def as_bytes(self) -> bytes:
        """The file, with a line for each picture."""
        lines = ",".join(f"\n    {json.dumps(saved._asdict(), ensure_ascii=False)}" for saved in self._saved.values())
        text = f'{{\n  "format": "{_FORMAT}",\n  "version": {VERSION},\n  "pictures": [{lines}\n  ]\n}}\n'
        if _is_too_large(data := text.encode(errors="backslashreplace")):
            raise OptionError(f"the edits would be more than one file may hold, which is {LARGEST_FILE >> 20} MiB")
        return data


def checked(edit: Any) -> Edit:
    """The edit without the options that are at their defaults. Raises an OptionError if it is none."""
    if not isinstance(edit, dict) or edit.keys() - {*_EDITABLE, *CAPTION_FIELDS}:
        raise OptionError(f"an edit is {edit!r:.200}; expected some of {', '.join([*_EDITABLE, *CAPTION_FIELDS])}")
    if edit.get("tone") not in (None, *_TONES):
        raise OptionError(f"an edit's tone is {edit['tone']!r:.200}; expected one of {', '.join(_TONES)}")
    given = {name: edit[name] for name in _EDITABLE if edit.get(name) is not None}
    options = {name: value for name, value in given.items() if OPTIONS[name].check(value) != OPTIONS[name].default}
    return options | {name: text for name in CAPTION_FIELDS if (text := checked_field(name, edit.get(name) or ""))}


def _is_too_large(data: bytes) -> bool:
    return len(data) > LARGEST_FILE or sum(map(data.count, (b",", b"[", b"{"))) > _MOST_VALUES


def read_edits(path: str | os.PathLike[str]) -> Edits:
    try:
        if (status := os.stat(path)).st_size > LARGEST_FILE or not os.path.isfile(path):
            raise ValueError(f"it is not a file of at most {LARGEST_FILE >> 20} MiB")
        saved = parse_edits(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or explain(error)
        cause = f"it is not JSON ({cause})" if isinstance(error, json.JSONDecodeError) else cause
        raise OptionError(printable(f"{path} cannot be read as an edits file: {cause}")) from None
    return Edits(saved, (os.path.abspath(path), status.st_mtime_ns))


@functools.lru_cache(1)
def _read_once(path: str, modified: int) -> Edits:
    return read_edits(path)


def parse_edits(data: bytes) -> list[SavedEdit]:
    if _is_too_large(data):
        raise ValueError(f"it is beyond the limit of {LARGEST_FILE >> 20} MiB or {_MOST_VALUES:,} values")
    document = json.loads(decode_text(data))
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
    return entries


def _entry(number: int, picture: Any) -> SavedEdit:
    try:
        if not isinstance(picture, dict) or picture.keys() != set(SavedEdit._fields):
            raise ValueError(f"expected only {', '.join(SavedEdit._fields)}")
        if not _FINGERPRINT.fullmatch(str(picture["fingerprint"])):
            raise ValueError(f"the fingerprint is not {BAND_COUNT} checksums")
        return SavedEdit(picture["name"], checked(picture["edit"]), picture["fingerprint"])
    except ValueError as error:
        raise ValueError(f"in picture {number}, {error}") from None
