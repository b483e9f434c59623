"""Looks at a file that should be one of our outputs."""

import io
import warnings
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image

from ..core.arrays import Array
from ..core.levels import Level
from . import gain_map, tiff
from .picture import as_eight_bits

LONGEST_SIDE = max(Level.X64_BASE.size)
LARGEST_OUTPUT = 512 << 20
_TAG_SEARCH = 1 << 16
_ENDINGS = {b"\x89PNG": b"IEND\xaeB`\x82", b"%PDF": b"%%EOF"}


def both_ends(path: Path) -> bytes:
    """Formats keep their tags at one end of the file or the other."""
    with path.open("rb") as file:
        head = file.read(_TAG_SEARCH)
        file.seek(max(len(head), path.stat().st_size - _TAG_SEARCH) - 4096 * (len(head) == _TAG_SEARCH))
        return head + file.read(2 * _TAG_SEARCH)


def is_whole(path: Path) -> bool:
    """By its structure, so that a file whose tags another program has edited still is."""
    if path.stat().st_size > LARGEST_OUTPUT:
        return False
    with path.open("rb") as file:
        start = file.read(4)
        file.seek(0)
        if start.startswith(b"\xff\xd8"):
            data = file.read()
            # Coded data never holds a marker. A gain map is a second picture, which the first one's XMP announces.
            pictures = 2 if gain_map.is_announced(data[:_TAG_SEARCH]) else 1
            return data.rfind(b"\xff\xd9") > data.rfind(b"\xff\xda") > 0 and data.count(b"\xff\xda\0") >= pictures
        if start in _ENDINGS:
            return _ENDINGS[start] in both_ends(path)
        return tiff.is_whole(file) if start in tiff.MAGIC else read_back(file) is not None


def read_back(file: IO[bytes] | bytes) -> Array | None:
    """As 8-bit RGB, just as it is stored. None if it is no picture, or none that we could have made."""
    file = io.BytesIO(file) if isinstance(file, bytes) else file
    try:
        with warnings.catch_warnings(action="ignore"):
            is_tiff = file.read(4) in tiff.MAGIC
            file.seek(0)
            if is_tiff:
                return as_eight_bits(tiff.stored_pixels(file, LONGEST_SIDE))
            # Opening PostScript would run Ghostscript on it.
            with Image.open(file) as image:
                is_ours = max(image.size) <= LONGEST_SIDE and image.format != "EPS"
                return np.asarray(image.convert("RGB")) if is_ours else None
    except Exception:  # on a broken file the libraries raise errors of every kind
        return None


def differing_share(first: Array, second: Array) -> float:
    """Of the rows or of the columns, whichever is less: damage spoils a band, and another look the whole."""
    if first.shape != second.shape:
        return 1.0
    differs = np.any(np.maximum(first, second) - np.minimum(first, second) > 1, axis=2)
    return float(min(differs.any(axis=0).mean(), differs.any(axis=1).mean()))


def resemble(first: Array, second: Array) -> bool:
    """Whether they have the same fine detail, in any tone, size and turn."""
    ours, theirs = _detail(first), _detail(second)
    turned = (np.rot90(side, turns) for side in (theirs, theirs[::-1]) for turns in range(4))
    return max(float((ours * other).sum()) for other in turned) > 0.9


def _detail(pixels: Array) -> Array:
    grey = np.asarray(Image.fromarray(pixels).convert("F").resize((64, 64), Image.Resampling.BOX))
    detail = 4 * grey[1:-1, 1:-1] - grey[:-2, 1:-1] - grey[2:, 1:-1] - grey[1:-1, :-2] - grey[1:-1, 2:]
    return np.asarray(detail / max(float(np.linalg.norm(detail)), 1.0))
