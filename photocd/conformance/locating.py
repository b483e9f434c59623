"""Finds the bits of a file that give one sample, so that a report can point to them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.levels import Level, coded_planes
from ..core.sectors import SECTOR
from ..disc.catalogue import find_image_pac
from ..disc.folders import extension_folder
from ..imagepac.layout import PLAIN_SECTORS
from ..imagepac.segments import PREFIX_BYTES
from ..imagepac.stream import ROW_PREFIX_BITS
from ..imagepac.structure import Structure
from ..imagepac.tables import CodeTable
from ..reader.decoder import open_picture
from ..reader.structures import read_structure


class Location(NamedTuple):
    """Where a sample's code starts. Bit 0 is the most significant. A plain sample has no `code` and no `residual`."""

    file: Path
    byte: int
    bit: int = 0
    code: str | None = None
    residual: int | None = None


def locate_sample(picture: Path, level: Level, plane: int, row: int, column: int) -> Location | None:
    """None for a sample that has no code of its own, and is only doubled from the level below."""
    if level in PLAIN_SECTORS:
        return Location(picture, _plain_byte(level, plane, row, column))
    with open_picture(find_image_pac(picture)) as pac:
        structure = read_structure(pac.ref, pac.source, pac.header.attributes, with_extension=level is Level.X64_BASE)
    if level is Level.X64_BASE:
        return _in_extension(picture, structure, plane, row, column)
    if plane >= coded_planes(level):
        return None
    coded = structure.coded[level]
    mark = coded.rows.starts[coded.stream.order.slots_of(plane)][row : row + 1]
    entries = coded.stream.residuals(plane, mark, coded.tables[plane].numbered()).residuals[0]
    first_bit = 8 * SECTOR * structure.attributes.sectors(level).start + int(mark[0]) + ROW_PREFIX_BITS
    return _last_of(picture, first_bit, coded.tables[plane], entries[: column + 1])


def _plain_byte(level: Level, plane: int, row: int, column: int) -> int:
    width = level.size[0]
    group, within = (row // 2, row % 2 * width) if plane == 0 else (row, 2 * width + (plane - 1) * width // 2)
    return PLAIN_SECTORS[level].start * SECTOR + group * 3 * width + within + column


def _in_extension(picture: Path, structure: Structure, plane: int, row: int, column: int) -> Location | None:
    extension, folder = structure.extension, extension_folder(picture)
    if not extension or not folder or plane >= len(extension.index.layers):
        return None
    layer = extension.index.layers[plane]
    across = column - layer.left
    if not (row < layer.height and 0 <= across < layer.width):
        return None
    entries = extension.decode_layers([each.table.numbered() for each in extension.index.layers])[plane].residuals
    segment = across // layer.segment
    number, offset = layer.pointers[row, segment].tolist()
    name = extension.index.files[number][0]
    file = folder / (extension.stored_name(name) or name)
    return _last_of(file, 8 * (offset + PREFIX_BYTES), layer.table, entries[row, segment * layer.segment : across + 1])


def _last_of(file: Path, first_bit: int, table: CodeTable, numbered_residuals: Array) -> Location:
    """The location of the last of some codes that follow each other from a bit."""
    *before, last = (table.codes[entry] for entry in (numbered_residuals.astype(np.int16) + 128).tolist())
    byte, bit = divmod(first_bit + sum(code.length for code in before), 8)
    return Location(file, byte, bit, last.digits, last.residual)
