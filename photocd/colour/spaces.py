"""The RGB spaces that a picture can be rendered in, and the ICC profile that goes with it."""

import functools
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .difference import D50, D65, REC709_PRIMARIES, REC709_TO_XYZ, rgb_to_xyz_matrix
from .equations import CODES_PER_VOLT, DISPLAY_WHITE, rec709_decode, srgb_decode, srgb_encode
from .icc import D65_TO_D50, matrix_profile


class Space(NamedTuple):
    """An RGB colour space. A `gamma` of None is the curve of sRGB; others are exact in a profile's 1/256ths."""

    title: str
    primaries: tuple[tuple[float, float], ...]
    gamma: float | None = None
    has_d50_white: bool = False

    @property
    def to_xyz(self) -> Array:
        """The matrix from this space's light to XYZ, adapted to D65."""
        if self.has_d50_white:
            return np.asarray(np.linalg.solve(D65_TO_D50, rgb_to_xyz_matrix(self.primaries, D50)))
        return rgb_to_xyz_matrix(self.primaries, D65)

    @property
    def from_rec709(self) -> Array:
        return np.asarray(np.linalg.solve(self.to_xyz, REC709_TO_XYZ))

    def encode(self, light: Array) -> Array:
        """Light from 0 to 1 as this space's signal."""
        return np.asarray(light ** (1 / self.gamma)) if self.gamma else srgb_encode(light)

    def decode(self, signal: Array) -> Array:
        """This space's signal, from 0 to 1, as light."""
        return np.asarray(signal**self.gamma) if self.gamma else srgb_decode(signal)


SRGB = Space("sRGB", REC709_PRIMARIES)
SPACES = {
    "srgb": SRGB,
    "display-p3": Space("Display P3", ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06))),
    "adobe-rgb": Space("Compatible with Adobe RGB (1998)", ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)), 563 / 256),
    "prophoto": Space("ProPhoto RGB", ((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)), 461 / 256, True),
}
REC2020 = Space("Rec. 2020", ((0.708, 0.292), (0.17, 0.797), (0.131, 0.046)), 1.0)


@functools.cache
def output_profile(tone_name: str, space: Space = SRGB) -> bytes:
    """The profile of a picture in this tone and space."""
    signal = np.linspace(0, 1, 1024)
    if tone_name == "linear":
        return matrix_profile("Linear Rec. 709" if space == SRGB else f"{space.title}, linear", space.to_xyz, 1.0)
    if tone_name == "video":
        light = rec709_decode(signal * CODES_PER_VOLT / DISPLAY_WHITE)
        return matrix_profile("Rec. 709 in volts", space.to_xyz, np.minimum(light, 1))
    return matrix_profile(space.title, space.to_xyz, space.gamma or srgb_decode(signal))
