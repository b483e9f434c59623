"""Merges the copies of one Image Pac."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.findings import Finding, FindingKind
from ..core.levels import Level
from ..core.sectors import SECTOR, is_blank
from ..core.text import runs
from ..damage.examination import Examination
from ..damage.plain_levels import MIDDLE, SMALL, read_plain_levels
from ..damage.reduction_rule import find_rule
from ..damage.stream_scan import StreamScan
from ..imagepac.header import attributes_copy
from ..imagepac.layout import BASE_END, INFORMATION_SIZE, PLAIN_SECTORS, Attributes
from ..imagepac.sectors import parse_intact
from ..imagepac.stored import Stored
from .choosing import Choice, Trust, Version
from .copies import Assembled, Copy, stored_in
from .misfit import total_misfit
from .rebuilding import rebuilt

_CLEAR_MISFIT = 4  # squared codes; with less between two variants, grain could have decided
_MOST_CLOSE_TRIALS = 16  # sectors, since each takes a decoding of the whole picture


def merge_image_pac(copies: Sequence[Copy]) -> tuple[bytes, list[Finding]]:
    """The file, and the sectors in which the copies differ with nothing to say which is right."""
    attributes = copies[0].attributes
    has_sound_copy = not all(copy.findings for copy in copies)
    versions = [_outranked(copy) if has_sound_copy else copy.version for copy in copies]
    choice = Choice(versions, attributes.size // SECTOR)
    if choice.open:
        _settle(choice, attributes)
    data = rebuilt(choice.merged.sectors, attributes)
    message = "the copies differ, and nothing shows which is right; the likeliest is kept"
    disputed = [number for number in choice.open if choice.merged.trust[number] > Trust.BLAMED]
    disputed = [n for n in disputed if data[n * SECTOR : (n + 1) * SECTOR] == choice.merged.sectors[n].tobytes()]
    findings = [Finding(FindingKind.DISPUTED, message, sectors=tuple(run)) for run in runs(disputed)]
    return data + _tail(copies, data), findings


def _outranked(copy: Copy) -> Version:
    """The copy's version, beside a sound copy.

    Where some bytes are proven wrong, more may be that no check shows. There a copy yields to a sound one.
    """
    specks = [finding for finding in copy.findings if finding.kind in (FindingKind.CHANGED, FindingKind.BROKEN)]
    trust = copy.version.trust.copy()
    parts = [PLAIN_SECTORS[finding.level] for finding in specks if finding.level in PLAIN_SECTORS]
    for part in [range(len(trust))] if sum(len(f.sectors) for f in specks) > _MOST_CLOSE_TRIALS else parts:
        trust[part.start : part.stop] = np.minimum(trust[part.start : part.stop], Trust.BLAMED)
    return copy.version._replace(trust=trust)


def _settle(choice: Choice, attributes: Attributes) -> None:
    """Settles the open sectors by the checks that are exact, and then by how closely the upper levels fit."""
    known = read_plain_levels(stored_in(choice.merged, attributes))
    find_rule(known)

    def mismatches(sectors: Array, _: range) -> float:
        known.samples = [sectors[at.start : at.stop].ravel() for at in PLAIN_SECTORS.values()]
        return sum(int(np.count_nonzero(known.compare(index + 1, index)[0])) for index in (SMALL, MIDDLE))

    def misfit(sectors: Array, _: range) -> float:
        return total_misfit(Examination(Stored(Assembled(sectors), attributes)), attributes.top)[0]

    if known.is_exact:
        choice.settle(range(PLAIN_SECTORS[Level.BASE_16].start, BASE_END), mismatches)
    meaningful = list(PLAIN_SECTORS.values())
    for level in attributes.levels[3:]:
        layout = attributes.layout(level)

        def lost_rows(sectors: Array, _: range, level: Level = level) -> float:
            return int(np.count_nonzero(StreamScan.of(Stored(Assembled(sectors), attributes), level).starts < 0))

        choice.settle(range(layout.tables.start, layout.stream.stop), lost_rows)
        meaningful.append(range(layout.tables.start, layout.stream.stop))
        _settle_padding(choice, StreamScan.of(Stored(Assembled(choice.merged.sectors), attributes), level))
    choice.settle_padding(1, INFORMATION_SIZE)
    for number in [n for n in choice.open if n != 1 and not any(n in part for part in meaningful)]:
        choice.settle_spare(number)
    if attributes.top > Level.BASE and len(choice.open) <= _MOST_CLOSE_TRIALS:
        choice.settle(range(PLAIN_SECTORS[Level.BASE].start, attributes.size // SECTOR), misfit, _CLEAR_MISFIT)


def _settle_padding(choice: Choice, scan: StreamScan) -> None:
    for part, used in zip((scan.layout.tables, scan.layout.stream), scan.used_bytes(), strict=True):
        for index, number in enumerate(part):
            if used is not None and used < (index + 1) * SECTOR:
                choice.settle_padding(number, max(0, used - index * SECTOR))


def _tail(copies: Sequence[Copy], data: bytes) -> bytes:
    """The bytes that are to follow the last level.

    A file that stops at Base may have one more marker. Some writers leave that blank, or pad their files.
    """
    tails = [copy.tail for copy in copies]
    if copies[0].attributes.top is Level.BASE and attributes_copy(data[:SECTOR]) and any(tails):
        return next((tail for tail in tails if parse_intact(tail) and attributes_copy(tail)), data[:SECTOR])
    return max((tail for tail in tails if is_blank(tail) or attributes_copy(tail)), key=len, default=b"")
