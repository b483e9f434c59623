"""Ylakoski and Ronngren: CMYK pictures through JPEG, in their own space and by way of XYZ."""

import functools
import io
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from photocd.colour.difference import D50, xyz_to_lab
from photocd.colour.icc import D65_TO_D50
from photocd.core.arrays import Array

from . import spaces
from .neugebauer import BLACK, Press

RATIOS = (10, 20, 30, 40, 60)
FROM_XYZ = {
    "CCIR 601": spaces.CCIR_601,
    "Yab": spaces.YAB,
    "PhotoYCC": spaces.by_matrix(np.linalg.inv(D65_TO_D50)).then(spaces.PHOTOYCC),
}
SPACES = ("CMYK", "KLT", *FROM_XYZ)
_SIDE = 512  # of the paper's picture


class Result(NamedTuple):
    """`errors` is [space, ratio, (RMS error in XYZ, mean colour difference)]; the last ratio is no JPEG at all."""

    errors: Array
    covariances: dict[str, Array]


@functools.cache
def _standard_table() -> Array:
    """The luminance table of the JPEG standard, which is what quality 50 means."""
    Image.new("L", (8, 8)).save(file := io.BytesIO(), "JPEG", quality=50)
    decoded: Any = Image.open(file)
    return np.array(decoded.quantization[0])


def through_jpeg(planes: list[Array], most_bytes: float) -> list[Array] | None:
    """Each plane as a grey JPEG, all with one table, scaled to fill the size. None if no scale is coarse enough."""
    low, high, best = -7.0, 5.0, None
    for _ in range(12):
        scale = (low + high) / 2
        table = np.clip(np.rint(_standard_table() * 2**scale), 1, 255).astype(int).tolist()
        files = [io.BytesIO() for _ in planes]
        for plane, file in zip(planes, files, strict=True):
            Image.fromarray(plane).save(file, "JPEG", qtables=[table], optimize=True)
        if sum(len(file.getvalue()) for file in files) <= most_bytes:
            high, best = scale, files
        else:
            low = scale
    return [np.asarray(Image.open(file)) for file in best] if best else None


def halved(plane: Array) -> Array:
    """Every other column, after a (1, 2, 1) filter."""
    padded = np.pad(plane.astype(np.uint16), ((0, 0), (1, 1)), mode="edge")
    return np.asarray((padded[:, :-2:2] + 2 * padded[:, 1:-1:2] + padded[:, 2::2] + 2) // 4, np.uint8)


def widened(plane: Array) -> Array:
    following = np.hstack([plane[:, 1:], plane[:, -1:]]).astype(np.float64)
    return np.stack([plane, (plane + following) / 2], axis=2).reshape(len(plane), -1)


def separate(rgb: Array, press: Press) -> Array:
    """8-bit CMYK amounts for an sRGB picture, with its white as the paper and its black as the ink."""
    relative = spaces.SRGB.inverse(rgb / 255) @ D65_TO_D50.T / D50
    return np.asarray(np.rint(press.to_cmyk(BLACK + relative * (press.paper - BLACK)) * 255) / 255)


def measure(rgb: Array, press: Press) -> Result:
    top, left = (max(0, side - _SIDE) // 2 for side in rgb.shape[:2])
    cmyk = separate(rgb[top:, left:][:_SIDE, :_SIDE], press)
    xyz = press.to_xyz(cmyk)
    lab = xyz_to_lab(xyz, D50)
    inks = {"CMYK": spaces.by_matrix(np.eye(4)), "KLT": spaces.klt(cmyk)}
    covariances = {"XYZ": spaces.covariance(255 * xyz)}
    errors = np.full((len(SPACES), len(RATIOS) + 1, 2), np.nan)
    for row, (name, space) in zip(errors, (inks | FROM_XYZ).items(), strict=True):
        values = space.forward(cmyk if name in inks else xyz)
        covariances[name] = spaces.covariance(values if name == "PhotoYCC" else 255 * values)
        codes, restore = spaces.as_bytes(values)
        planes = [codes[..., c] if name in inks or c == 0 else halved(codes[..., c]) for c in range(codes.shape[2])]
        for index, decoded in enumerate([*(through_jpeg(planes, cmyk.size / ratio) for ratio in RATIOS), planes]):
            if decoded is None:
                continue
            back = space.inverse(
                restore(np.stack([p if p.shape == codes.shape[:2] else widened(p) for p in decoded], axis=2))
            )
            printed = press.to_xyz(np.rint(255 * (np.clip(back, 0, 1) if name in inks else press.to_cmyk(back))) / 255)
            difference = np.linalg.norm(xyz_to_lab(printed, D50) - lab, axis=-1)
            row[index] = 100 * np.sqrt(np.square(printed - xyz).sum(axis=-1).mean()), difference.mean()
    return Result(errors, covariances)
