"""Where this computer keeps discs, pictures and a program's data."""

import contextlib
import glob
import os
import string
import sys
from collections.abc import Iterable
from pathlib import Path

import platformdirs

from ..disc.kinds import SOURCE_SUFFIXES
from ..storage.names import child
from ..storage.windows import resolved

_MOST_LISTED = 2000
_MOUNT_POINTS = (
    [f"{letter}:\\" for letter in string.ascii_uppercase[2:]]
    if sys.platform == "win32"
    else ["/media/*", "/media/*/*", "/run/media/*/*", "/Volumes/*", "/mnt", "/mnt/*", "/cdrom"]
)


def mounted_discs(patterns: Iterable[str] = _MOUNT_POINTS) -> list[str]:
    discs: dict[Path, str] = {}
    for path in (path for pattern in patterns for path in sorted(glob.glob(pattern))):
        with contextlib.suppress(OSError):  # an empty drive, or another user's
            if child(Path(path), "PHOTO_CD"):
                discs.setdefault(resolved(path), path)
    return list(discs.values())


def edits_file() -> Path:
    return platformdirs.user_data_path("photocd", appauthor=False) / "edits.json"


def pictures_folder() -> Path:
    return platformdirs.user_pictures_path() / "Photo CD"


def listing(folder: Path) -> dict[str, object]:
    """The names of the folders in a folder, and of the files that may be a disc."""
    entries = sorted((entry for entry in os.scandir(folder) if entry.name[0] != "."), key=lambda e: e.name.casefold())
    folders = [entry.name for entry in entries if os.path.isdir(entry)]
    files = [entry.name for entry in entries if entry.name.upper().endswith(SOURCE_SUFFIXES) and os.path.isfile(entry)]
    shown = {"folders": folders[:_MOST_LISTED], "files": files[:_MOST_LISTED]}
    return {"path": str(folder), "parent": str(folder.parent), "separator": os.sep, **shown}
