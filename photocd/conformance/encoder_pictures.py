"""The pictures that an encoder is given. Each is 8-bit RGB of the size of a level."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.levels import Level
from ..pictures.resizing import resized


class EncoderCase(NamedTuple):
    """A picture, and what it shows of an encoder.

    `has_detail` means that each level has detail of its own, which its residuals must bring back.
    `top` is the level to ask for, if that is not the encoder's largest.
    """

    name: str
    description: str
    draw: Callable[[int, int], Array]
    is_portrait: bool = False
    has_detail: bool = False
    top: Level | None = None
    least_psnr: float = 25  # decibels, over R, G and B

    def picture(self, level: Level) -> Array:
        return self.draw(*(level.size[::-1] if self.is_portrait else level.size))


def _clouds(random: np.random.Generator, width: int, height: int, cell: int, channels: int) -> Array:
    """Smooth noise from -1 to 1, whose features are about `cell` pixels wide."""
    coarse = random.uniform(0, 255, (-(-height // cell), -(-width // cell), channels)).astype(np.uint8)
    smooth = resized(np.repeat(coarse, 3 // channels, axis=2), (width, height))
    return np.asarray(smooth.astype(np.float32) / 127.5 - 1)


def _colours(width: int, height: int) -> Array:
    """Broad patches of colour, which look different in every turn and mirror."""
    return np.asarray(
        128 + 100 * _clouds(np.random.default_rng(1), width, height, max(width, height) // 12, 3), np.uint8
    )


def _detail(width: int, height: int) -> Array:
    """Milder colours, with grey detail at every scale down to a pixel or two."""
    random = np.random.default_rng(2)
    picture = 128 + 50 * _clouds(random, width, height, max(width, height) // 12, 3)
    for cell in (2, 4, 8):
        picture += 20 * _clouds(random, width, height, cell, 1)
    return np.asarray(picture, np.uint8)


def _hard_edges(width: int, height: int) -> Array:
    """Black, white and pure colours side by side, where a filter overshoots and residuals are large."""
    side = max(width, height) // 6
    corners = np.random.default_rng(3).integers(0, 2, (height // side, width // side, 3), np.uint8) * np.uint8(255)
    return np.asarray(np.roll(corners.repeat(side, axis=0).repeat(side, axis=1), (3, 5), axis=(0, 1)))


def _flat(width: int, height: int) -> Array:
    return np.full((height, width, 3), 118, np.uint8)


ENCODER_CASES = (
    EncoderCase("landscape", "Broad patches of colour.", _colours),
    EncoderCase(
        "portrait", "A portrait is stored landscape, with the turn that stands it up.", _colours, is_portrait=True
    ),
    EncoderCase("fine-detail", "Each level has detail that the level below lacks.", _detail, has_detail=True),
    EncoderCase("hard-edges", "Pure colours meet at hard edges, so sums must be clamped.", _hard_edges, least_psnr=18),
    EncoderCase("flat-grey", "Only one residual occurs, and the tables must still keep the rules.", _flat),
    EncoderCase("stops-at-base", "The file is to stop at Base.", _colours, top=Level.BASE),
    EncoderCase("stops-at-4base", "The file is to stop at 4Base.", _detail, has_detail=True, top=Level.X4_BASE),
)
