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


def _mount_points(patterns: Iterable[str]) -> list[str]:
    """Each folder that fits a pattern, once, though links may lead to it too."""
    paths: dict[Path, str] = {}
    for path in (path for pattern in patterns for path in sorted(glob.glob(pattern))):
        with contextlib.suppress(OSError):
            paths.setdefault(resolved(path), path)
    return list(paths.values())


def _is_photo_cd(path: str) -> bool:
    with contextlib.suppress(OSError):  # an empty drive, or another user's
        return bool(child(Path(path), "PHOTO_CD"))
    return False


def mounted_discs(patterns: Iterable[str] = _MOUNT_POINTS) -> list[str]:
    return list(filter(_is_photo_cd, _mount_points(patterns)))


def places() -> list[dict[str, object]]:
    """Where a dialog offers to go at once: the drives, and the user's own folders."""
    discs = mounted_discs()
    drives = [path for path in _mount_points(_MOUNT_POINTS) if path not in discs and os.path.ismount(path)]
    own = {"Home": str(Path.home()), "Pictures": platformdirs.user_pictures_dir()}
    named = [*((Path(path).name or path, path) for path in (*discs, *drives)), *own.items()]
    return [{"name": name, "path": path, "isDisc": path in discs} for name, path in named if os.path.isdir(path)]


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
    return {"path": str(folder), "parent": str(folder.parent), "separator": os.sep, "places": places(), **shown}
