"""Cases for sync marks, and for the lengths of rows and streams."""

import numpy as np

from ...core.levels import Level, coded_planes
from ...core.sectors import SECTOR
from ...imagepac.coded_level import CodedLevel
from ...imagepac.rules import END_MARK_MARGIN
from ...imagepac.stream import ROW_PREFIX_BITS, RowOrder
from ...imagepac.structure import Structure
from ...imagepac.tables import CodeTable
from .building import (
    image_pac,
    level_of_entries,
    noisy_base,
    random_entries,
    random_level,
    with_tables,
)
from .case import Feature, Random
from .code_tables import USUAL, spelled

STREAMS = Feature("streams", Level.X4_BASE)

_SECTOR_BITS = 8 * SECTOR
#: In both tables the first code can be followed by the second, which makes 22 ones in a row.
LONG_LEADING_ONES = spelled({"01111111": 9, "1111111111111110": -12, "00": 0, "10": 5})
LONG_TRAILING_ONES = spelled({"0111111111111111": 9, "11111110": -12, "00": 0, "10": 5})
ONLY_16_BITS = spelled({f"{code:016b}": code % 31 - 15 for code in range(0x1234, 0xF000, 0x0D6E)})


def level_ending_at(random: Random, level: Level, bit_of_sector: int) -> CodedLevel:
    """A level whose end mark starts at this bit of a sector."""
    entries = [random_entries(random, USUAL, level, plane) for plane in range(coded_planes(level))]
    lengths = np.array([code.length for code in USUAL.codes])
    bits = sum(int(lengths[plane].sum()) for plane in entries)
    bits += RowOrder(level.size[1], len(entries)).rows * ROW_PREFIX_BITS
    # The second entry's code is one bit longer than the first's.
    luma = entries[0].reshape(-1)
    luma[np.flatnonzero(luma == 0)[: (bit_of_sector - bits) % _SECTOR_BITS]] = 1
    return level_of_entries(level, [USUAL] * len(entries), entries)


def with_4base_ending_at(random: Random, bit_of_sector: int) -> Structure:
    lower = level_ending_at(random, Level.X4_BASE, bit_of_sector)
    return image_pac(noisy_base(random), lower, random_level(random, Level.X16_BASE))


def _with_runs_of_ones(random: Random, table: CodeTable, *, at_the_end: bool) -> Structure:
    """Every row has the table's first code and then its second. It ends with the first code, if that is wanted."""
    levels = []
    for level in (Level.X4_BASE, Level.X16_BASE):
        entries = [random_entries(random, table, level, plane) for plane in range(coded_planes(level))]
        for plane in entries:
            plane[:, 20:24] = 0, 1, 0, 1
            plane[:, -1] = 0 if at_the_end else 2
        levels.append(level_of_entries(level, [table] * len(entries), entries))
    return image_pac(noisy_base(random), *levels)


@STREAMS.case("22-ones-in-a-row", "6.2")
def _almost_a_mark(random: Random) -> Structure:
    """Two codes make 22 ones and a zero, which is one short of a sync mark."""
    return _with_runs_of_ones(random, LONG_LEADING_ONES, at_the_end=False)


@STREAMS.case("ones-before-a-sync-mark", "6.2")
def _ones_before_a_mark(random: Random) -> Structure:
    """Each row ends in 15 ones, which run into the 23 of the next sync mark."""
    return _with_runs_of_ones(random, LONG_TRAILING_ONES, at_the_end=True)


@STREAMS.case("longest-rows", "6.2")
def _longest(random: Random) -> Structure:
    """Every code has 16 bits. So each row, each stream, S4 and the file are as large as they can be."""
    return with_tables(random, ONLY_16_BITS)


@STREAMS.case("end-mark-opens-a-sector", "3", needs=Level.X16_BASE)
def _mark_first(random: Random) -> Structure:
    """The last row of 4Base ends with a sector, and the end mark alone takes another before S4."""
    return with_4base_ending_at(random, 0)


@STREAMS.case("end-mark-late-in-a-sector", "3", needs=Level.X16_BASE)
def _mark_late(random: Random) -> Structure:
    """The end mark of 4Base starts as late in its sector as a writer may put it."""
    return with_4base_ending_at(random, _SECTOR_BITS - 8 * END_MARK_MARGIN - 1)


@STREAMS.case("stream-fills-the-file", "3", needs=Level.X16_BASE)
def _no_padding(random: Random) -> Structure:
    """The end mark of 16Base takes the very last bits of the file, so there is nothing to read ahead."""
    upper = level_ending_at(random, Level.X16_BASE, _SECTOR_BITS - ROW_PREFIX_BITS)
    return image_pac(noisy_base(random), random_level(random, Level.X4_BASE), upper)
