"""Finds the first place at which a file does not follow the format, reading it from its start."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.findings import CodeTableError, ExtensionError
from ..core.levels import PLANE_NAMES, Level, title
from ..core.sectors import SECTOR
from ..imagepac.coded_level import CodedLevel
from ..imagepac.extension import CodedExtension
from ..imagepac.extension_index import INDEX_NAME
from ..imagepac.layout import ResidualLayout
from ..imagepac.structure import Structure


class Stop(NamedTuple):
    """Where parsing stops and why. `bit` counts from the start of `file`; if that is None, of the Image Pac."""

    bit: int
    cause: str
    level: Level | None = None
    file: str | None = None

    @classmethod
    def at_sector(cls, sector: int, cause: str, level: Level | None = None) -> Stop:
        return cls(8 * SECTOR * sector, cause, level)

    def as_dict(self) -> dict[str, Any]:
        place = {"sector": self.bit // 8 // SECTOR, "byte": self.bit // 8, "bit": self.bit % 8}
        return {"file": self.file, "level": self.level and self.level.value, **place, "cause": self.cause}


def first_stop(structure: Structure) -> Stop | None:
    """None if the whole file can be parsed."""
    return next(_stops(structure), None)


def _stops(structure: Structure) -> Iterator[Stop]:
    attributes = structure.attributes
    size = sum(len(part.data) for part in structure.parts())
    for level in attributes.levels:
        sectors = attributes.sectors(level)
        is_cut = size < sectors.stop * SECTOR
        if level in structure.coded and size >= sectors.start * SECTOR:
            yield from _level_stops(structure.coded[level], attributes.layout(level), is_cut=is_cut)
        if is_cut:
            yield Stop(8 * size, f"the file ends, and {title(level)} should end at sector {sectors.stop}", level)
    if structure.extension:
        yield from _extension_stops(structure.extension)


def _level_stops(coded: CodedLevel, layout: ResidualLayout, *, is_cut: bool) -> Iterator[Stop]:
    try:
        _ = coded.tables
    except CodeTableError as error:
        yield Stop.at_sector(layout.tables.start, str(error), coded.level)
    rows = coded.rows
    lost = np.flatnonzero(rows.starts < 0)
    # Where the file is cut short in a row, and nothing else is wrong, the cut is the cause.
    if not len(lost) or (is_cut and (rows.marked[lost[1:]] < 0).all()):
        return
    slot = int(lost[0])
    plane, row = coded.stream.order.locate(np.array(slot))
    what = "has no sync mark" if rows.marked[slot] < 0 else "does not end at a sync mark"
    bit = int(rows.ends[slot - 1]) if slot else 0
    yield Stop(8 * SECTOR * layout.stream.start + bit, f"{PLANE_NAMES[int(plane)]} row {row} {what}", coded.level)


def _extension_stops(extension: CodedExtension) -> Iterator[Stop]:
    try:
        index = extension.index
    except ExtensionError as error:
        yield Stop(0, str(error), Level.X64_BASE, INDEX_NAME)
        return
    for plane, layer, decoded in zip(PLANE_NAMES, index.layers, extension.decode_layers(), strict=False):
        for row, number in np.argwhere(decoded.ends < 0)[:1].tolist():
            file_number, offset = layer.pointers[row, number].tolist()
            name = index.files[file_number][0]
            what = "is not whole" if extension.stored_name(name) else "is in a file that is missing"
            yield Stop(8 * offset, f"segment {number} of {plane} row {row} {what}", Level.X64_BASE, name)
