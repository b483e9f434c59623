"""Colour spaces, each to and from XYZ under D65 with Y of white 1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from photocd.colour.difference import D65, REC709_TO_XYZ, delta_e, xyz_to_lab
from photocd.colour.equations import linear_to_ycc, srgb_decode, srgb_encode
from photocd.core.arrays import Array

from .inverses import lab_to_xyz, ycc_to_linear

Transform = Callable[[Array], Array]

XYZ_TO_REC709 = np.linalg.inv(REC709_TO_XYZ)
#: Van Dyck and Rajala, sections 3-2 and 3-3.
XYZ_TO_NTSC = np.array([[1.9098, -0.5324, -0.2882], [-0.9846, 1.9991, -0.0283], [0.0583, -0.1184, 0.8980]])
NTSC_TO_YIQ = np.array([[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.212, -0.523, 0.311]])
#: CCIR 601, as both other papers print it.
RGB_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.500], [0.500, -0.419, -0.081]])
XYZ_TO_YAB = np.array([[0, 1, 0], [1, -1, 0], [0, -1, 1]])


class Space(NamedTuple):
    forward: Transform
    inverse: Transform

    def then(self, other: "Space") -> "Space":
        return Space(lambda v: other.forward(self.forward(v)), lambda v: self.inverse(other.inverse(v)))


def by_matrix(matrix: Array) -> Space:
    inverse = np.linalg.inv(matrix)
    return Space(lambda values: values @ matrix.T, lambda values: values @ inverse.T)


def covariance(values: Array) -> Array:
    return np.asarray(np.cov(values.reshape(-1, values.shape[-1]), rowvar=False, bias=True))


def klt(values: Array) -> Space:
    """The rotation to these values' principal axes, strongest first."""
    return by_matrix(np.linalg.eigh(covariance(values)).eigenvectors.T[::-1])


def _uv(xyz: Array) -> Array:
    return np.asarray(xyz[..., :2] * (4, 9) / np.maximum(xyz @ (1, 15, 3), 1e-12)[..., None])


def _xyz_to_luv(xyz: Array) -> Array:
    lightness = xyz_to_lab(xyz)[..., :1]
    return np.concatenate([lightness, 13 * lightness * (_uv(xyz) - _uv(D65))], axis=-1)


def _luv_to_xyz(luv: Array) -> Array:
    lightness = np.maximum(luv[..., :1], 1e-9)
    y = lab_to_xyz(lightness * (1, 0, 0))[..., 1]
    # Coding errors near black give chromaticities that no light has; these are held to the diagram.
    u, v = np.moveaxis(np.clip(luv[..., 1:] / (13 * lightness) + _uv(D65), (0, 0.016), (0.63, 0.6)), -1, 0)
    return np.stack([y * 9 * u / (4 * v), y, y * (12 - 3 * u - 20 * v) / (4 * v)], axis=-1)


XYZ = by_matrix(np.eye(3))
LINEAR = by_matrix(XYZ_TO_REC709)
SRGB = LINEAR.then(Space(srgb_encode, srgb_decode))
YCBCR = SRGB.then(by_matrix(RGB_TO_YCBCR))
CIELAB = Space(xyz_to_lab, lab_to_xyz)
CIELUV = Space(_xyz_to_luv, _luv_to_xyz)
NTSC_RGB = by_matrix(XYZ_TO_NTSC)
YIQ = by_matrix(NTSC_TO_YIQ @ XYZ_TO_NTSC)
CCIR_601 = by_matrix(RGB_TO_YCBCR @ XYZ_TO_NTSC)
YAB = by_matrix(XYZ_TO_YAB)
PHOTOYCC = LINEAR.then(Space(linear_to_ycc, ycc_to_linear))


def xyz_difference(first: Array, second: Array) -> Array:
    return delta_e(LINEAR.forward(first), LINEAR.forward(second))


def as_bytes(values: Array) -> tuple[Array, Transform]:
    """All components on one scale, at which the widest fills a byte; and the way back."""
    flat = values.reshape(-1, values.shape[-1])
    middle = (flat.max(axis=0) + flat.min(axis=0)) / 2
    scale = 255 / max(float(np.ptp(flat, axis=0).max()), 1e-9)
    codes = np.clip(np.rint((values - middle) * scale + 127.5), 0, 255).astype(np.uint8)
    return codes, lambda coded: (coded - 127.5) / scale + middle
