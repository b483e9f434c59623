"""Finds the sectors of the plain levels that hold filler. This needs no exact rule, so it suits any writer's files."""

import copy
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.sectors import SECTOR, Readable, read_sectors
from ..core.text import runs
from ..imagepac.header import attributes_copy
from ..imagepac.layout import PLAIN_SECTORS
from .filler import constant_sectors, is_noise, is_pattern_or_text, is_redundant, repeats, whole_sectors
from .filters import over_rows
from .plain_levels import CHUNK, INDEXES, PlainLevels, by_chunk, by_plane, chunk_sums

#: Codes by which filler must lie outside all that the other levels have nearby. A picture that only looks like
#: filler lies inside, whatever the filter; `tools/damage_table.py` prints the most that a sound file reaches.
_LEAST_EXCESS = 8
#: A thin flat band hardly shows in the small levels, so it needs more. Zeros in a black picture still reach 36.
_LEAST_EXCESS_OF_A_BAND = 32
_NEARBY = 4  # rows to each side: as far as the filter reaches
_FEWEST_CHUNKS = 16  # a quarter of a sector must be seen from the reference level


def mark_filler(levels: PlainLevels, source: Readable) -> None:
    """Marks a sector as lost if it looks like filler, and no other level has such a picture in that place."""
    suspects = filler_suspects(levels)
    proven, unproven = [], []
    for index, sectors in enumerate(PLAIN_SECTORS.values()):
        content = whole_sectors(levels.samples[index])
        # No picture has these, since a sector's luma and chroma lie in other places than the next one's.
        certain = is_redundant(content) | (repeats(content) & ~is_pattern_or_text(levels.samples[index]))
        certain[0] |= suspects[index][0] and content[0].tobytes() == read_sectors(source, sectors.start - 1)
        if suspects[index].any():
            excess = filler_excess(levels, index, suspects)
            certain |= suspects[index] & np.isfinite(excess) & (excess > excess_limits(levels.samples[index]))
            is_alone = np.isinf(filler_excess(levels, index, [np.zeros_like(each) for each in suspects]))
            certain |= suspects[index] & is_alone & ~_continues_beyond_sector(levels.samples[index])
            doubtful = suspects[index] & ~is_alone & (filler_excess(levels, index, suspects, strict=True) > 1)
            unproven += [(index, sector) for sector in np.flatnonzero(doubtful).tolist()]
        proven += [(index, sector) for sector in np.flatnonzero(certain).tolist()]
    # Where the other levels look like filler too, only the rest of the file tells filler from a flat picture.
    has_filler = not all(levels.lost[index][sector * SECTOR] for index, sector in proven)
    markers = (read_sectors(source, sectors.start - 1) for sectors in PLAIN_SECTORS.values())
    has_filler |= levels.has_copies and any(marker and not attributes_copy(marker) for marker in markers)
    for index, sector in proven + (unproven if has_filler else []):
        levels.lose(index, sector)


def filler_suspects(levels: PlainLevels) -> list[Array]:
    """For each level, the sectors that look like filler. If over a tenth of a level is noise, that is the picture."""
    noise = [is_noise(samples) for samples in levels.samples]
    return [is_pattern_or_text(level) | (n & (n.mean() < 0.1)) for level, n in zip(levels.samples, noise, strict=True)]


def excess_limits(samples: Array) -> Array:
    return np.where(_continues_beyond_sector(samples), _LEAST_EXCESS_OF_A_BAND, _LEAST_EXCESS)


def _continues_beyond_sector(samples: Array) -> Array:
    """The constant sectors whose byte goes on beyond their border, as a picture's does and filler's does not."""
    found = np.zeros(samples.size // SECTOR, bool)
    found[constant_sectors(samples)] = True
    for run in runs(np.flatnonzero(found).tolist()):
        start, stop = run.start * SECTOR, run.stop * SECTOR
        sides = (samples[max(0, start - 8) : start + 1], samples[stop - 1 : stop + 8])
        found[run] = any(len(side) > 1 and not np.ptp(side) for side in sides)
    return found


def filler_excess(levels: PlainLevels, index: int, suspects: list[Array], *, strict: bool = False) -> Array:
    """For each sector, the mean distance of its chunks from what the nearer of the other levels has around them.

    It is infinite where neither can tell, being lost or suspect itself. If `strict`, a suspect nearby does not vouch.
    """
    wary = copy.copy(levels)
    wary.doubted = [sectors.repeat(SECTOR) for sectors in suspects]
    sums, distances = chunk_sums(levels.samples[index]), []
    for expected, invalid in (wary.predict(other, index) for other in INDEXES if other != index):
        least, most = (
            chunk_sums(by_plane(partial(over_rows, bound, reach=_NEARBY), np.where(invalid & strict, none, expected)))
            for bound, none in ((np.minimum, np.uint8(255)), (np.maximum, np.uint8(0)))
        )
        seen = ~by_chunk(invalid).any(axis=2)
        total, count = (np.abs(sums - np.clip(sums, least, most)) * seen).sum(axis=1), seen.sum(axis=1)
        distances.append(np.where(count >= _FEWEST_CHUNKS, total / CHUNK / np.maximum(count, 1), np.inf))
    return np.asarray(np.min(distances, axis=0))
