"""A seeded corpus of sound Image Pacs: many kinds of picture, each written in many ways."""

import functools
import io
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from kodak_method import read_tables, write_like_kodak
from peers import full_frame, imagemagick
from PIL import Image, ImageDraw, ImageFont

import photocd
from photocd import Level, Metadata, Planes
from photocd.conformance.chart import chart
from photocd.core.arrays import Array
from photocd.imagepac.structure import build_structure

SIZE = WIDTH, HEIGHT = Level.X16_BASE.size
Random = np.random.Generator
_FILTERS = ("box", "bilinear", "lanczos", "nearest")
_SEEDS = 4  # of each kind of drawing


def _decoded(source: bytes | Path) -> Planes:
    with photocd.open(source) as pac:
        return pac.planes(threads=1)


def _written(picture: Array | Planes, **options: Any) -> bytes:
    photocd.write(file := io.BytesIO(), picture, **options)
    return file.getvalue()


def _grainy(rgb: Array, grain: float, random: Random) -> Array:
    noise = grain * random.standard_normal((HEIGHT, WIDTH, 1), np.float32)
    return np.asarray(np.clip(np.rint(rgb + noise), 0, 255), np.uint8)


def _scan(path: Path, change: str, random: Random) -> Planes:
    planes, (down, across) = _decoded(path), random.integers(4, 200, 2)
    changed = []
    for plane, scale, grey in zip(planes, (2, 1, 1), (79, 156, 137), strict=True):
        if change == "moved":
            plane = np.roll(plane, (down * scale, across * scale), (0, 1))
        elif change == "turned over":
            plane = plane[::-1]
        elif change != "as it is":
            inside = plane[down * scale : -down * scale, across * scale : -across * scale]
            ink = 0 if change == "in black" and scale == 2 else grey
            plane = np.pad(inside, ((down * scale,) * 2, (across * scale,) * 2), constant_values=ink)
        changed.append(np.ascontiguousarray(plane))
    return Planes(*changed)


def _photograph(path: Path, grain: float, random: Random) -> Planes:
    return _decoded(_written(_grainy(full_frame(path), grain, random)))


def _drawing(kind: str, seed: int, random: Random) -> Planes:
    if kind == "like filler":
        return _like_filler(seed, random)
    ink, paper = (tuple(random.integers(0, 256, 3).tolist()) if seed % 2 else (grey,) * 3 for grey in (0, 255))
    image = Image.new("RGB", SIZE, (2 * seed, 2 * seed, 6 * seed) if kind == "night sky" else paper)
    draw = ImageDraw.Draw(image)
    if kind == "night sky":
        for x, y, radius in (random.random((30 * 5**seed, 3)) * (WIDTH, HEIGHT, 5)).tolist():
            draw.ellipse((x, y, x + radius, y + radius), (int(random.integers(80, 256)),) * 3)
    elif kind == "horizon":
        for row in range(HEIGHT):
            draw.line((0, row, WIDTH, row), tuple(int(side * (1 - row / HEIGHT / 2)) for side in paper))
        draw.rectangle((0, int(random.integers(HEIGHT)), WIDTH, HEIGHT), ink)
    elif kind == "text":
        for row in range(0, HEIGHT, size := 24 << seed):
            draw.text((row % 97, row), "Photo CD 0123456789 " * 20, ink, ImageFont.load_default(size * 0.8))
    elif kind == "chart" and seed:
        for at in range(0, WIDTH, (0, 32, 50, 128)[seed]):
            draw.line((at, 0, at, HEIGHT), ink, 4)
            draw.line((0, at, WIDTH, at), ink, 4)
    elif kind == "chart":
        return _decoded(_written(chart(*SIZE), tone="linear"))
    return _decoded(_written(_grainy(np.asarray(image), 1.5 * (seed == 2), random)))


def _like_filler(seed: int, random: Random) -> Planes:
    """Bands in which all three planes have one code, between bands whose codes are those of text."""
    heights = random.integers(1, 4 << 2 * seed, HEIGHT) * 8
    is_flat = (np.arange(HEIGHT) % 2 == 0).repeat(heights)[:HEIGHT, None]
    planes = []
    for step in (1, 2, 2):
        busy = random.integers(32, 127, (HEIGHT // 8, WIDTH // 8), np.uint8).repeat(8 // step, 0).repeat(8 // step, 1)
        planes.append(np.where(is_flat[::step], np.uint8((0, 85, 140, 255)[seed]), busy))
    return Planes(*planes)


def pictures(samples: Path) -> dict[str, Callable[[Random], Planes]]:
    """A way to make each picture at 16Base, by name."""
    made: dict[str, Callable[[Random], Planes]] = {}
    for path in sorted(samples.glob("kodak/*.PCD")):
        for change in ("as it is", "moved", "turned over", "in black", "in grey"):
            made[f"{path.stem} {change}"] = functools.partial(_scan, path, change)
    for path in sorted(samples.glob("photos*/*.jpg")):
        for grain in (0, 3):
            made[f"{path.stem}, grain {grain}"] = functools.partial(_photograph, path, grain)
    for kind in ("night sky", "horizon", "text", "flat field", "chart", "like filler"):
        for seed in range(_SEEDS):
            made[f"{kind} {seed}"] = functools.partial(_drawing, kind, seed)
    return made


def image_pacs(planes: Planes, samples: Path, random: Random) -> Iterator[tuple[str, bytes]]:
    """The picture from each writer. Kodak's method takes the tables of two of the real files."""
    for index in random.choice(len(real := sorted(samples.glob("kodak/*.PCD"))), 2, replace=False):
        yield "Kodak's method", write_like_kodak(planes, read_tables(real[index]))
    yield "photocd, exact", (exact := _written(planes))
    try:
        yield "photocd, max_bytes", _written(planes, max_bytes=int(len(exact) * random.uniform(0.5, 0.95)))
    except photocd.SizeError as error:
        yield "photocd, max_bytes", _written(planes, max_bytes=error.smallest)
    with photocd.open(exact) as pac, tempfile.TemporaryDirectory() as folder:
        base = pac.planes("base")
        Image.fromarray(pac.render("base")).save(source := Path(folder, "a.ppm"))
        for name, command in (("ImageMagick", [imagemagick()]), ("GraphicsMagick", ["gm", "convert"])):
            subprocess.run([*command, source, target := source.with_suffix(".pcd")], check=True)
            yield name, target.read_bytes()
    for name in _FILTERS:
        yield f"{name} small levels", with_filter(base, name)


def with_filter(base: Planes, name: str) -> bytes:
    """A Base-only file whose small levels come from one of Pillow's filters."""

    def halved(plane: Array) -> Array:
        size = plane.shape[1] // 2, plane.shape[0] // 2
        return np.asarray(Image.fromarray(plane).resize(size, Image.Resampling[name.upper()]))

    middle = Planes(*map(halved, base))
    levels = {Level.BASE: base, Level.BASE_4: middle, Level.BASE_16: Planes(*map(halved, middle))}
    return build_structure(Metadata(), levels).pack()
