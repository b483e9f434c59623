"""4Base and 16Base: the level below, doubled, plus the rows of a stream that prove sound."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Planes
from .._errors import CodeTableError
from .._findings import Finding
from .._levels import PLANE_NAMES, Level
from .._text import runs
from ..codec.stream import RowMap, Stream
from ..codec.tables import FEWEST_ENTRIES, CodeTable, parse_table
from ..container.layout import Attributes, ResidualLayout
from ..container.sectors import SECTOR, Readable, blank_sectors, is_blank, read_sectors
from ..kernels.threads import side_by_side

_SECTOR_BITS = 8 * SECTOR


class Recomposed(NamedTuple):
    """`starts` gives the bit of each sound row's sync mark, or -1."""

    planes: Planes
    findings: list[Finding]
    starts: Array


def read_residuals(
    source: Readable, attributes: Attributes, top: Level, base: Planes, threads: int
) -> dict[Level, Recomposed]:
    """4Base, and 16Base too if `top` is above it. Only the caller's thread touches the source."""
    lower = _StoredLevel(source, Level.X4_BASE, attributes)
    if top is Level.X4_BASE:
        return {top: lower.recompose(base, threads)}
    jobs: list[Callable[[], Any]] = [
        lambda: _StoredLevel(source, Level.X16_BASE, attributes),
        lambda: lower.recompose(base, max(1, threads - 1)),
    ]
    upper, below = side_by_side(jobs) if threads > 1 else [job() for job in jobs]
    return {Level.X4_BASE: below, Level.X16_BASE: upper.recompose(below.planes, threads)}


class _StoredLevel:
    """A level's tables and stream, read and searched for sync marks."""

    def __init__(self, source: Readable, level: Level, attributes: Attributes) -> None:
        width, height = level.size
        self._level, self._layout = level, attributes.layout(level)
        self._tables, self._findings = _read_tables(source, level, self._layout)
        # Even 16-bit codes throughout need no more, whatever the attributes claim.
        wanted = min(len(self._layout.stream) * SECTOR, 4 * width * height)
        data = source.read(self._layout.stream.start * SECTOR, wanted)
        self._cut_at = len(data) if len(data) < wanted else None
        self._stream = Stream(data, self._tables, height, width)
        self._blank = blank_sectors(data)
        self._zeroed = isolated_blanks(data, self._blank)

    def recompose(self, below: Planes, threads: int) -> Recomposed:
        stream = self._stream
        rows = None if self._zeroed else stream.as_marked()
        planes, sound = stream.recompose(rows, below, threads) if rows else (below, False)
        if rows is None or not sound:
            rows = stream.survey()
            for run in self._zeroed:
                rows.starts[(rows.starts < run.stop * _SECTOR_BITS) & (rows.ends > run.start * _SECTOR_BITS)] = -1
            planes, _ = stream.recompose(rows, below, threads)
        losses = _Losses(self._level, self._layout, stream, rows, self._blank, self._cut_at)
        return Recomposed(planes, self._findings + losses.findings([t is not None for t in self._tables]), rows.starts)


def isolated_blanks(data: bytes, blank: list[int]) -> list[range]:
    """Runs of blank sectors whose zeros start and stop with the sectors.

    Zeros are valid codes, and a row of them can even come out at the right length. But true codes pay no
    heed to sector borders.
    """
    return [
        run
        for run in runs(blank)
        if not is_blank(data[max(0, run.start * SECTOR - 8) : run.start * SECTOR])
        and not is_blank(data[run.stop * SECTOR : run.stop * SECTOR + 8])
    ]


def _read_tables(
    source: Readable, level: Level, layout: ResidualLayout
) -> tuple[list[CodeTable | None], list[Finding]]:
    count = 1 if level is Level.X4_BASE else 3
    data = read_sectors(source, layout.tables.start, len(layout.tables))
    tables: list[CodeTable | None] = []
    try:
        while len(tables) < count:
            if tables and data and data[0] + 1 < FEWEST_ENTRIES and _repeats_last_table(data):
                table, data = tables[-1], data[1 + 4 * (data[0] + 1) :]
            else:
                table, data = parse_table(data)
            tables.append(table)
    except CodeTableError as error:
        message = f"{error}, so the residuals of {', '.join(PLANE_NAMES[len(tables) : count])} are lost"
        finding = Finding("code-table", message, level, sectors=tuple(layout.tables))
        return tables + [None] * (count - len(tables)), [finding]
    return tables, []


def _repeats_last_table(data: bytes) -> bool:
    """A chroma table of under four entries means "as before", unless its entries form a table of their own."""
    try:
        parse_table(data)
    except CodeTableError:
        return True
    return False


class _Losses(NamedTuple):
    """Puts the rows that a stream has lost into words. `cut_at` is its length, if it is cut short."""

    level: Level
    layout: ResidualLayout
    stream: Stream
    rows: RowMap
    blank: list[int]
    cut_at: int | None

    def findings(self, has_table: list[bool]) -> list[Finding]:
        lost = np.flatnonzero(self.rows.starts < 0)
        lost = lost[np.array(has_table)[self.stream.order.locate(lost)[0]]]
        findings = [finding for run in runs(lost.tolist()) for finding in self._lost(run)]
        for run in runs(self.rows.repeated.tolist()):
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
