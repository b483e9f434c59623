"""Serves the routes inside a browser's worker, whose files are in memory and which has no threads."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.arrays import Array
from ..jobs.sources import scan_sources
from ..pictures import jpeg
from ..storage import archives
from .routes import Routes
from .session import Session
from .store import Store

EDITS, SAVED = Path("/data/edits.json"), Path("/Saved")


def start(sources: list[str], encode: Callable[[memoryview, int, int, int], Any]) -> Routes:
    """`encode(rgb, width, height, quality)` is the browser's, and gives a Uint8Array as `jpeg.encode` must."""

    def encode_pixels(pixels: Array, quality: int) -> bytes:
        return bytes(encode(pixels.ravel().data, pixels.shape[1], len(pixels), quality).to_bytes())

    jpeg.encode = encode_pixels
    archives.instead_of_installing = "this page cannot run that, so unpack the file first, or install photocd"
    return Routes(Session(sources, scan_sources(sources), SAVED), Store(EDITS), has_threads=False)


def saved() -> list[str]:
    """The names of the files below SAVED, which the worker then takes away."""
    paths = (path for path in SAVED.rglob("*") if path.is_file() and not path.name.startswith("."))
    return sorted(path.relative_to(SAVED).as_posix() for path in paths)
