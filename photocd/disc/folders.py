"""Mounted and copied discs."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from ..core.errors import LimitError
from ..core.text import printable
from ..storage.byte_sources import ByteSource, file_source
from ..storage.names import descend, folded, stem
from ..storage.tracks import unwrapped
from ..storage.windows import long_path, resolved

DEEPEST = 64
MOST_FILES = 1_000_000

#: The files of a 64Base extension, by folded name.
Extension = dict[str, ByteSource]


def extension_parts(picture_name: str) -> tuple[str, str, str]:
    """The way from the folder that holds IMAGES to a picture's extension."""
    return "IPE", stem(picture_name), "64BASE"


def extension_folder(picture: str | os.PathLike[str]) -> Path | None:
    path = Path(os.path.abspath(picture))
    if folded(path.parent.name) != "IMAGES":
        return None
    folder = descend(path.parent.parent, *extension_parts(path.name))
    return folder if folder and long_path(folder).is_dir() else None


def find_extension(picture: str | os.PathLike[str]) -> Extension | None:
    """The files of a picture's 64Base extension. None if it has none, and empty if they cannot be listed."""
    files: Extension = {}
    try:
        folder = extension_folder(picture)
    except PermissionError:
        return files if Path(os.path.abspath(picture)).parent.with_name("IPE").exists() else None
    if folder is None:
        return None
    with contextlib.suppress(OSError):
        names = sorted(path.name for path in long_path(folder).iterdir() if path.is_file())
        files.update((folded(name), unwrapped(file_source(folder / name))) for name in names)
    return files


def extension_files_beside(folder: Path) -> list[ByteSource]:
    """The index of each extension that belongs with a folder IMAGES, and so lies outside it."""
    folder, found = Path(os.path.abspath(folder)), []
    with contextlib.suppress(OSError):
        if folded(folder.name) == "IMAGES" and (extensions := descend(folder.parent, "IPE")):
            indexes = (descend(each, "64BASE", "INFO.IC") for each in sorted(long_path(extensions).iterdir()))
            found += [file_source(index) for index in indexes if index]
    return found


def walk(
    root: Path, on_error: Callable[[tuple[str, ...], OSError], None]
) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """Each folder as path components from the root, with the names of its files. Links are followed once."""
    seen = set()
    count = 0
    pending: list[tuple[str, ...]] = [()]
    while pending:
        parts = pending.pop()
        folder = long_path(root.joinpath(*parts))
        try:
            status = folder.stat()
            identity = (status.st_dev, status.st_ino or resolved(folder))
            if identity in seen:
                continue
            seen.add(identity)
            with os.scandir(folder) as listing:
                names = sorted((entry.name for entry in listing), key=lambda name: (folded(name), name))
        except OSError as error:
            on_error(parts, error)
            continue
        count += len(names)
        if len(parts) > DEEPEST or count > MOST_FILES:
            limit = f"{DEEPEST} folders deep" if len(parts) > DEEPEST else f"{MOST_FILES:,} files"
            raise LimitError(f"{printable(str(root))} is beyond the limit of {limit}")
        folders = {name for name in names if os.path.isdir(long_path(folder / name))}
        yield parts, [name for name in names if name not in folders]
        pending += [(*parts, name) for name in reversed(names) if name in folders]
