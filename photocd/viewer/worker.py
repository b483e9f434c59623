"""Serves the routes inside a browser's worker, whose files are in memory and which has no threads."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.arrays import Array
from ..jobs.sources import open_sources
from ..pictures import jpeg
from .routes import Routes
from .session import Session
from .store import Store

EDITS, SAVED = Path("/data/edits.json"), Path("/Saved")


def start(sources: list[str], encode: Callable[[memoryview, int, int, int], Any]) -> Routes:
    """`encode(rgb, width, height, quality)` is the browser's, and gives a Uint8Array as `jpeg.encode` must."""

    def encode_pixels(pixels: Array, quality: int) -> bytes:
        return bytes(encode(pixels.ravel().data, pixels.shape[1], len(pixels), quality).to_bytes())

    jpeg.encode = encode_pixels
    return Routes(Session(sources, open_sources(sources), SAVED), Store(EDITS), has_threads=False)


def take_saved() -> list[tuple[str, bytes]]:
    """The files that have been saved since the last call, which then leave the worker's memory."""
    taken = []
    for path in sorted(path for path in SAVED.rglob("*") if path.is_file() and not path.name.startswith(".")):
        taken.append((path.relative_to(SAVED).as_posix(), path.read_bytes()))
        path.unlink()
    return taken
