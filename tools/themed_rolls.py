"""Makes rolls of one subject, such as meadows or the sea, from parts of photographs that share a hue."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from photocd.core.arrays import Array

_PARTS_EACH = 40
_SHARES = (0.2, 0.7)  # of a photograph's width, that a part takes
_LEAST_TINT, _MOST_DEGREES_APART = 0.08, 25
_LEAST_CONTRAST = 12  # the standard deviation of codes, below which a part is only a surface


class Scene(NamedTuple):
    """A photograph, or a (left, top, right, bottom) of it as it lies on its long side at 768 x 512."""

    path: Path
    box: tuple[int, int, int, int] = (0, 0, 768, 512)

    def pixels(self, size: tuple[int, int] = (768, 512)) -> Array:
        return np.asarray(_landscape(self.path).resize(size, Image.Resampling.BICUBIC, self.box), float)


@functools.cache
def _landscape(path: Path) -> Image.Image:
    with Image.open(path) as image:
        image.draft("RGB", (768, 768))
        rgb = image.convert("RGB")
    return (rgb if rgb.width > rgb.height else rgb.rotate(90, expand=True)).resize((768, 512))


def themed_rolls(photographs: Sequence[Path], count: int, seed: int = 1992) -> list[list[Scene]]:
    """Rolls of four to twelve pictures. Every other roll is from a single photograph."""
    random = np.random.default_rng(seed)
    parts = [_random_part(path, random) for path in photographs for _ in range(_PARTS_EACH)]
    tints = {part: _tint(part) for part in parts if part.pixels((48, 32)).mean(axis=2).std() > _LEAST_CONTRAST}
    coloured = [part for part, tint in tints.items() if abs(tint) > _LEAST_TINT]
    rolls: list[list[Scene]] = []
    while len(rolls) < count:
        first, length = coloured[random.integers(len(coloured))], int(random.integers(4, 13))
        alike = [
            part
            for part in coloured
            if abs(np.angle(tints[part] / tints[first], deg=True)) < _MOST_DEGREES_APART
            and (len(rolls) % 2 or part.path == first.path)
        ]
        if len(alike) >= length:
            rolls.append([alike[index] for index in random.permutation(len(alike))[:length]])
    return rolls


def _random_part(path: Path, random: np.random.Generator) -> Scene:
    width = round(768 * random.uniform(*_SHARES))
    height = width * 2 // 3
    left, top = int(random.integers(768 - width)), int(random.integers(512 - height))
    return Scene(path, (left, top, left + width, top + height))


def _tint(scene: Scene) -> complex:
    """The scene's mean colour relative to its brightness, with the hue as the angle."""
    red, green, blue = map(float, scene.pixels((1, 1))[0, 0])
    return complex((red - blue) / 2**0.5, (red - 2 * green + blue) / 6**0.5) / ((red + green + blue) / 3**0.5 + 30)
