"""The picture information, as typed values and as bytes. Specification: section 4.2."""

from __future__ import annotations

import enum
import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, NamedTuple

from ..core.errors import OptionError
from .layout import INFORMATION_SIZE

SIGNATURE = b"PCD_IPI"


class Medium(enum.StrEnum):
    """What was scanned."""

    COLOUR_NEGATIVE = "colour negative"
    COLOUR_REVERSAL = "colour reversal"
    COLOUR_HARD_COPY = "colour hard copy"
    THERMAL_HARD_COPY = "thermal hard copy"
    BLACK_AND_WHITE_NEGATIVE = "black-and-white negative"
    BLACK_AND_WHITE_REVERSAL = "black-and-white reversal"
    BLACK_AND_WHITE_HARD_COPY = "black-and-white hard copy"
    INTERNEGATIVE = "internegative"
    SYNTHETIC_IMAGE = "synthetic image"
    CHROMOGENIC = "chromogenic"


class SceneBalance(enum.StrEnum):
    """Which of the lab's two automatic corrections were on."""

    BOTH = "neutral on, colour on"
    NEITHER = "neutral off, colour off"
    NEUTRAL = "neutral on, colour off"
    COLOUR = "neutral off, colour on"


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """The header of an Image Pac. Unset fields are None; `dataclasses.replace` makes a changed copy.

    `film` follows from `film_term`. `raw` is the block as it was read: writing keeps its bytes wherever a
    field is unchanged, so that what nobody has decoded is carried over too.
    """

    scan_time: datetime | None = None
    modification_time: datetime | None = None
    medium: Medium | None = None
    product_type: str | None = None
    film_term: int | None = None
    film: str | None = field(default=None, init=False)
    scanner_vendor: str | None = None
    scanner_product: str | None = None
    scanner_firmware_version: str | None = None
    scanner_firmware_date: str | None = None
    scanner_serial_number: str | None = None
    scanner_pixel_size: float | None = None
    workstation_maker: str | None = None
    photofinisher: str | None = None
    scene_balance: SceneBalance | None = None
    scene_balance_revision: tuple[int, int] | None = None
    copyright_restricted: bool | None = None
    rights_file: str | None = None
    specification_version: tuple[int, int] | None = None
    software_release: tuple[int, int] | None = None
    magnification: float | None = None
    character_set: int | None = None
    compression_class: int = 1
    quarter_turns: int = 0
    raw: bytes | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.film_term is not None:
            object.__setattr__(self, "film", film_names().get(self.film_term))

    def as_dict(self) -> dict[str, Any]:
        """Every field but `raw`, as JSON values: times in ISO 8601, versions as "major.minor"."""
        return {f.name: json_value(getattr(self, f.name)) for f in fields(self) if f.name != "raw"}


def json_value(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, tuple):
        return ".".join(map(str, value))
    return value.value if isinstance(value, enum.Enum) else value


@functools.cache
def film_names() -> dict[int, str]:
    with open(os.path.join(os.path.dirname(__file__), "film_terms.tsv"), encoding="utf-8") as table:
        rows = [line.rstrip("\n").split("\t") for line in table if not line.startswith("#")]
    return {int(term): name for term, name in rows}


class _Kind(NamedTuple):
    """How a kind of field is read and written. A field that is all 0xFF is never read."""

    read: Callable[[bytes], Any]
    write: Callable[[Any, int], bytes]
    expected: str
    unset: bytes = b"\xff"


def _read_text(data: bytes) -> str | None:
    return data.partition(b"\0")[0].rstrip(b" \xff").decode("latin-1") or None


def _write_text(text: str, size: int) -> bytes:
    if not text.isprintable():
        raise ValueError
    return text.encode("latin-1").ljust(size)


def _read_time(data: bytes) -> datetime | None:
    seconds = int.from_bytes(data)
    return datetime.fromtimestamp(seconds, UTC) if seconds else None


def _write_time(time: datetime, size: int) -> bytes:
    return int((time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()).to_bytes(size)


def _read_decimal(data: bytes) -> float | None:
    return (int(data.hex()) / 100 or None) if data.hex().isdecimal() else None


def _choice(values: Sequence[Any]) -> _Kind:
    return _Kind(
        lambda data: values[data[0]] if data[0] < len(values) else None,
        lambda value, size: bytes([values.index(value)]),
        "one of: " + "; ".join(map(str, values)),
    )


_TEXT = _Kind(_read_text, _write_text, "printable Latin-1 text of at most {size} characters", b" ")
_TIME = _Kind(_read_time, _write_time, "a datetime from 1970 to 2105")
_VERSION = _Kind(tuple, lambda value, size: bytes(tuple(value)), "two numbers from 0 to 255")
_DECIMAL = _Kind(_read_decimal, lambda value, size: bytes.fromhex(f"{round(value * 100):04}"), "0.01 to 99.99")
_NUMBER = _Kind(lambda data: int.from_bytes(data) or None, int.to_bytes, "a number that fits {size} byte(s)")
_FLAG = _Kind(lambda data: data == b"\1" or None, lambda value, size: b"\1" if value else b"\xff", "")

_FIELDS = {
    "specification_version": (7, 2, _VERSION),
    "software_release": (9, 2, _VERSION),
    "magnification": (11, 2, _DECIMAL),
    "scan_time": (13, 4, _TIME),
    "modification_time": (17, 4, _TIME),
    "medium": (21, 1, _choice(list(Medium))),
    "product_type": (22, 20, _TEXT),
    "scanner_vendor": (42, 20, _TEXT),
    "scanner_product": (62, 16, _TEXT),
    "scanner_firmware_version": (78, 4, _TEXT),
    "scanner_firmware_date": (82, 8, _TEXT),
    "scanner_serial_number": (90, 20, _TEXT),
    "scanner_pixel_size": (110, 2, _DECIMAL),
    "workstation_maker": (112, 20, _TEXT),
    "character_set": (132, 1, _NUMBER),
    "photofinisher": (165, 60, _TEXT),
    "scene_balance_revision": (228, 2, _VERSION),
    "scene_balance": (230, 1, _choice(list(SceneBalance))),
    "film_term": (325, 2, _NUMBER),
    "copyright_restricted": (331, 1, _FLAG),
    "rights_file": (332, 12, _TEXT),
}
_SCENE_BALANCE_MARK = slice(225, 228)
_BEHIND_THE_MARK = ("scene_balance_revision", "scene_balance", "film_term")
_DEFAULTS = {"specification_version": (0, 6), "magnification": 1.0}


def _read_fields(block: bytes) -> dict[str, Any]:
    values = dict.fromkeys(_FIELDS)
    for name, (offset, size, kind) in _FIELDS.items():
        data = block[offset : offset + size]
        if data != b"\xff" * size and (name not in _BEHIND_THE_MARK or block[_SCENE_BALANCE_MARK] == b"SBA"):
            values[name] = kind.read(data)
    return values


def parse_metadata(block: bytes | None, quarter_turns: int, compression_class: int) -> Metadata:
    """`block` is the picture information, or None where it is lost."""
    values = _read_fields(block) if block else {}
    return Metadata(**values, quarter_turns=quarter_turns, compression_class=compression_class, raw=block)


def pack_metadata(metadata: Metadata) -> bytes:
    if metadata.quarter_turns not in range(4) or metadata.compression_class not in range(1, 5):
        raise OptionError("metadata: quarter_turns must be 0 to 3, and compression_class 1 to 4")
    values = {name: getattr(metadata, name) for name in _FIELDS}
    if metadata.raw is None:
        block = bytearray(SIGNATURE.ljust(INFORMATION_SIZE, b"\0"))
        block[133:165] = b"\xff" * 32
        changed = values | {name: value for name, value in _DEFAULTS.items() if values[name] is None}
    elif len(metadata.raw) == INFORMATION_SIZE and metadata.raw.startswith(SIGNATURE):
        block = bytearray(metadata.raw)
        stored = _read_fields(metadata.raw)
        changed = {name: value for name, value in values.items() if value != stored[name]}
    else:
        raise OptionError(f"metadata: raw must be {INFORMATION_SIZE} bytes that start with PCD_IPI")
    if any(values[name] is not None for name in _BEHIND_THE_MARK):
        if block[_SCENE_BALANCE_MARK] != b"SBA":
            changed |= {name: values[name] for name in _BEHIND_THE_MARK}
        block[_SCENE_BALANCE_MARK] = b"SBA"
    elif block[_SCENE_BALANCE_MARK] != b"SBA":
        changed = {name: value for name, value in changed.items() if name not in _BEHIND_THE_MARK}
    if any(isinstance(value, str) and not value.isascii() for value in changed.values()):
        changed["character_set"] = 4
    elif metadata.raw is None:
        changed["character_set"] = metadata.character_set or 3
    for name, value in changed.items():
        offset, size, kind = _FIELDS[name]
        try:
            data = kind.unset * size if value is None else kind.write(value, size)
        except (ValueError, TypeError, AttributeError, OverflowError):
            data = b""
        if len(data) != size:
            raise OptionError(f"metadata: {name} is {value!r}; expected {kind.expected.format(size=size)}")
        block[offset : offset + size] = data
    return bytes(block)
