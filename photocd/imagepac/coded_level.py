"""4Base or 16Base as stored: line pointers, code tables and a stream of rows. Specification: sections 6 and 9.3."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array
from ..core.findings import CodeTableError
from ..core.levels import Level, coded_planes
from ..core.sectors import SECTOR, padded, sectors_for
from .layout import ResidualLayout, pointed_rows, residual_layout
from .rows import Rows, find_rows
from .sectors import POINTERS_KIND, pack_redundant
from .stream import DecodedRows, Stream, pack_stream
from .tables import CodeTable, parse_tables


@dataclass(frozen=True)
class CodedLevel:
    """The sectors of 4Base or 16Base that follow its copy of the attributes.

    Each field has whole sectors as they are stored, padding included. What they mean is worked out on first use.
    """

    level: Level
    redundant_pointers: bytes = field(repr=False)
    plain_pointers: bytes = field(repr=False)
    table_sectors: bytes = field(repr=False)
    stream_sectors: bytes = field(repr=False)

    @property
    def size(self) -> int:
        """The bytes that the level takes in a file, with its copy of the attributes."""
        return coded_level_size(self.level, len(self.stream_sectors))

    @functools.cached_property
    def tables(self) -> tuple[CodeTable, ...]:
        """The table of each coded plane. Raises CodeTableError if any of them is broken."""
        return tuple(parse_tables(self.table_sectors, coded_planes(self.level)))

    @functools.cached_property
    def stream(self) -> Stream:
        """The stream with its sync marks. A table that is broken is None there, and so is any table after it."""
        count = coded_planes(self.level)
        tables: list[CodeTable | None] = []
        with contextlib.suppress(CodeTableError):
            tables.extend(parse_tables(self.table_sectors, count))
        width, height = self.level.size
        return Stream(self.stream_sectors, tables + [None] * (count - len(tables)), height, width)

    @functools.cached_property
    def rows(self) -> Rows:
        return find_rows(self.stream)

    def residuals(self, threads: int = 1) -> list[Array]:
        """The int8 residuals of each coded plane, with zeros for a row that is not whole."""
        stream = self.stream
        if stream.is_in_order:  # then the rows need not be searched for, if each ends at the next mark
            marks = stream.marks[: stream.order.rows + 1]
            planes = self._decode_planes(marks[:-1], threads)
            if all(np.array_equal(rows.ends, marks[1:][stream.order.slots_of(n)]) for n, rows in enumerate(planes)):
                return [rows.residuals for rows in planes]
        return [rows.residuals for rows in self._decode_planes(self.rows.starts, threads)]

    def _decode_planes(self, marks: Array, threads: int) -> list[DecodedRows]:
        stream = self.stream
        return [
            stream.residuals(plane, marks[stream.order.slots_of(plane)], threads=threads)
            for plane in range(stream.order.planes)
        ]


def _own_layout(level: Level) -> ResidualLayout:
    """The level's layout, in sectors from its own first one."""
    return residual_layout(level, 0, 0)


def coded_level_size(level: Level, stream_bytes: int) -> int:
    return (_own_layout(level).stream.start + sectors_for(stream_bytes)) * SECTOR


def line_pointers(level: Level, starts: Array) -> Array:
    """The line pointers of a level whose rows start at these bits of its stream."""
    return np.asarray(starts[pointed_rows(level)] // (8 * SECTOR) + _own_layout(level).stream.start)


def pack_table_sectors(level: Level, tables: bytes) -> bytes:
    """The sectors that hold these packed tables."""
    return tables.ljust(len(_own_layout(level).tables) * SECTOR, b"\0")


def build_coded_level(level: Level, tables: Sequence[CodeTable], residuals: Sequence[Array]) -> CodedLevel:
    """A level from a table and an int8 array of residuals for each coded plane. Every residual must have a code."""
    stream, starts = pack_stream(residuals, tables)
    pointers = line_pointers(level, starts).astype(">u2").tobytes()
    table_sectors = pack_table_sectors(level, b"".join(table.pack() for table in tables))
    return CodedLevel(level, pack_redundant(POINTERS_KIND, pointers), padded(pointers), table_sectors, padded(stream))
