"""File names as discs and their copies spell them."""

import contextlib
import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from .windows import long_path

Listing = Callable[[Path], dict[str, list[str]]]
_VERSION_SUFFIX = re.compile(r"\.?;\d+$")
_UNSAFE = re.compile(r'[/\\:*?"<>|]')
_DEVICE = re.compile(r"(CON|CONIN\$|CONOUT\$|PRN|AUX|NUL|(COM|LPT)[\d¹²³]) *(\.|$)", re.IGNORECASE)


def without_version(name: str) -> str:
    return _VERSION_SUFFIX.sub("", name)


def composed(name: str) -> str:
    """The name with its accents in the form that most systems use. A Mac may store them as separate marks."""
    return unicodedata.normalize("NFC", name)


def folded(name: str) -> str:
    """A key that is the same for every spelling of one name: in any letter case, and with or without ";1"."""
    return composed(without_version(name)).upper()


def stem(name: str) -> str:
    return os.path.splitext(without_version(name))[0]


def safe_name(name: str) -> str:
    """One path component that names nothing but a child of its folder, on any system."""
    name = "".join(c if c.isprintable() else "_" for c in _UNSAFE.sub("_", name))
    name = name.encode()[:200].decode(errors="ignore").rstrip(" .")
    return f"_{name}" if not name or _DEVICE.match(name) else name


def is_reserved_on_windows(name: str) -> bool:
    """Whether Windows refuses the name, or takes it for a device, a hidden stream or another file."""
    return bool(_UNSAFE.search(name) or _DEVICE.match(name) or name.endswith((" ", ".")))


def spellings(folder: Path) -> dict[str, list[str]]:
    """The names in a folder, by their folded form."""
    found: dict[str, list[str]] = {}
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        for name in os.listdir(long_path(folder)):
            found.setdefault(folded(name), []).append(name)
    return found


def child(folder: Path, name: str, listing: Listing = spellings) -> Path | None:
    """What the folder holds under any spelling of the name."""
    matches = listing(folder).get(folded(name))
    return folder / (name if name in matches else min(matches)) if matches else None


def descend(folder: Path, *names: str, listing: Listing = spellings) -> Path | None:
    found: Path | None = folder
    for name in names:
        found = found and child(found, name, listing)
    return found
