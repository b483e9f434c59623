"""Finds the sectors of the plain levels that plainly belong to something else."""

import numpy as np

from ..container.header import attributes_copy
from ..container.layout import PLAIN_SECTORS
from ..container.sectors import SECTOR, Readable, read_sectors
from ..core.arrays import Array
from ..core.levels import PLAIN_LEVELS
from .agreement import CHUNK, INDEXES, SMALL, PlainLevels, Testimony, chunk_sums, disputed_share, in_chunk
from .filler import cause_of, is_noise, is_redundant, looks_like_filler, whole_sectors

#: The share of a sector's chunks that makes a disagreement sector-shaped. Luma alone is at most 3/4 of a sector.
DENSE = 0.8
_GROSS = 8  # codes, between the means of chunks
_MOST_ROUNDS = 4
_FEWEST_CHECKS = 128
_FEWEST_CHUNKS = 16  # of a sector's 64, that a witness must see


def blame_filler(levels: PlainLevels, source: Readable) -> None:
    """Filler is lost unless another level vouches for it. This needs no exact rule, so it suits any writer's files."""
    fillers = [looks_like_filler(samples) | _stray_noise(samples) for samples in levels.samples]
    proven, unproven = [], []
    for index, sectors in enumerate(PLAIN_SECTORS.values()):
        if not fillers[index].any():
            continue
        content = whole_sectors(levels.samples[index])
        others = [other for other in INDEXES if other != index]
        errors = _errors(levels, index, [levels.testimony(o, index, fillers[o].repeat(SECTOR)) for o in others])
        alone = np.isinf(_errors(levels, index, [levels.testimony(other, index) for other in others]))
        gross = (np.isfinite(errors) & (errors > _GROSS)) | alone | is_redundant(content)
        gross[0] |= content[0].tobytes() == read_sectors(source, sectors.start - 1)  # it runs over the marker
        proven += [(index, sector) for sector in np.flatnonzero(fillers[index] & gross).tolist()]
        unproven += [(index, sector) for sector in np.flatnonzero(fillers[index] & (errors > 1)).tolist()]
    # Where the witnesses are filler too, or near, only the rest of the file tells filler from a flat picture.
    is_hurt = not all(levels.lost[index][sector * SECTOR] for index, sector in proven)
    markers = (read_sectors(source, sectors.start - 1) for sectors in PLAIN_SECTORS.values())
    is_hurt |= levels.has_copies and any(marker and not attributes_copy(marker) for marker in markers)
    for index, sector in proven + (unproven if is_hurt else []):
        _lose(levels, index, sector)


def _stray_noise(samples: Array) -> Array:
    """If much of the level is noise, that is the picture."""
    noise = is_noise(samples)
    return noise if noise.mean() < 0.1 else np.zeros_like(noise)


def blame_gross(levels: PlainLevels, tolerance: int) -> None:
    """Sectors that every witness disputes from end to end, and by much. The worst go first, since they taint others."""
    blamed: list[tuple[int, int]] = []
    for _ in range(_MOST_ROUNDS):
        scores = [_grossness(levels, index, tolerance) for index in INDEXES]
        worst = max(score.max() for score in scores)
        if worst <= _GROSS:
            break
        for index, score in enumerate(scores):
            for sector in np.flatnonzero(score > max(_GROSS, worst / 3)).tolist():
                _lose(levels, index, sector)
                blamed.append((index, sector))
    for index, sector in blamed if tolerance == 0 else ():
        _reconsider(levels, index, sector)


def _reconsider(levels: PlainLevels, index: int, sector: int) -> None:
    """A sharp edge beside a lost sector can look as gross. It is cleared if the checks that only it affects hold."""
    lost = levels.lost[index].reshape(-1, SECTOR)
    if index == SMALL or lost[max(0, sector - 1) : sector + 2].any(axis=1).sum() != 2:
        return
    with_it = levels.testimony(index, index - 1).blind
    lost[sector] = False
    own = with_it & ~levels.testimony(index, index - 1).blind & ~levels.lost[index - 1]
    if own.sum() >= _FEWEST_CHECKS and not levels.discrepancy(index, index - 1)[own].any():
        del levels.causes[PLAIN_SECTORS[PLAIN_LEVELS[index]][sector]]
    else:
        lost[sector] = True


def _lose(levels: PlainLevels, index: int, sector: int) -> None:
    levels.lose(index, sector, cause_of(whole_sectors(levels.samples[index])[sector]))


def _errors(levels: PlainLevels, index: int, testimonies: list[Testimony]) -> Array:
    """For each sector, the mean error of its chunks by the kindest witness; infinite if there is none."""
    sums, errors = chunk_sums(levels.samples[index]), []
    for expected, blind in testimonies:
        seen = ~in_chunk(blind)
        total = (np.abs(chunk_sums(expected) - sums) * seen).sum(axis=1)
        count = seen.sum(axis=1)
        errors.append(np.where(count >= _FEWEST_CHUNKS, total / CHUNK / np.maximum(count, 1), np.inf))
    return np.asarray(np.min(errors, axis=0))


def _grossness(levels: PlainLevels, index: int, tolerance: int) -> Array:
    """The error of each sector that is still believed and is densely disputed; otherwise 0."""
    samples, others = levels.samples[index], [other for other in INDEXES if other != index]
    testimonies = [levels.testimony(other, index) for other in others]
    errors = _errors(levels, index, testimonies)
    suspect = np.isfinite(errors) & (errors > _GROSS) & ~levels.lost[index].reshape(-1, SECTOR).all(axis=1)
    for other, (expected, blind) in zip(others, testimonies, strict=True):
        if suspect.any():
            coarser = min(index, other)
            reduced = expected if other > index else levels.testimony(index, other).expected
            mismatch = np.abs(reduced.astype(np.int16) - levels.samples[coarser]) > tolerance
            is_deaf = (~in_chunk(blind)).sum(axis=1) < _FEWEST_CHUNKS
            suspect &= is_deaf | (disputed_share(samples, mismatch, blind) >= DENSE)
    return np.where(suspect, errors, 0)
