"""Finds the sectors of the plain levels that hold filler. This needs no exact rule, so it suits any writer's files."""

import copy

import numpy as np

from ..container.header import attributes_copy
from ..container.layout import PLAIN_SECTORS
from ..container.sectors import SECTOR, Readable, read_sectors
from ..core.arrays import Array
from .filler import is_noise, is_pattern_or_text, is_redundant, repeats, whole_sectors
from .filters import over_rows
from .plain_levels import CHUNK, INDEXES, PlainLevels, by_chunk, by_plane, chunk_sums

#: Codes by which filler must lie outside all that the other levels have nearby. A picture that only looks like
#: filler lies inside, whatever the filter; `tools/damage_table.py` prints the most that a sound file reaches.
LEAST_EXCESS = 8
_NEARBY = 4  # rows to each side: as far as the filter reaches
_FEWEST_CHUNKS = 16  # a quarter of a sector must be seen from the reference level


def mark_filler(levels: PlainLevels, source: Readable) -> None:
    """A sector is lost if it looks like filler, and no other level has a picture like that in its place."""
    suspects = filler_suspects(levels)
    proven, unproven = [], []
    for index, sectors in enumerate(PLAIN_SECTORS.values()):
        content = whole_sectors(levels.samples[index])
        # No picture has these, since a sector's luma and chroma lie in other places than the next one's.
        certain = is_redundant(content) | (repeats(content) & ~is_pattern_or_text(levels.samples[index]))
        certain[0] |= suspects[index][0] and content[0].tobytes() == read_sectors(source, sectors.start - 1)
        if suspects[index].any():
            excess = filler_excess(levels, index, suspects)
            certain |= suspects[index] & np.isfinite(excess) & (excess > LEAST_EXCESS)
            certain |= suspects[index] & np.isinf(_excess(levels, index))  # all that could vouch for it is lost
            unproven += [(index, sector) for sector in np.flatnonzero(suspects[index] & (excess > 1)).tolist()]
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


def filler_excess(levels: PlainLevels, index: int, suspects: list[Array]) -> Array:
    """As `_excess`, with no suspect vouching for another."""
    wary = copy.copy(levels)
    wary.doubted = [sectors.repeat(SECTOR) for sectors in suspects]
    return _excess(wary, index)


def _excess(levels: PlainLevels, index: int) -> Array:
    """For each sector, the mean distance of its chunks from what the nearer of the other levels has around them.

    It is infinite where neither can tell.
    """
    sums, distances = chunk_sums(levels.samples[index]), []
    for expected, invalid in (levels.predict(other, index) for other in INDEXES if other != index):
        least = chunk_sums(
            by_plane(lambda plane: over_rows(np.minimum, plane, _NEARBY), np.where(invalid, 255, expected))
        )
        most = chunk_sums(by_plane(lambda plane: over_rows(np.maximum, plane, _NEARBY), expected * ~invalid))
        seen = ~by_chunk(invalid).any(axis=2)
        total, count = (np.abs(sums - np.clip(sums, least, most)) * seen).sum(axis=1), seen.sum(axis=1)
        distances.append(np.where(count >= _FEWEST_CHUNKS, total / CHUNK / np.maximum(count, 1), np.inf))
    return np.asarray(np.min(distances, axis=0))
