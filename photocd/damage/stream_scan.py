"""4Base and 16Base: which rows of a stream prove sound, and what became of the others."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.findings import CodeTableError, Finding, FindingKind
from ..core.levels import PLANE_NAMES, Level, coded_planes
from ..core.sectors import SECTOR
from ..core.text import runs
from ..imagepac.rows import find_rows
from ..imagepac.stored import Stored
from ..imagepac.stream import ROW_PREFIX_BITS, Stream
from ..imagepac.tables import CodeTable, parse_tables
from .filler import (
    CUT_SHORT,
    FOREIGN,
    Cause,
    cause_of,
    isolated_constants,
    known_losses,
    looks_like_filler,
    whole_sectors,
)

_SECTOR_BITS = 8 * SECTOR
_ABSENT = Cause(FindingKind.MISSING, "missing from the stream")
_BROKEN = Cause(FindingKind.BROKEN, "the codes do not end at the next sync mark")
_REPEATED = Cause(FindingKind.REPEATED, "repeated in the stream")


class StreamScan:
    """Which rows of one level's stream are sound, and what became of the others.

    `starts` and `ends` have the bits at which each slot's row lies, or -1 if it is lost.
    `causes` has the sectors that are lost as a whole, and `doubted` all in which the fault may lie.
    `foreign` are the bits at which rows of another picture are known to lie.
    """

    def __init__(self, stored: Stored, level: Level, foreign: Sequence[range]) -> None:
        self._foreign = foreign
        self.level, self.layout = level, stored.attributes.layout(level)
        self.findings: list[Finding] = []
        self.doubted: set[int] = set()
        self.causes: dict[int, Cause] = {}
        self._data = stored.samples(level)

    def scan(self, stored: Stored) -> None:
        data, level = self._data, self.level
        self.stream = Stream(data, self._tables(stored), level.size[1], level.size[0])
        for bits in self._foreign:
            self.stream.forget_marks(bits)
        self.starts, self.ends, self._marked, claims = find_rows(self.stream)
        self._distrust_tables()

        first = self.layout.stream.start
        self._known = {n - first: cause for n, cause in known_losses(stored.source, self.layout.stream).items()}
        for run in [*isolated_constants(data), *runs(sorted(self._known))]:
            self.starts[(self.starts < run.stop * _SECTOR_BITS) & (self.ends > run.start * _SECTOR_BITS)] = -1
        self._is_cut = len(data) < stored.size(level)
        self._describe(claims)

    @classmethod
    def of(cls, stored: Stored, level: Level, foreign: Sequence[range] = ()) -> "StreamScan":
        (scan := cls(stored, level, foreign)).scan(stored)
        return scan

    def sound_rows(self, plane: int) -> Array:
        return np.asarray(self.starts[self.stream.order.slots_of(plane)] >= 0)

    def residuals(self, plane: int, rows: range) -> Array:
        """Some rows of residuals as int8, with zeros for a lost row."""
        starts = self.starts[self.stream.order.slots_of(plane)][rows.start : rows.stop]
        return self.stream.residuals(plane, starts).residuals

    def used_bytes(self) -> tuple[int | None, int | None]:
        """How much of their sectors the tables and the stream take, where that is known. The rest is padding."""
        tables = [table for table in self.stream.tables if table]
        # A table that means "as before" is shorter than this, which only leaves some padding uncounted.
        packed = sum(len(table.pack()) for table in tables) if len(tables) == len(self.stream.tables) else None
        return packed, -(-(int(self.ends[-1]) + ROW_PREFIX_BITS) // 8) if self.starts[-1] >= 0 else None

    def _tables(self, stored: Stored) -> list[CodeTable | None]:
        tables: list[CodeTable | None] = []
        count = coded_planes(self.level)
        try:
            tables.extend(parse_tables(stored.tables(self.level), count))
        except CodeTableError as error:
            self._lose_table(str(error), PLANE_NAMES[len(tables) : count])
        return tables + [None] * (count - len(tables))

    def _lose_table(self, reason: str, planes: tuple[str, ...]) -> None:
        message = f"{reason}, so the residuals of {', '.join(planes)} are lost"
        self.findings.append(Finding(FindingKind.CODE_TABLE, message, self.level, sectors=tuple(self.layout.tables)))
        self.doubted.update(self.layout.tables)

    def _distrust_tables(self) -> None:
        """Gives up a code table if most of its rows are there and yet do not decode.

        The fault is then the table's, and the other rows have decoded only by luck.
        """
        tables = list(self.stream.tables)
        for plane, table in enumerate(tables):
            slots = self.stream.order.slots_of(plane)
            # A row whose next mark is there too should have ended at it.
            framed = ((self._marked >= 0) & (np.append(self._marked[1:], -1) > self._marked))[slots]
            if table and framed.sum() > len(framed) / 2 and np.mean(self.starts[slots][framed] < 0) > 0.9:
                tables[plane], self.starts[slots] = None, -1
                self._lose_table("the code table does not fit the rows", PLANE_NAMES[plane : plane + 1])
        self.stream.tables = tables

    def _describe(self, rivals: list[tuple[int, int]]) -> None:
        has_table = np.array([table is not None for table in self.stream.tables])
        lost = np.flatnonzero(self.starts < 0)
        if len(lost := lost[has_table[self.stream.order.locate(lost)[0]]]):
            self._filler = looks_like_filler(self._data)
        for run in runs(lost.tolist()):
            span = self._span(run)
            self.doubted.update(self.layout.stream[span.start : span.stop])
            for cause, sectors in self._causes_of_loss(run, span):
                self._report(cause, run, sectors)
        named = {number - self.layout.stream.start for number in self.causes}
        unnamed = sorted((slot, mark // _SECTOR_BITS) for slot, mark in rivals if mark // _SECTOR_BITS not in named)
        for run in runs(dict(unnamed)):
            self._report(_REPEATED, run, sorted({sector for slot, sector in unnamed if slot in run}))
        if self._is_cut and all(finding.kind != CUT_SHORT.kind for finding in self.findings):
            absent = tuple(self.layout.stream[len(self._data) // SECTOR :])
            message = "the file is cut short after the last row"
            self.findings.append(Finding(CUT_SHORT.kind, message, self.level, sectors=absent, harmless=True))

    def _bits(self, run: range) -> tuple[int, int | None]:
        """The bits from the end of the sound row before to the start of the one after, if there is one."""
        sound = self.starts >= 0
        before, after = self.ends[: run.start][sound[: run.start]], self.starts[run.stop :][sound[run.stop :]]
        return int(before[-1]) if len(before) else 0, int(after[0]) if len(after) else None

    def _span(self, run: range) -> range:
        start, end = self._bits(run)
        end = len(self.layout.stream) * _SECTOR_BITS - 1 if end is None else end
        return range(min(start, end) // _SECTOR_BITS, max(start, end) // _SECTOR_BITS + 1)

    def _causes_of_loss(self, run: range, span: range) -> Iterator[tuple[Cause, list[int]]]:
        """Why the rows are lost, and in which of the span's sectors."""
        start, end = self._bits(run)
        present, causes = len(self._data) // SECTOR, {}
        for sector in range(span.start, min(span.stop, present)):
            if sector in self._known or self._filler[sector]:
                causes[sector] = self._known.get(sector) or cause_of(whole_sectors(self._data)[sector])
        if self._is_cut and end is None:
            causes |= dict.fromkeys(range(present, span.stop), CUT_SHORT)
        marks = self._marked[run.start : run.stop]
        if not causes and len(run) > 1:
            # A sector that lies within the lost rows, and has none of their marks, is not the stream's own.
            within = range(-(-start // _SECTOR_BITS), span.stop - (end is not None))
            if (marks < 0).any():
                causes = dict.fromkeys(sorted(set(within) - set((marks // _SECTOR_BITS).tolist())), FOREIGN)
        self.causes |= {self.layout.stream.start + sector: cause for sector, cause in causes.items()}
        for cause, sectors in itertools.groupby(sorted(causes, key=causes.__getitem__), causes.__getitem__):
            yield cause, list(sectors)
        if not causes:
            yield _ABSENT if (marks < 0).all() else _BROKEN, list(span)

    def _report(self, cause: Cause, run: range, sectors: list[int]) -> None:
        planes, rows = self.stream.order.locate(np.array(run))
        in_file = tuple(self.layout.stream.start + sector for sector in sectors)
        self.doubted.update(in_file)
        self.findings += [
            Finding(*cause, self.level, name, tuple(rows[planes == plane].tolist()), in_file)
            for plane, name in enumerate(PLANE_NAMES)
            if plane in planes
        ]
