"""A picture in memory, at its own depth and in its own colour space."""

import contextlib
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.errors import PictureError

MOST_PIXELS = 170_000_000
LONGEST_SIDE = 250_000  # resampling takes memory for each pixel of a side
#: EXIF orientation: whether to mirror, then quarter turns anticlockwise.
_ORIENTATIONS = {2: (1, 0), 3: (0, 2), 4: (1, 2), 5: (1, 1), 6: (0, 3), 7: (1, 3), 8: (0, 1)}


class PhotoTags(NamedTuple):
    """When a photograph was taken, with a time zone if the camera noted one; and the names of its other tags."""

    taken: datetime | None = None
    others: tuple[str, ...] = ()


NO_TAGS = PhotoTags()


class Picture(NamedTuple):
    """An ordinary picture.

    `pixels` are uint8, uint16 or float32, in `mode`: RGB, CMYK or LAB. `profile` is still to be applied.

    LAB is always floats, with L* up to 100.
    """

    name: str
    pixels: Array
    profile: bytes | None = None
    alpha: Array | None = None
    notes: tuple[str, ...] = ()
    mode: str = "RGB"
    tags: PhotoTags = NO_TAGS

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], len(self.pixels)


class _OutOfMemory(PictureError, MemoryError):
    pass


@contextlib.contextmanager
def enough_memory(name: str, size: tuple[int, int]) -> Iterator[None]:
    """Blames the picture's size if memory runs out within the block."""
    try:
        yield
    except MemoryError as error:
        if isinstance(error, _OutOfMemory):
            raise
        width, height = size
        raise _OutOfMemory(
            f"out of memory: {name} is too large, at {width} x {height} ({width * height / 1e6:.0f} million pixels)"
        ) from None


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MOST_PIXELS or max(width, height) > LONGEST_SIDE:
        raise PictureError(
            f"{name} is {width} x {height}; the limit is {MOST_PIXELS:,} pixels, and {LONGEST_SIDE:,} to a side"
        )


def upright(pixels: Array, orientation: Any) -> Array:
    mirror, turns = _ORIENTATIONS.get(orientation, (0, 0))
    return np.rot90(pixels[:, ::-1] if mirror else pixels, turns)


def from_array(name: str, pixels: Array) -> Picture:
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    if pixels.ndim not in (2, 3) or not 1 <= channels <= 4 or not pixels.size or pixels.dtype.kind not in "biuf":
        raise PictureError(
            f"{name} is {pixels.dtype} of shape {pixels.shape}; "
            "expected numbers of shape (H, W), (H, W, 3), or with alpha (H, W, 2) or (H, W, 4)"
        )
    pixels = pixels.reshape(*pixels.shape[:2], channels)
    if pixels.dtype.kind == "f":
        if bad := pixels.size - np.count_nonzero(np.isfinite(pixels)):
            raise PictureError(f"{name} holds NaN or infinite values ({bad:,} of them)")
        pixels = np.clip(pixels.astype(np.float32), -1e6, 1e6)
    elif pixels.dtype.kind == "b":
        pixels = pixels * np.uint8(255)
    elif (pixels.dtype.kind, pixels.dtype.itemsize) == ("u", 2):
        pixels = pixels.astype(np.uint16, copy=False)
    elif pixels.dtype != np.uint8:
        if not 0 <= pixels.min() <= pixels.max() <= 255:
            raise PictureError(
                f"{name} is {pixels.dtype}, from {pixels.min()} to {pixels.max()}, so its full scale is unknown; "
                "expected uint8, uint16 or floats"
            )
        pixels = pixels.astype(np.uint8)
    alpha = np.clip(as_float(pixels[..., -1]), 0, 1) if channels in (2, 4) else None
    return Picture(name, pixels[..., :3] if channels >= 3 else pixels[..., :1].repeat(3, axis=2), alpha=alpha)


def bands(pixels: Array) -> Iterator[slice]:
    """Rows of about a million pixels, for work that needs several floats for each."""
    rows = max(1, (1 << 20) // pixels.shape[1])
    return (slice(top, top + rows) for top in range(0, len(pixels), rows))


def full_scale(samples: Array, bits: int) -> Array:
    """Whole numbers of any depth as uint8 or uint16, whichever holds them better."""
    if bits in (8, 16):
        return samples
    if bits > 16:
        return np.asarray(samples >> bits - 16, np.uint16)
    table = as_type(np.linspace(0, 1, 2**bits), np.dtype(np.uint16 if 8 % bits else np.uint8))
    return np.asarray(table[samples.view(np.uint8) if samples.dtype == bool else samples])


def as_type(values: Array, dtype: np.dtype[Any]) -> Array:
    """The inverse of `as_float`."""
    return np.asarray(values if dtype.kind == "f" else np.rint(np.clip(values, 0, 1) * np.iinfo(dtype).max), dtype)


def as_eight_bits(pixels: Array) -> Array:
    return as_type(as_float(pixels), np.dtype(np.uint8))


def as_float(pixels: Array) -> Array:
    """The pixels as floats with full scale 1."""
    return pixels if pixels.dtype.kind == "f" else np.asarray(pixels / np.float32(np.iinfo(pixels.dtype).max))
