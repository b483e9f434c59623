"""What the library's own encoding loses, step by step, and which colours it holds."""

import io

import numpy as np

import photocd
from photocd.colour.convert import planes_to_rgb, rgb_to_ycc
from photocd.colour.difference import D65, REC709_TO_XYZ, delta_e, rgb_to_xyz_matrix, xyz_to_lab
from photocd.colour.equations import linear_to_ycc, round_ycc, srgb_decode
from photocd.colour.tones import TONES
from photocd.colour.transform import ColourTransform
from photocd.core.arrays import Array
from photocd.imagepac.pyramid import subsampled
from photocd.writer.framing import framed

from .inverses import ycc_to_linear
from .spaces import LINEAR, Transform

STEPS = ("8-bit PhotoYCC", "Chroma subsampling", "Residuals at Kodak's size", "All three")
KODAK_SIZE = 4_025_344  # the median of the six Photo Sampler files
GAMUTS: dict[str, tuple[Array, Transform]] = {
    "sRGB": (REC709_TO_XYZ, srgb_decode),
    "Display P3": (rgb_to_xyz_matrix([(0.68, 0.32), (0.265, 0.69), (0.15, 0.06)], D65), srgb_decode),
    "Adobe RGB": (rgb_to_xyz_matrix([(0.64, 0.33), (0.21, 0.71), (0.15, 0.06)], D65), lambda v: v ** (563 / 256)),
}


def is_large(rgb: Array) -> bool:
    return bool(min(rgb.shape[:2]) >= 2048 and max(rgb.shape[:2]) >= 3072)


def fill_frame(rgb: Array) -> Array:
    """A small picture is mirrored until it fills 16Base, since an enlargement would have no detail to lose."""
    rgb = np.rot90(rgb) if len(rgb) > rgb.shape[1] else rgb
    if is_large(rgb):
        return framed(rgb, (3072, 2048), "crop")
    return np.pad(rgb, ((0, max(0, 2048 - len(rgb))), (0, max(0, 3072 - rgb.shape[1])), (0, 0)), "symmetric")[
        :2048, :3072
    ]


def measure(rgb: Array) -> Array:
    """[step, (mean, 99th percentile, worst colour difference)], each step against the one before."""
    rgb = fill_frame(rgb)
    y, c1, c2 = rgb_to_ycc(rgb, TONES["clip"])[0]
    exact = photocd.Planes(y, subsampled(c1), subsampled(c2))
    photocd.write(file := io.BytesIO(), exact, max_bytes=KODAK_SIZE)
    with photocd.open(file) as pac:
        stages = [photocd.Planes(y, c1, c2), exact, pac.planes()]
    shown = [
        rgb.astype(np.uint16) * 257,
        *(planes_to_rgb(p, ColourTransform(TONES["clip"], np.dtype("uint16"))) for p in stages),
    ]
    light = srgb_decode(np.arange(65536) / 65535)
    results = []
    for before, after in ((0, 1), (1, 2), (2, 3), (0, 3)):
        rows = zip(np.array_split(shown[before], 128), np.array_split(shown[after], 128), strict=True)
        differences = np.concatenate([delta_e(light[a], light[b]) for a, b in rows])
        results.append((differences.mean(), np.percentile(differences, 99), differences.max()))
    return np.array(results)


def coverage(name: str, steps: int = 96) -> tuple[float, float, float]:
    """The share of a space's codes that PhotoYCC holds, the share of its CIELAB volume, and the worst clamping."""
    to_xyz, decode = GAMUTS[name]
    xyz = decode(np.stack(np.meshgrid(*[np.linspace(0, 1, steps)] * 3, indexing="ij"), axis=-1)) @ to_xyz.T
    light = LINEAR.forward(xyz)
    ycc = linear_to_ycc(light)
    inside = ~round_ycc(ycc)[1]
    volume = np.abs(np.linalg.det(np.stack(list(np.gradient(xyz_to_lab(xyz), axis=(0, 1, 2))), axis=-1)))
    clamping = delta_e(light, ycc_to_linear(np.clip(ycc, 0, 255)))
    return float(inside.mean()), float(volume[inside].sum() / volume.sum()), float(clamping.max())
