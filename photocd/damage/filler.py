"""What rippers and drives leave in place of a sector, and the words for each cause of loss."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.findings import FindingKind
from ..core.sectors import SECTOR, Fault, Readable
from ..core.text import runs
from ..imagepac.sectors import LEAD_IN, parse_redundant

_IS_TEXT = np.isin(np.arange(256), [0, 9, 10, 13, *range(32, 127)])
_LONGEST_PERIOD = 80
#: Codes from one byte to the next, on average.
_ROUGHNESS_OF_TEXT, _ROUGHNESS_OF_NOISE = 10, 50


class Cause(NamedTuple):
    """The kind and message of a finding."""

    kind: FindingKind
    message: str


BLANK = Cause(FindingKind.BLANK, "lost to blank sectors")
FOREIGN = Cause(FindingKind.FOREIGN, "lost to sectors that hold something else")
CUT_SHORT = Cause(FindingKind.TRUNCATED, "the file is cut short")
UNCORRECTABLE = Cause(FindingKind.CHECK_CODE, "lost to sectors that fail their check code and cannot be corrected")
DROPPED = Cause(FindingKind.MISSING, "lost to sectors that are missing from the file; the rest is back in place")
_BY_FAULT = {Fault.UNCORRECTABLE: UNCORRECTABLE, Fault.DROPPED: DROPPED}


def known_losses(source: Readable, sectors: range) -> dict[int, Cause]:
    """Those of the sectors that the source itself gives up for lost, once they have been read."""
    faults = list(source.faults.items())
    return {number: _BY_FAULT[fault] for number, fault in faults if number in sectors and fault in _BY_FAULT}


def cause_of(sector: Array) -> Cause:
    """The cause of loss for a sector that is known to be wrong."""
    return FOREIGN if sector.any() else BLANK


def whole_sectors(data: bytes | Array) -> Array:
    return np.frombuffer(data, np.uint8, len(data) // SECTOR * SECTOR).reshape(-1, SECTOR)


def constant_sectors(data: bytes | Array) -> list[int]:
    """The sectors that hold one byte throughout."""
    sectors = whole_sectors(data)
    words = sectors.view(np.uint64)
    suspects = np.flatnonzero(words[:, 0] == words[:, -1]).tolist()
    return [number for number in suspects if (sector := sectors[number].tobytes()) == sector[:1] * SECTOR]


def isolated_constants(data: bytes) -> list[range]:
    """Runs of constant sectors whose byte starts and stops with the sectors.

    Any byte makes valid codes, and a row of them can even come out at the right length. But true codes pay no
    heed to sector borders.
    """
    found = []
    for run in runs(constant_sectors(data)):
        start, stop = run.start * SECTOR, run.stop * SECTOR
        before, after = data[max(0, start - 8) : start], data[stop : stop + 8]
        if before.strip(data[start : start + 1]) and after.strip(data[stop - 1 : stop]):
            found.append(run)
    return found


def is_redundant(sectors: Array) -> Array:
    """Which sectors are attribute copies or redundant pointers."""
    found = np.asarray((sectors[:, : len(LEAD_IN)] == LEAD_IN[0]).all(axis=1))
    found[found] = [parse_redundant(sector.tobytes()) is not None for sector in sectors[found]]
    return found


def is_noise(data: bytes | Array) -> Array:
    """Which sectors are random bytes from end to end."""
    return np.asarray(_roughness(whole_sectors(data).reshape(-1, 8, SECTOR // 8)).min(axis=1) > _ROUGHNESS_OF_NOISE)


def is_pattern_or_text(data: bytes | Array) -> Array:
    sectors = whole_sectors(data)
    start, end = sectors[:, :_LONGEST_PERIOD], sectors[:, -_LONGEST_PERIOD:]
    found = np.asarray((start.min(axis=1) == end.min(axis=1)) & (start.max(axis=1) == end.max(axis=1)))
    found[found] = [_is_pattern(sector.tobytes()) for sector in sectors[found]]
    for number in np.flatnonzero(~found & (sectors.max(axis=1) < 127)).tolist():
        # A green picture has the bytes of text too, but some part of it is smooth.
        eighths = sectors[number].reshape(8, -1)
        is_padding = np.isin(eighths, (0, ord(" "))).mean(axis=1) > 0.5
        found[number] = _IS_TEXT[eighths].all() and (is_padding | (_roughness(eighths) > _ROUGHNESS_OF_TEXT)).all()
    return found


def _is_pattern(sector: bytes) -> bool:
    period = sector.find(sector[:_LONGEST_PERIOD], 1, 2 * _LONGEST_PERIOD)
    return period > 0 and sector[period:] == sector[:-period]


def _roughness(stretches: Array) -> Array:
    return np.asarray(np.abs(np.diff(stretches.astype(np.int16))).mean(axis=-1))


def repeats(sectors: Array) -> Array:
    """Which sectors are the one before again."""
    words, found = sectors.view(np.uint64), np.zeros(len(sectors), bool)
    found[1:] = (words[1:] == words[:-1]).all(axis=1)
    return found


def looks_like_filler(data: bytes | Array) -> Array:
    """For each sector: it is a pattern, text, the one before it again, or a redundant sector out of its place."""
    return np.asarray(is_pattern_or_text(data) | repeats(whole_sectors(data)) | is_redundant(whole_sectors(data)))
