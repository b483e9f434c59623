"""The checks of Base/16, Base/4 and Base, and the findings that they give."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import Finding, FindingKind
from ..core.levels import PLAIN_LEVELS, PLANE_NAMES, Level
from ..core.sectors import SECTOR
from ..core.text import runs
from ..imagepac.layout import PLAIN_SECTORS
from ..imagepac.pyramid import reduced
from ..imagepac.stored import Stored
from .filler import CUT_SHORT, Cause, cause_of, looks_like_filler, whole_sectors
from .filler_sectors import mark_filler
from .filters import Reduction
from .mismatches import mark_mismatches
from .plain_levels import PlainLevels, as_planes, read_plain_levels
from .quick_checks import exact_rule
from .reduction_rule import find_rule

MID_GREY = (79, 156, 137)


def examine_plain(stored: Stored) -> PlainLevels:
    """The plain levels, with all that is wrong in them marked.

    Filler is marked first, since each loss that is known keeps its neighbours from blame.
    """
    levels = read_plain_levels(stored)
    if not levels.causes and (rule := exact_rule(stored, PLAIN_LEVELS)):
        levels.rule, levels.is_exact = Reduction.KODAK if rule is reduced else Reduction.EARLIER, True
        return levels
    mark_filler(levels, stored.source)
    find_rule(levels)
    if levels.is_exact:
        mark_mismatches(levels)
    return levels


def plain_findings(levels: PlainLevels) -> Iterator[Finding]:
    for index, (level, sectors) in enumerate(PLAIN_SECTORS.items()):
        causes = {number: cause for number, cause in levels.causes.items() if number in sectors}
        yield from _lost_sectors(level, causes, sectors.start)
        changed = levels.unsound(index).reshape(-1, SECTOR)
        changed[[number - sectors.start for number in causes]] = False
        for run in runs(np.flatnonzero(changed.any(axis=1)).tolist()):
            mask = np.zeros_like(changed)
            mask[run] = changed[run]
            yield _changed(level, as_planes(mask.ravel()), tuple(sectors[run.start : run.stop]))


def _lost_sectors(level: Level, causes: dict[int, Cause], first: int) -> Iterator[Finding]:
    for cause, numbers in itertools.groupby(sorted(causes), causes.__getitem__):
        for run in runs(numbers):
            start, stop = ((number - first) * SECTOR for number in (run.start, run.stop))
            row_pair = 3 * level.size[0]
            rows = range(start // row_pair * 2, -(-stop // row_pair) * 2)
            yield Finding(*cause, level, rows=tuple(rows), sectors=tuple(run))


def _changed(level: Level, masks: Planes, sectors: tuple[int, ...]) -> Finding:
    """The finding for changed samples. With several planes hit, its rows are those of luma."""
    hit = {name: np.asarray(mask.any(axis=1)) for name, mask in zip(PLANE_NAMES, masks, strict=True) if mask.any()}
    plane = next(iter(hit)) if len(hit) == 1 else None
    rows = hit[plane] if plane else np.any([rows.repeat(level.size[1] // len(rows)) for rows in hit.values()], axis=0)
    message = "samples have changed, as the other levels show"
    return Finding(FindingKind.CHANGED, message, level, plane, tuple(np.flatnonzero(rows).tolist()), sectors)


def salvage_thumbnail(data: bytes) -> tuple[Planes, list[Finding]]:
    """A Base/16 picture on its own, with nothing to check it against or to fill it from."""
    count = len(PLAIN_SECTORS[Level.BASE_16])
    filler = looks_like_filler(data)
    is_flat = len(filler) == count and filler.all() and any(data)
    causes = {n: cause_of(whole_sectors(data)[n]) for n in np.flatnonzero(filler & (not is_flat)).tolist()}
    lost: Array = np.isin(np.arange(count), list(causes)).repeat(SECTOR)
    lost[len(data) :] = True
    causes |= dict.fromkeys(range(len(data) // SECTOR, count), CUT_SHORT)
    planes = as_planes(np.frombuffer(data.ljust(count * SECTOR, b"\0"), np.uint8))
    for plane, mask, grey in zip(planes, as_planes(lost), MID_GREY, strict=True):
        plane[mask] = grey
    return planes, list(_lost_sectors(Level.BASE_16, causes, 0))
