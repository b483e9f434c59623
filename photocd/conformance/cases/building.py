"""Builds the structures of the cases from random samples and residuals.

Every row is noise of its own, which repeats along the row so that the expected planes compress well.
A band of every picture has flat chroma, where a picture can be judged however its decoder enlarges chroma.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Planes
from ...core.levels import LEVELS, Level, coded_planes, plane_shapes
from ...imagepac.coded_level import CodedLevel, build_coded_level, pack_table_sectors
from ...imagepac.metadata import Metadata
from ...imagepac.pyramid import reduced_planes
from ...imagepac.structure import Structure, build_structure
from ...imagepac.tables import CodeTable
from .case import Random
from .code_tables import USUAL

_PERIOD_IN_BASE = 23  # columns; a prime, so that no likely mistake moves a row by a whole period
_SHARE_OF_RARE_CODES = 0.03


class Ranges(NamedTuple):
    """The least and greatest sample of Base, for each plane. No sum of usual residuals is clamped from the defaults."""

    y: tuple[int, int] = (60, 150)
    c1: tuple[int, int] = (136, 176)
    c2: tuple[int, int] = (117, 157)


DARKEST, BRIGHTEST = Ranges(*[(0, 30)] * 3), Ranges(*[(225, 255)] * 3)
WHOLE_RANGE = Ranges(*[(0, 255)] * 3)


def _repeated(tile: Array, width: int) -> Array:
    return np.ascontiguousarray(np.tile(tile, -(-width // tile.shape[1]))[:, :width])


def _flat_band(height: int) -> slice:
    return slice(height // 4, height // 2)


def noisy_base(random: Random, ranges: Ranges | None = None) -> Planes:
    planes = []
    for number, ((height, width), (low, high)) in enumerate(
        zip(plane_shapes(Level.BASE), ranges or Ranges(), strict=True)
    ):
        tile = random.integers(low, high, (height, _PERIOD_IN_BASE), np.uint8, endpoint=True)
        if number:
            tile[_flat_band(height)] = (low + high) // 2
        planes.append(_repeated(tile, width))
    return Planes(*planes)


def random_entries(
    random: Random, table: CodeTable, level: Level, plane: int, shape: tuple[int, int] | None = None
) -> Array:
    """For each sample of a plane, or of a layer of this shape, the number of a table's entry.

    Short codes are the commonest, as in a real file, but every entry is used.
    """
    height, width = shape or plane_shapes(level)[plane]
    period = _PERIOD_IN_BASE << LEVELS.index(level) - LEVELS.index(Level.BASE)
    natural = np.exp2([-float(code.length) for code in table.codes])
    chances = (1 - _SHARE_OF_RARE_CODES) * natural / natural.sum() + _SHARE_OF_RARE_CODES / len(natural)
    tile = random.choice(len(chances), (height, min(period, width)), p=chances).astype(np.uint8)
    tile.flat[: len(chances)] = np.arange(len(chances))[: tile.size]
    if plane:
        tile[_flat_band(plane_shapes(level)[plane][0])] = np.argmax(natural)
    return _repeated(tile, width)


def as_numbered_residuals(entries: Array) -> Array:
    """Entry numbers as the residuals of a table's `numbered` twin."""
    return np.asarray(entries ^ 128).view(np.int8)


def level_of_entries(level: Level, tables: Sequence[CodeTable], entries: Sequence[Array]) -> CodedLevel:
    """A level in which each sample has the code of a chosen entry, even where two entries have one residual."""
    numbered = build_coded_level(level, [t.numbered() for t in tables], list(map(as_numbered_residuals, entries)))
    return with_table_bytes(numbered, b"".join(table.pack() for table in tables))


def with_table_bytes(coded: CodedLevel, packed: bytes) -> CodedLevel:
    return replace(coded, table_sectors=pack_table_sectors(coded.level, packed))


def random_level(random: Random, level: Level, *tables: CodeTable) -> CodedLevel:
    """4Base or 16Base with random residuals. One table serves all planes, and by default that is the usual one."""
    each = tables if len(tables) == coded_planes(level) else (tables or (USUAL,)) * coded_planes(level)
    return level_of_entries(level, each, [random_entries(random, table, level, n) for n, table in enumerate(each)])


def empty_level(level: Level) -> CodedLevel:
    """4Base or 16Base with no residuals but 0, whose code has one bit."""
    shapes = plane_shapes(level)[: coded_planes(level)]
    return build_coded_level(level, [USUAL] * len(shapes), [np.zeros(shape, np.int8) for shape in shapes])


def image_pac(base: Planes, *coded: CodedLevel, metadata: Metadata | None = None) -> Structure:
    """A file whose small levels are made from Base as Kodak made them."""
    middle = reduced_planes(base)
    plain = {Level.BASE: base, Level.BASE_4: middle, Level.BASE_16: reduced_planes(middle)}
    return build_structure(metadata or Metadata(), plain, coded)


def usual_image_pac(random: Random, top: Level, metadata: Metadata | None = None) -> Structure:
    """A file of random content that uses no freedom of the format."""
    coded = [random_level(random, level) for level in (Level.X4_BASE, Level.X16_BASE) if level <= top]
    return image_pac(noisy_base(random), *coded, metadata=metadata)


def with_tables(random: Random, lower: CodeTable, *upper: CodeTable, ranges: Ranges | None = None) -> Structure:
    """A 16Base file with this table for 4Base, and these for 16Base; by default the same again."""
    levels = random_level(random, Level.X4_BASE, lower), random_level(random, Level.X16_BASE, *(upper or [lower]))
    return image_pac(noisy_base(random, ranges), *levels)
