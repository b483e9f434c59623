"""Puts an Image Pac and its extension in their places, so that neither is ever seen with another's half."""

import contextlib
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import IO

from ..core.errors import OptionError
from ..core.text import printable
from ..disc.folders import extension_folder, extension_parts, find_extension
from ..disc.pictures import PictureRef
from ..storage.byte_sources import read_all
from ..storage.files import Inputs, atomic_write, making_folders, same_file, temporary_name, write_file
from ..storage.names import Listing, child, folded, spellings
from ..storage.windows import long_path, retry

_HOW_TO_PLACE_64BASE = (
    "write to DISC/PHOTO_CD/IMAGES/IMG0001.PCD, and the extension goes to DISC/PHOTO_CD/IPE/IMG0001/64BASE"
)


def existing_or_new(folder: Path, *names: str, listing: Listing = spellings) -> Path:
    """The path below a folder, in the spelling that is already there."""
    for name in names:
        folder = child(folder, name, listing) or folder / name
    return folder


def has_room_for_extension(target: Path | IO[bytes] | None) -> bool:
    """Whether a reader would look for 64Base beside this target."""
    return isinstance(target, Path) and folded(Path(os.path.abspath(target)).parent.name) == "IMAGES"


def extension_target(target: Path | None) -> Path:
    """The folder for the 64Base files of a target. Raises if the target cannot have one."""
    if target is None or not has_room_for_extension(target):
        name = printable(str(target or "a file object"))
        raise OptionError(f"{name} cannot take 64Base, which goes into a folder of its own: {_HOW_TO_PLACE_64BASE}")
    path = Path(os.path.abspath(target))
    return existing_or_new(path.parents[1], *extension_parts(path.name))


def require_room_for_extension(source: str, target: Path | IO[bytes]) -> None:
    """Raises if the 64Base extension of the source with this name cannot follow it to the target."""
    if not has_room_for_extension(target):
        raise OptionError(
            f"{source} has a 64Base extension, which goes into a folder of its own: {_HOW_TO_PLACE_64BASE}. "
            "With the level 16base it is left out"
        )


def is_own_file(target: Path | None, ref: PictureRef) -> bool:
    """Whether the target is the very file of the picture, and not, say, a disc image that holds it."""
    return target is not None and same_file(target, ref.byte_source.path or "")


def files_replaced(target: Path) -> list[Path]:
    """The files that storing a picture here would replace: the target, and those of the extension that it has."""
    with contextlib.suppress(OSError):
        if folder := extension_folder(target):
            return [target, *long_path(folder).iterdir()]
    return [target]


def refuse_replacing(target: Path | IO[bytes], inputs: Inputs) -> None:
    """Raises if storing a picture here would replace an input."""
    for file in files_replaced(target) if isinstance(target, Path) else ():
        inputs.refuse(file)


def is_occupied(target: Path) -> bool:
    return os.path.lexists(target) or bool(find_extension(target))


def already_holds(target: Path, image_pac: bytes, extension: Mapping[str, bytes]) -> bool:
    """Whether the target and its extension have exactly these bytes."""
    is_same_size = target.is_file() and target.stat().st_size == len(image_pac)
    return is_same_size and target.read_bytes() == image_pac and _has_extension(target, extension)


def _has_extension(target: Path, extension: Mapping[str, bytes]) -> bool:
    present = find_extension(target) or {}
    wanted = {folded(name): content for name, content in extension.items()}
    return present.keys() == wanted.keys() and all(
        file.size == len(wanted[name]) and read_all(file) == wanted[name] for name, file in present.items()
    )


def store(target: Path, image_pac: bytes, extension: Mapping[str, bytes]) -> None:
    """Writes a picture and its extension. Any other extension there is removed, since it would corrupt the picture."""
    if extension and _has_extension(target, extension):
        write_file(target, image_pac)
        return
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
