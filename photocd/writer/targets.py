"""Puts an Image Pac and its extension in their places, so that neither is ever seen with another's half."""

import contextlib
import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from ..core.errors import OptionError
from ..core.text import printable
from ..disc.folders import extension_folder, extension_parts
from ..storage.files import atomic_write, making_folders, temporary_name, write_file
from ..storage.names import Listing, child, folded, spellings
from ..storage.windows import long_path, retry


def existing_or_new(folder: Path, *names: str, listing: Listing = spellings) -> Path:
    """The path below a folder, in the spelling that is already there."""
    for name in names:
        folder = child(folder, name, listing) or folder / name
    return folder


def extension_target(target: Path | None) -> Path:
    """Where the 64Base files for a target go."""
    path = Path(os.path.abspath(target)) if target else None
    if path is None or [folded(part) for part in path.parts[-3:-1]] != ["PHOTO_CD", "IMAGES"]:
        raise OptionError(
            f"{printable(str(target or 'a file object'))} cannot take 64Base, which goes into a folder of its own: "
            "write to DISC/PHOTO_CD/IMAGES/IMG0001.PCD, and the extension goes to DISC/PHOTO_CD/IPE/IMG0001/64BASE"
        )
    return existing_or_new(path.parents[1], *extension_parts(path.name))


def store(target: Path, image_pac: bytes, extension: Mapping[str, bytes]) -> None:
    """The extension of a picture that is replaced goes with it, since it would corrupt the new one."""
    old = extension_folder(target)
    new = extension_target(target) if extension else None
    with contextlib.ExitStack() as leftovers:
        if new:
            staged = temporary_name(new)
            leftovers.enter_context(making_folders(staged))
            leftovers.callback(shutil.rmtree, long_path(staged), ignore_errors=True)
            for name, data in extension.items():
                write_file(staged / name, data)
        retired = None
        try:
            with atomic_write(target) as file:
                file.write(image_pac)
                file.flush()
                retired = old and _move(old, temporary_name(old))
        except BaseException:
            if old and retired:
                _move(retired, old)
            raise
        if retired:
            leftovers.callback(shutil.rmtree, retired, ignore_errors=True)
        if new:
            _move(staged, new)


def _move(folder: Path, to: Path) -> Path:
    return retry(lambda: long_path(folder).rename(long_path(to)))
