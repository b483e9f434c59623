"""4Base and 16Base: the level below, doubled, plus the rows of a stream that prove sound."""

from typing import NamedTuple

import numpy as np

from ..codec.stream import ROW_PREFIX_BITS, Stream, add_rows
from ..codec.tables import CodeTable, parse_tables
from ..container.layout import ResidualLayout
from ..container.sectors import SECTOR, blank_sectors, is_blank
from ..container.stored import Stored
from ..core.arrays import Array, Planes
from ..core.findings import CodeTableError, Finding
from ..core.levels import PLANE_NAMES, Level, coded_planes
from ..core.text import runs

_SECTOR_BITS = 8 * SECTOR


class RowMap(NamedTuple):
    """Where the rows were found, in bits, by slot; -1 for a lost row. `marked` also has unsound rows."""

    starts: Array
    ends: Array
    marked: Array
    repeated: list[int]


def salvage_residuals(stored: Stored, level: Level, below: Planes, threads: int) -> tuple[Planes, list[Finding], Array]:
    """The planes, what was wrong, and the bit of each sound row's sync mark, or -1."""
    layout, count = stored.attributes.layout(level), coded_planes(level)
    tables: list[CodeTable | None] = []
    findings = []
    try:
        tables.extend(parse_tables(stored.tables(level), count))
    except CodeTableError as error:
        message = f"{error}, so the residuals of {', '.join(PLANE_NAMES[len(tables) : count])} are lost"
        findings.append(Finding("code-table", message, level, sectors=tuple(layout.tables)))
    data = stored.samples(level)
    stream = Stream(data, tables + [None] * (count - len(tables)), level.size[1], level.size[0])
    rows = survey(stream)
    for run in isolated_blanks(data):
        rows.starts[(rows.starts < run.stop * _SECTOR_BITS) & (rows.ends > run.start * _SECTOR_BITS)] = -1
    cut_at = len(data) if len(data) < stored.size(level) else None
    findings += _Losses(level, layout, stream, rows, blank_sectors(data), cut_at).findings()
    return stream.recompose(rows.starts, below, threads)[0], findings, rows.starts


def survey(stream: Stream) -> RowMap:
    """Try every mark. A row is sound if its codes end where another mark starts."""
    rows, marks, slots = stream.order.rows, stream.marks, stream.slots
    ends = np.full(len(marks), -1)
    planes = np.where((slots >= 0) & (slots < rows), stream.order.locate(slots)[0], -1)
    for plane, table in enumerate(stream.tables):
        if table:
            starts, spare = marks[planes == plane] + ROW_PREFIX_BITS, np.zeros((1, stream.widths[plane]), np.uint8)
            ends[planes == plane] = add_rows(stream.data, starts, table, spare.size, spare, np.zeros_like(starts), 1)
    slot_at = dict(zip(marks.tolist(), slots.tolist(), strict=True))
    found = np.full((3, rows), -1)
    repeated = set()
    covered = 0
    for mark, end, slot in zip(marks.tolist(), ends.tolist(), slots.tolist(), strict=True):
        if mark < covered:
            continue  # codes inside a sound row that only look like a mark
        if slot == rows and found[0, -1] >= 0:
            break
        if not 0 <= slot < rows:
            continue
        found[2, slot] = mark
        if end in slot_at:
            covered = end
            if found[0, slot] >= 0:
                repeated.add(slot)
            # Of two claims to a slot, believe the one that the next row follows.
            if found[0, slot] < 0 or slot_at[int(found[1, slot])] != slot + 1:
                found[:2, slot] = mark, end
    return RowMap(found[0], found[1], found[2], sorted(repeated))


def isolated_blanks(data: bytes) -> list[range]:
    """Runs of blank sectors whose zeros start and stop with the sectors.

    Zeros are valid codes, and a row of them can even come out at the right length. But true codes pay no
    heed to sector borders.
    """
    return [
        run
        for run in runs(blank_sectors(data))
        if not is_blank(data[max(0, run.start * SECTOR - 8) : run.start * SECTOR])
        and not is_blank(data[run.stop * SECTOR : run.stop * SECTOR + 8])
    ]


class _Losses(NamedTuple):
    """Puts the rows that a stream has lost into words. `cut_at` is its length, if it is cut short."""

    level: Level
    layout: ResidualLayout
    stream: Stream
    rows: RowMap
    blank: list[int]
    cut_at: int | None

    def findings(self) -> list[Finding]:
        has_table = [table is not None for table in self.stream.tables]
        lost = np.flatnonzero(self.rows.starts < 0)
        lost = lost[np.array(has_table)[self.stream.order.locate(lost)[0]]]
        findings = [finding for run in runs(lost.tolist()) for finding in self._lost(run)]
        for run in runs(self.rows.repeated):
            sectors = range(self.rows.starts[run[0]] // _SECTOR_BITS, self.rows.marked[run[-1]] // _SECTOR_BITS + 1)
            findings += self._by_plane("repeated", "repeated in the stream", run, list(sectors))
        if self.cut_at is not None and all(finding.kind != "truncated" for finding in findings):
            sectors = self.layout.stream[self.cut_at // SECTOR :]
            message = "the file is cut short after the last row"
            findings.append(Finding("truncated", message, self.level, sectors=tuple(sectors), harmless=True))
        return findings

    def _lost(self, run: range) -> list[Finding]:
        sound = self.rows.starts >= 0
        start = int(self.rows.ends[: run.start][sound[: run.start]].max(initial=0))
        after = self.rows.starts[run.stop :][sound[run.stop :]]
        end = int(after[0]) if len(after) else len(self.layout.stream) * _SECTOR_BITS - 1
        sectors = range(min(start, end) // _SECTOR_BITS, max(start, end) // _SECTOR_BITS + 1)
        if self.cut_at is not None and not len(after):
            return self._by_plane("truncated", "the file is cut short", run, list(sectors))
        if blank := [sector for sector in self.blank if sector in sectors]:
            return self._by_plane("blank", "lost to blank sectors", run, blank)
        if np.all(self.rows.marked[run.start : run.stop] < 0):
            return self._by_plane("missing", "missing from the stream", run, list(sectors))
        return self._by_plane("broken", "the codes do not end at the next sync mark", run, list(sectors))

    def _by_plane(self, kind: str, message: str, run: range, sectors: list[int]) -> list[Finding]:
        planes, rows = self.stream.order.locate(np.array(run))
        in_file = tuple(self.layout.stream.start + int(sector) for sector in sectors)
        return [
            Finding(kind, message, self.level, name, tuple(rows[planes == plane].tolist()), in_file)
            for plane, name in enumerate(PLANE_NAMES)
            if plane in planes
        ]
