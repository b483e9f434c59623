"""Codes planes as Kodak's workstation did: its filter, and the nearest residual in a real file's tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

import photocd
from photocd import Level, Metadata, Planes
from photocd.core.levels import coded_planes
from photocd.damage.header import trusted_header
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.pyramid import build_pyramid, doubled_planes
from photocd.imagepac.rate import DIFFERENCES
from photocd.imagepac.residuals import recompose, subtract
from photocd.imagepac.stored import Stored
from photocd.imagepac.structure import build_structure
from photocd.imagepac.tables import CodeTable, parse_tables
from photocd.storage.byte_sources import Reader, file_source

Tables = Mapping[Level, Sequence[CodeTable]]


def read_tables(path: Path) -> Tables:
    with Reader(file_source(path)) as reader:
        stored = Stored(reader, trusted_header(reader).attributes)
        levels = (Level.X4_BASE, Level.X16_BASE)
        return {level: list(parse_tables(stored.tables(level), coded_planes(level))) for level in levels}


def write_like_kodak(planes: Planes, tables: Tables) -> bytes:
    """The Image Pac of 16Base planes."""
    pyramid = build_pyramid(planes, Level.X16_BASE, within_reach=False)
    coded, decoded = [], pyramid[Level.BASE]
    for level, level_tables in tables.items():
        predicted = doubled_planes(decoded)
        residuals = []
        for plane, table in enumerate(level_tables):
            offered = np.array([code.residual for code in sorted(table.codes)], np.int8)  # ties go to the shorter code
            mapping = offered[np.abs(DIFFERENCES[:, None] - offered).argmin(axis=1)]
            residuals.append(subtract(pyramid[level][plane], predicted[plane], mapping))
        coded.append(build_coded_level(level, level_tables, [residual.samples for residual in residuals]))
        decoded = recompose(pyramid[level], predicted, residuals)
    return build_structure(Metadata(), pyramid, coded).pack()


def code_like_kodak(planes: Planes, tables: Tables) -> tuple[int, Planes]:
    """The size of the file, and the 16Base planes that it gives."""
    with photocd.open(data := write_like_kodak(planes, tables)) as pac:
        return len(data), pac.planes()
