"""Serves the routes inside a browser's worker, whose files are in memory and which has no threads."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.arrays import Array
from ..jobs.metadata.disc_captions import CAPTION_FIELDS
from ..jobs.metadata.edits import Edits, LaterVersionError, parse_edits
from ..pictures import jpeg
from .routes import Routes
from .session import Session
from .store import Store

#: The worker mounts the files that were chosen at DISCS, and those in the folder that is saved to at EARLIER.
EDITS, DISCS, EARLIER, SAVED = Path("/data/edits.json"), Path("/Discs"), Path("/Earlier"), Path("/Saved")


def start(encode: Callable[[memoryview, int, int, int], Any]) -> Routes:
    """`encode(rgb, width, height, quality)` is the browser's, and gives a Uint8Array as `jpeg.encode` must."""

    def encode_pixels(pixels: Array, quality: int) -> bytes:
        return bytes(encode(pixels.ravel().data, pixels.shape[1], len(pixels), quality).to_bytes())

    jpeg.encode = encode_pixels
    os.chdir(DISCS)  # so that paths are as the user knows them
    # Several files are searched as a folder would be, which finds those that belong together.
    chosen = os.listdir()
    return Routes(Session(chosen if len(chosen) == 1 else [os.curdir], DISCS), Store(EDITS), SAVED, has_threads=False)


def link_earlier_files() -> None:
    """Makes SAVED look like the folder that is saved to, so that its files are judged as they are on a disk."""
    shutil.rmtree(SAVED, ignore_errors=True)
    for path in filter(Path.is_file, EARLIER.rglob("*")):
        (link := SAVED / path.relative_to(EARLIER)).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)


def saved() -> list[str]:
    """The names of the new files below SAVED, which the worker then takes away."""
    paths = (path for path in SAVED.rglob("*") if path.is_file() and not path.is_symlink())
    return sorted(path.relative_to(SAVED).as_posix() for path in paths if not path.name.startswith("."))


def merge_edits(kept: str, loaded: str) -> dict[str, Any]:
    """Lays a file of edits over those that are kept. It gives the new `text` and some counts, or else a `fault`.

    A picture in both takes the file's corrections, and keeps a date or a caption that the file does not give it.
    """
    try:
        edits, new = parse_edits(kept.encode()) if kept else Edits([]), parse_edits(loaded.encode())
        replaced = 0
        for name, edit, picture in new.pictures:
            old = edits.of(picture)
            dropped = dict.fromkeys(old.keys() - CAPTION_FIELDS)
            after = edits.change(picture, name, dropped | edit)
            replaced += any(after.get(option) != value for option, value in old.items())
        for disc in new.discs.saved:
            edits.discs.change(disc.name, disc.identity, disc.caption)
        counts = {"pictures": len(new.pictures), "discs": len(new.discs.saved), "replaced": replaced}
        others = max(0, len(edits.pictures) - len(new.pictures))
        return {"text": edits.as_bytes().decode(), "others": others, **counts}
    except (ValueError, RecursionError) as error:
        return {"fault": "later" if isinstance(error, LaterVersionError) else "broken"}
