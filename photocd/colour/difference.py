"""CIELAB, and the colour differences of 1976 and 2000."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array


def rgb_to_xyz_matrix(primaries: ArrayLike, white: ArrayLike) -> Array:
    """The matrix from linear RGB to XYZ, from three (x, y) chromaticities and the XYZ of white."""
    x, y = np.asarray(primaries, np.float64).T
    columns = np.array([x, y, 1 - x - y])
    return np.asarray(columns * np.linalg.solve(columns, np.asarray(white, np.float64)))


def white_at(x: float, y: float) -> Array:
    """The XYZ, with Y 1, of a chromaticity."""
    return np.asarray(np.array([x, y, 1 - x - y]) / y)


D65 = np.array([0.3127, 0.3290, 0.3583]) / 0.3290
D50 = np.array([0.9642, 1.0, 0.8249])
REC709_PRIMARIES = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
REC709_TO_XYZ = rgb_to_xyz_matrix(REC709_PRIMARIES, D65)

_KNEE = 6 / 29


def xyz_to_lab(xyz: ArrayLike, white: Array = D65) -> Array:
    """XYZ (..., 3), with Y of white 1, to CIE 1976 L*a*b*, with L* of white 100. The toe extends below 0.

    >>> xyz_to_lab(REC709_TO_XYZ @ [1, 0, 0]).round(1).tolist()
    [53.2, 80.1, 67.2]
    """
    ratio = np.asarray(xyz) / white
    f = np.where(ratio > _KNEE**3, np.cbrt(ratio), ratio / (3 * _KNEE**2) + 4 / 29)
    x, y, z = np.moveaxis(f, -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def lab_to_xyz(lab: ArrayLike, white: Array = D65) -> Array:
    """The inverse of `xyz_to_lab`.

    >>> lab_to_xyz(xyz_to_lab([0.4, 0.2, 0.001])).round(6).tolist()
    [0.4, 0.2, 0.001]
    """
    light, a, b = np.moveaxis(np.asarray(lab), -1, 0)
    f = (light[..., None] + 16) / 116 + np.stack([a / 500, 0 * a, -b / 200], axis=-1)
    return np.asarray(np.where(f > _KNEE, f**3, 3 * _KNEE**2 * (f - 4 / 29)) * white)


def delta_e(first: ArrayLike, second: ArrayLike) -> Array:
    """The CIE 1976 difference between two arrays (..., 3) of linear Rec. 709 colours, white 1, under D65.

    >>> round(float(delta_e([0, 0, 0], [1, 1, 1])), 6)
    100.0
    """
    a, b = (xyz_to_lab(np.asarray(linear) @ REC709_TO_XYZ.T) for linear in (first, second))
    return np.asarray(np.sqrt(np.square(a - b).sum(axis=-1)))


def error_picture(differences: Array) -> Array:
    """Colour differences times 20 as uint8, as Van Dyck and Rajala (1991) show them. White is 12.75 or more.

    >>> error_picture(np.array([0, 1, 20])).tolist()
    [0, 20, 255]
    """
    return np.asarray(np.minimum(np.rint(20 * differences), 255), np.uint8)


def ciede2000(first: ArrayLike, second: ArrayLike) -> Array:
    """The CIEDE2000 difference between two arrays (..., 3) of CIELAB colours.

    >>> round(float(ciede2000([50, 2.6772, -79.7751], [50, 0, -82.7485])), 4)
    2.0425
    """
    lightness, a, b = np.moveaxis(np.stack(np.broadcast_arrays(first, second)).astype(np.float64), -1, 0)

    def vividness(chroma: Array) -> Array:
        return np.asarray(np.sqrt(chroma**7 / (chroma**7 + 25.0**7)))

    colour = a * (1.5 - vividness(np.hypot(a, b).mean(axis=0)) / 2) + 1j * b
    chroma, hue = np.abs(colour), np.angle(colour)
    turn = (hue[1] - hue[0] + np.pi) % (2 * np.pi) - np.pi
    mean_hue, mean_chroma = (hue[0] + turn / 2) % (2 * np.pi), chroma.mean(axis=0)
    waves = ((-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.20, 4, -63))
    by_hue = 1 + sum(size * np.cos(order * mean_hue + np.radians(phase)) for size, order, phase in waves)
    from_middle = (lightness.mean(axis=0) - 50) ** 2
    dl = (lightness[1] - lightness[0]) / (1 + 0.015 * from_middle / np.sqrt(20 + from_middle))
    dc = (chroma[1] - chroma[0]) / (1 + 0.045 * mean_chroma)
    dh = 2 * np.sqrt(chroma[0] * chroma[1]) * np.sin(turn / 2) / (1 + 0.015 * mean_chroma * by_hue)
    blueness = np.exp(-(((np.degrees(mean_hue) - 275) / 25) ** 2))
    return np.asarray(
        np.sqrt(dl**2 + dc**2 + dh**2 - 2 * vividness(mean_chroma) * np.sin(np.pi / 3 * blueness) * dc * dh)
    )
