"""Seeded random cases, which use many features at once."""

import functools
from dataclasses import replace

from ...core.levels import Level, plane_shapes, title
from ...imagepac.extension import CodedExtension
from ...imagepac.extension_index import MOST_FILES, MOST_SEGMENTS, USUAL_PART_ORDER, Arrangement
from ...imagepac.metadata import Metadata
from ...imagepac.rules import level_breaches
from ...imagepac.structure import Structure
from .building import WHOLE_RANGE, image_pac, noisy_base, random_level
from .case import Feature, Random
from .code_tables import at_random
from .extension import LayerShape, extension_of, random_layers, segment_grid

MIXED = Feature("mixed", Level.X4_BASE)


def _random_geometry(random: Random, plane: int) -> LayerShape:
    frame_width = plane_shapes(Level.X64_BASE)[plane][1]
    width = int(random.integers(200, frame_width))
    segment = int(random.integers(-(-width // MOST_SEGMENTS), width))
    return LayerShape(width, int(random.integers(50, 400)), int(random.integers(frame_width - width)), segment)


def _random_extension(random: Random) -> CodedExtension:
    file_count = int(random.integers(2, MOST_FILES))
    geometries = [_random_geometry(random, plane) for plane in range(3)]
    layers = [
        layer._replace(
            files=random.integers(file_count, size=segment_grid(layer)), record_length=int(random.integers(22, 40))
        )
        for layer in random_layers(random, geometries, [at_random(random) for _ in geometries])
    ]
    arrangement = Arrangement(random.permutation(USUAL_PART_ORDER).tolist(), random.permutation(3).tolist(), gap=5)
    return extension_of(layers, [f"D{number}.ICR" for number in range(file_count)], arrangement)


def _mixed(top: Level, random: Random) -> Structure:
    lower = random_level(random, Level.X4_BASE, at_random(random))
    while any(level_breaches(lower)):  # its end mark may fall too late in a sector
        lower = random_level(random, Level.X4_BASE, at_random(random))
    upper = random_level(random, Level.X16_BASE, *(at_random(random) for _ in range(3)))
    metadata = Metadata(quarter_turns=int(random.integers(4)), compression_class=int(random.integers(1, 5)))
    structure = image_pac(noisy_base(random, WHOLE_RANGE), lower, upper, metadata=metadata)
    return replace(structure, extension=_random_extension(random)) if top is Level.X64_BASE else structure


for _number, _top in enumerate((Level.X16_BASE, Level.X16_BASE, Level.X64_BASE, Level.X64_BASE), 1):
    MIXED.add(
        f"mixed-{_number}",
        "1",
        f"A file up to {title(_top)} with random samples, tables, residuals and attributes.",
        functools.partial(_mixed, _top),
    )
