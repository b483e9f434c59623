"""The edits file: for each picture that a person has corrected, the options that it is to have."""

import functools
import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar, get_args

from ...core.errors import OptionError
from ...core.options import OPTIONS, ToneName
from ...core.text import decode_text, explain, printable
from ...reader.decoder import Decoder
from ..provenance.fingerprint import (
    BAND_COUNT,
    FEWEST_ALIKE,
    UNKNOWN,
    FingerprintIndex,
    can_be_known_again,
    fingerprint,
    is_fingerprint,
    likeness,
)
from .disc_captions import CAPTION_FIELDS, DiscCaptions, SavedDisc, checked_caption, parse_disc

#: Some of the rendering options and of the CAPTION_FIELDS, as JSON values.
Edit: TypeAlias = dict[str, Any]

_Entry = TypeVar("_Entry")

#: The lists that each version has. A file is written in the first version that can hold it.
#: A new option needs no new version: every file stays valid, and an earlier release refuses only the option.
_LISTS = {1: ("pictures",), 2: ("pictures", "discs")}
LARGEST_FILE = 16 << 20
_MOST_VALUES = 600_000  # since a file of nothing but brackets takes thirty times its size
_FORMAT = "photocd edits"
_EDITABLE = [name for name, option in OPTIONS.items() if option.group]
#: Names only, so that an edit never makes us open a file; and none that needs floats.
_TONES = [name for name in get_args(ToneName) if name not in ("linear", "video")]


class SavedEdit(NamedTuple):
    """One picture of the file. `name` is only for people who read it."""

    name: str
    edit: Edit
    fingerprint: str


class Edits:
    """The edits of many pictures, by fingerprint, and the captions of whole `discs`.

    `origin` is the path and time of their file, until any is changed.
    """

    def __init__(
        self, saved: Iterable[SavedEdit], discs: Iterable[SavedDisc] = (), origin: tuple[object, ...] = ()
    ) -> None:
        self._saved, self._origin = {each.fingerprint: each for each in saved}, origin
        self.discs = DiscCaptions(discs)

    def __bool__(self) -> bool:
        """Whether any single picture has an edit."""
        return bool(self._saved)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the path of the file and not its content, so that a worker reads it once and not for each task."""
        return (_read_once, self._origin) if self._origin else (Edits, (self.pictures, self.discs.saved))

    @property
    def pictures(self) -> list[SavedEdit]:
        return list(self._saved.values())

    def for_picture(self, pac: Decoder) -> Edit:
        return self.of(fingerprint(pac))

    def of(self, picture: str) -> Edit:
        """The edit of the picture with this fingerprint."""
        return saved.edit if (saved := self._find(picture)) else {}

    def change(self, picture: str, name: str, change: Edit) -> Edit:
        """Sets only the options that are given, and returns the whole edit."""
        if not can_be_known_again(picture):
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
        """The file, with a line for each picture and each disc."""
        version = 2 if self.discs.saved else 1
        lists = {"pictures": _as_lines(self.pictures), "discs": _as_lines(self.discs.saved)}
        text = f'{{\n  "format": "{_FORMAT}",\n  "version": {version}'
        text += "".join(f',\n  "{name}": [{lists[name]}\n  ]' for name in _LISTS[version]) + "\n}\n"
        if _is_too_large(data := text.encode(errors="backslashreplace")):
            raise OptionError(f"the edits would be more than one file may hold, which is {LARGEST_FILE >> 20} MiB")
        return data


def _as_lines(entries: Iterable[Any]) -> str:
    return ",".join(f"\n    {json.dumps(entry._asdict(), ensure_ascii=False)}" for entry in entries)


def checked(edit: Any) -> Edit:
    """The edit without the options that are at their defaults. Raises an OptionError if it is none."""
    if not isinstance(edit, dict) or edit.keys() - {*_EDITABLE, *CAPTION_FIELDS}:
        raise OptionError(f"an edit is {edit!r:.200}; expected some of {', '.join([*_EDITABLE, *CAPTION_FIELDS])}")
    if edit.get("tone") not in (None, *_TONES):
        raise OptionError(f"an edit's tone is {edit['tone']!r:.200}; expected one of {', '.join(_TONES)}")
    given = {name: edit[name] for name in _EDITABLE if edit.get(name) is not None}
    options = {name: value for name, value in given.items() if OPTIONS[name].check(value) != OPTIONS[name].default}
    return options | checked_caption(edit)


def _is_too_large(data: bytes) -> bool:
    return len(data) > LARGEST_FILE or sum(map(data.count, (b",", b"[", b"{"))) > _MOST_VALUES


def read_edits(path: str | os.PathLike[str]) -> Edits:
    try:
        if (status := os.stat(path)).st_size > LARGEST_FILE or not os.path.isfile(path):
            raise ValueError(f"it is not a file of at most {LARGEST_FILE >> 20} MiB")
        return parse_edits(Path(path).read_bytes(), (os.path.abspath(path), status.st_mtime_ns))
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or explain(error)
        cause = f"it is not JSON ({cause})" if isinstance(error, json.JSONDecodeError) else cause
        raise OptionError(printable(f"{path} cannot be read as an edits file: {cause}")) from None


@functools.lru_cache(1)
def _read_once(path: str, modified: int) -> Edits:
    return read_edits(path)


class LaterVersionError(ValueError):
    """An edits file is from a later release."""


def parse_edits(data: bytes, origin: tuple[object, ...] = ()) -> Edits:
    if _is_too_large(data):
        raise ValueError(f"it is beyond the limit of {LARGEST_FILE >> 20} MiB or {_MOST_VALUES:,} values")
    document = json.loads(decode_text(data))
    version = document.get("version") if isinstance(document, dict) else None
    if type(version) is int and version > max(_LISTS):
        raise LaterVersionError(f"it is of version {version}, from a later photocd; this one reads up to {max(_LISTS)}")
    lists = _LISTS.get(version) if type(version) is int else None
    # Nothing is passed over, since saving would then drop it.
    if not lists or document.keys() != {"format", "version", *lists} or document["format"] != _FORMAT:
        raise ValueError(f'expected only "format": "{_FORMAT}", "version", "pictures" and, in version 2, "discs"')
    pictures = _parse_list(document["pictures"], "picture", _parse_picture)
    if len({entry.fingerprint for entry in pictures}) < len(pictures):
        raise ValueError("it lists one picture twice")
    return Edits(pictures, _parse_list(document.get("discs", []), "disc", parse_disc), origin)


def _parse_list(entries: Any, noun: str, parse: Callable[[Any], _Entry]) -> list[_Entry]:
    if not isinstance(entries, list):
        raise ValueError(f'"{noun}s" is not a list')
    parsed = []
    for number, entry in enumerate(entries, 1):
        try:
            parsed.append(parse(entry))
        except ValueError as error:
            raise ValueError(f"in {noun} {number}, {error}") from None
    return parsed


def _parse_picture(picture: Any) -> SavedEdit:
    if not isinstance(picture, dict) or picture.keys() != set(SavedEdit._fields):
        raise ValueError(f"expected only {', '.join(SavedEdit._fields)}")
    if not is_fingerprint(picture["fingerprint"]):
        raise ValueError(f"the fingerprint is not {BAND_COUNT} checksums")
    return SavedEdit(picture["name"], checked(picture["edit"]), picture["fingerprint"])
