"""Codes planes as Kodak's workstation did: its filter, and the nearest residual in a real file's tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from photocd import Level, Planes
from photocd.codec.pyramid import build_pyramid, doubled_planes
from photocd.codec.rate import DIFFERENCES
from photocd.codec.stream import pack_stream
from photocd.codec.tables import CodeTable, parse_tables
from photocd.container.image_pac import coded_level_size
from photocd.container.layout import BASE_END
from photocd.container.sectors import SECTOR
from photocd.container.stored import Stored
from photocd.core.levels import coded_planes
from photocd.damage.header import trusted_header
from photocd.storage.places import Reader, file_place
from photocd.writer.levels import recompose, subtract

Tables = Mapping[Level, Sequence[CodeTable]]


def read_tables(path: Path) -> Tables:
    with Reader(file_place(path)) as reader:
        stored = Stored(reader, trusted_header(reader).attributes)
        levels = (Level.X4_BASE, Level.X16_BASE)
        return {level: list(parse_tables(stored.tables(level), coded_planes(level))) for level in levels}


def code_like_kodak(planes: Planes, tables: Tables) -> tuple[int, Planes]:
    """The size of the file, and the 16Base planes that it gives."""
    pyramid = build_pyramid(planes, Level.X16_BASE, within_reach=False)
    size, decoded = BASE_END * SECTOR, pyramid[Level.BASE]
    for level, level_tables in tables.items():
        predicted = doubled_planes(decoded)
        residuals = []
        for plane, table in enumerate(level_tables):
            offered = np.array([code.residual for code in sorted(table.codes)], np.int8)  # ties go to the shorter code
            mapping = offered[np.abs(DIFFERENCES[:, None] - offered).argmin(axis=1)]
            residuals.append(subtract(pyramid[level][plane], predicted[plane], mapping))
        size += coded_level_size(level, len(pack_stream([r.samples for r in residuals], level_tables)[0]))
        decoded = recompose(pyramid[level], predicted, residuals)
    return size, decoded
