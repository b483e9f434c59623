"""The full examination of an Image Pac that has failed a quick check."""

import functools
from dataclasses import replace

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import Finding, FindingKind
from ..core.levels import Level, levels_under
from ..core.sectors import read_sectors
from ..core.text import runs
from ..imagepac.header import attributes_copy
from ..imagepac.pyramid import doubled
from ..imagepac.stored import Stored
from .alignment import realigned
from .filler import is_pattern_or_text, repeats, whole_sectors
from .filters import FilterChain, Reduction
from .foreign_rows import Below, foreign_stretches
from .plain_checks import examine_plain, plain_findings
from .plain_levels import BASE, PlainLevels, as_planes
from .quick_checks import compared_levels
from .redundancy import check_pointers, stored_pointers
from .stream_scan import StreamScan

_MOST_SCANS = 3


class Examination:
    """What is lost of an Image Pac. Each part is examined when it is first needed."""

    def __init__(self, stored: Stored) -> None:
        self.stored = stored
        self._streams: dict[Level, StreamScan] = {}
        self._planes: dict[Level, Planes] = {}

    @functools.cached_property
    def plain(self) -> PlainLevels:
        return examine_plain(self.stored)

    def stream(self, level: Level) -> StreamScan:
        if level not in self._streams:
            self._streams[level] = StreamScan.of(self.stored, level)
            self._leave_out_foreign_rows(level)
        return self._streams[level]

    def _leave_out_foreign_rows(self, level: Level) -> None:
        """Scans a damaged stream again without another picture's rows, which may have hidden rows of its own."""
        foreign: list[range] = []
        for _ in range(_MOST_SCANS):
            scan = self._streams[level]
            if all(finding.harmless for finding in scan.findings):
                return
            pointers = stored_pointers(self.stored.source, scan.layout)
            if not (found := foreign_stretches(scan, lambda: self._belows(level), pointers)):
                return
            foreign += found
            self._streams[level] = StreamScan.of(self.stored, level, foreign)
            self._planes.pop(level, None)

    def _belows(self, level: Level) -> list[Below]:
        """What each plane of a residual level is to agree with."""
        base, below = self.unhealed(Level.BASE), self.unhealed(levels_under(level)[-2])
        sound: list[Array] = [~np.asarray(lost.any(axis=1)) for lost in as_planes(self.plain.lost[BASE])]
        if level is Level.X4_BASE:
            return [Below(doubled(base.y), base.y, sound[0], self.chain(0))]
        sound[0] = sound[0].repeat(2) & self.stream(Level.X4_BASE).sound_rows(0)
        stored = (below.y, base.c1, base.c2)
        return [Below(doubled(below[n]), stored[n], sound[n], self.chain(n)) for n in range(len(stored))]

    def unhealed(self, level: Level) -> Planes:
        """Base or a level above it, from the samples as they are and the rows that are sound."""
        if level is Level.BASE:
            return as_planes(self.plain.samples[BASE])
        if level not in self._planes:
            scan, below = self.stream(level), self.unhealed(levels_under(level)[-2])
            self._planes[level] = scan.stream.recompose(scan.starts, below, 1)[0]
        return self._planes[level]

    def chain(self, plane: int) -> FilterChain:
        """How a residual level's plane was reduced to the next one stored: 4Base has no chroma."""
        return self._chroma_chain if plane else (self.plain.rule,)

    @functools.cached_property
    def _chroma_chain(self) -> FilterChain:
        rule, base = self.plain.rule, self.unhealed(Level.BASE)
        halved = [rule(plane) for plane in self.unhealed(Level.X16_BASE)[1:]]
        sound = [self.stream(Level.X16_BASE).sound_rows(plane)[::4] for plane in (1, 2)]

        def scatter(step: Reduction) -> float:
            """The scatter of the misfit along the rows, in a measure that damage hardly changes."""
            planes = zip(halved, base[1:], sound, strict=True)
            misfits = (step(fine)[rows].astype(np.int16) - coarse[rows] for fine, coarse, rows in planes)
            return sum(float(np.minimum(np.abs(np.diff(misfit)), 3).sum()) for misfit in misfits)

        return rule, Reduction.TENT if scatter(Reduction.TENT) < 0.9 * scatter(rule) else rule

    def marks(self, top: Level) -> dict[Level, Array]:
        """For each stream on the way to `top`, the bit of each sound row's sync mark, or -1."""
        return {level: self.stream(level).starts for level in levels_under(top)[1:]}

    def all_findings(self, top: Level) -> list[Finding]:
        """The findings of every plain level, and of the streams up to `top`."""
        streams = (finding for level in levels_under(top)[1:] for finding in self.stream(level).findings)
        return [*plain_findings(self.plain), *streams]

    def findings(self, top: Level, *, thorough: bool) -> list[Finding]:
        """The findings as they bear on `top`. A fault in a plain level that it is not built on is harmless."""
        needed, others = levels_under(top), compared_levels(top, thorough=True) if thorough else ()
        return [
            finding if finding.level in needed else replace(finding, harmless=True)
            for finding in self.all_findings(top)
            if finding.level in needed or (finding.level in others and finding.kind is not FindingKind.TRUNCATED)
        ]


def examine(stored: Stored, top: Level) -> Examination:
    """The examination of an Image Pac up to a level.

    If sectors prove to be out of place, the examination has a new source, in which they are back in place.
    """
    examined = Examination(stored)
    if not _may_be_shifted(examined, top):
        return examined
    source = realigned(stored.source, stored.attributes)
    if source is stored.source:
        return examined
    # Wrong line pointers can mislead, so a stream must lose no rows by it.
    return min(Examination(Stored(source, stored.attributes)), examined, key=lambda each: _lost_rows(each, top))


def _may_be_shifted(examined: Examination, top: Level) -> bool:
    """Whether the damage could come from sectors that were dropped or doubled.

    A shift moves the markers and the rows that pointers point to, and makes sector after sector foreign.
    """
    stored, plain = examined.stored, examined.plain
    source, attributes = stored.source, stored.attributes
    if all(finding.kind is FindingKind.TRUNCATED for finding in examined.all_findings(top)):
        return False
    markers = (attributes_copy(read_sectors(source, attributes.opener(level))) for level in attributes.levels)
    if source.size < attributes.size or not all(markers):
        return True
    for run in runs(sorted(plain.causes)):
        if len(run) > 1 and not is_pattern_or_text(read_sectors(source, run.start, len(run))).all():
            return True
    return any(
        scan.findings
        and (
            repeats(whole_sectors(stored.samples(scan.level))).any()
            or not all(scan.stream.tables)
            or any(check_pointers(source, scan.level, scan.layout, scan.starts))
        )
        for scan in map(examined.stream, levels_under(top)[1:])
    )


def _lost_rows(examined: Examination, top: Level) -> int:
    return sum(int(np.sum(marks < 0)) for marks in examined.marks(top).values())
