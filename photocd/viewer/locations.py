"""Where this computer keeps discs, pictures and a program's data."""

import contextlib
import glob
import string
import sys
from collections.abc import Iterable
from pathlib import Path

import platformdirs

from ..storage.names import child
from ..storage.windows import resolved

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
