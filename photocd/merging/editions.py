"""Editions: copies of one picture that a lossless rewrite has given another turn, fewer levels or other tables.

Their sectors cannot be compared as they are. But they have the same samples and residuals, so one edition can be
put into the form of another, and then mend it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.findings import CodeTableError
from ..core.levels import Level
from ..core.sectors import SECTOR
from ..imagepac.coded_level import CodedLevel, build_coded_level
from ..imagepac.layout import BASE_END, PLAIN_SECTORS
from ..imagepac.structure import parse_structure
from .choosing import Trust, Version, as_sectors
from .copies import Copy
from .matching import CopySummary, known_bands

_INFORMATION_SECTOR = 1


def join_editions(
    groups: list[list[int]], summaries: Sequence[CopySummary], load: Callable[[int], Copy]
) -> list[list[int]]:
    """Joins those groups of copies that are editions of one picture."""
    joined: list[list[int]] = []
    # Groups are compared only if they share a sound sector of the plain levels.
    by_checksum: dict[tuple[int, int], list[int]] = {}
    for group in groups:
        best = max(group, key=lambda index: summaries[index].sound.sum())
        keys = _sampled_checksums(summaries[best])
        for other in sorted({other for key in keys for other in by_checksum.get(key, ())}):
            if _same_plain_levels(summaries[best], summaries[other]) and _are_editions(load(other), load(best)):
                next(each for each in joined if other in each).extend(group)
                break
        else:
            joined.append(list(group))
            for key in keys:
                by_checksum.setdefault(key, []).append(best)
    return [sorted(group) for group in joined]


def _sampled_checksums(summary: CopySummary) -> list[tuple[int, int]]:
    """The number and checksum of one sector in every sixteen of the plain levels, as far as those are sound."""
    return [(number, int(summary.checksums[number])) for number in range(8, BASE_END, 16) if summary.sound[number]]


def _same_plain_levels(first: CopySummary, second: CopySummary) -> bool:
    both = first.sound[:BASE_END] & second.sound[:BASE_END]
    agree = np.array_equal(first.checksums[:BASE_END][both], second.checksums[:BASE_END][both])
    return agree and bool(known_bands(both, first.stream_rows[:0]).all())


def _are_editions(first: Copy, second: Copy) -> bool:
    """For copies with the same plain levels: whether every row that is whole in both has the same residuals."""
    for level in set(first.attributes.levels[3:]) & set(second.attributes.levels[3:]):
        ours, theirs = _coded_level(first, level), _coded_level(second, level)
        whole = (ours.rows.starts >= 0) & (theirs.rows.starts >= 0)
        for plane, (a, b) in enumerate(zip(ours.residuals(), theirs.residuals(), strict=True)):
            if (a != b).any(axis=1)[whole[ours.stream.order.slots_of(plane)]].any():
                return False
        if not whole.any() and not _is_coded_alike(first, second, level) and _has_sound_sectors(first, second, level):
            return False  # both have the level, and nothing shows that it is the same
    return True


def _coded_level(copy: Copy, level: Level) -> CodedLevel:
    return parse_structure(copy.version.sectors.tobytes(), copy.attributes).coded[level]


def _level_sectors(copy: Copy, level: Level) -> Version:
    """A coded level's sectors, without the copy of the attributes that opens it."""
    layout = copy.attributes.layout(level)
    sectors, trust = copy.version.padded(layout.stream.stop)
    return Version(sectors[layout.opener + 1 :], trust[layout.opener + 1 :])


def _has_sound_sectors(first: Copy, second: Copy, level: Level) -> bool:
    return all((_level_sectors(copy, level).trust >= Trust.SOUND).any() for copy in (first, second))


def _is_coded_alike(first: Copy, second: Copy, level: Level) -> bool:
    """Whether the level has the same length in both, and the same tables or the same bytes in most sectors."""
    ours, theirs = _level_sectors(first, level), _level_sectors(second, level)
    if len(ours.trust) != len(theirs.trust):
        return False
    differs = (ours.sectors != theirs.sectors).any(axis=1)
    present = np.minimum(ours.trust, theirs.trust) >= Trust.DOUBTED
    layout = first.attributes.layout(level)
    first_table = layout.tables.start - layout.redundant_pointers.start
    has_same_tables = present[first_table] and not differs[first_table]
    return bool(has_same_tables or 2 * np.count_nonzero(differs & present) <= np.count_nonzero(present))


def in_form_of(lead: Copy, copy: Copy) -> Copy:
    """What a copy can give to the edition of `lead`, with each sector in that edition's place."""
    levels = [level for level in lead.attributes.levels[3:] if level in copy.attributes.levels]
    if copy.attributes == lead.attributes and all(_is_coded_alike(lead, copy, level) for level in levels):
        return copy
    count = lead.attributes.size // SECTOR
    sectors, trust = np.zeros((count, SECTOR), np.uint8), np.full(count, Trust.ABSENT, np.uint8)
    own = copy.version.padded(BASE_END)
    for numbers in (*PLAIN_SECTORS.values(), [_INFORMATION_SECTOR]):
        sectors[numbers], trust[numbers] = own.sectors[numbers], own.trust[numbers]
    # Its picture information may have been edited, so it only stands in for the lead's if that is lost.
    trust[_INFORMATION_SECTOR] = min(trust[_INFORMATION_SECTOR], Trust.BLAMED)
    for level in levels:
        given = _level_sectors(copy, level) if _is_coded_alike(lead, copy, level) else _recoded(lead, copy, level)
        if given:
            layout = lead.attributes.layout(level)
            span = slice(layout.opener + 1, layout.stream.stop)
            sectors[span], trust[span] = given
    return copy._replace(attributes=lead.attributes, version=Version(sectors, trust), tail=b"")


def _recoded(lead: Copy, copy: Copy, level: Level) -> Version | None:
    """A level that is sound in the copy, coded with the lead's tables. None if that does not give the lead's level."""
    if not (_level_sectors(copy, level).trust >= Trust.SOUND).all():
        return None
    theirs = _coded_level(lead, level)
    try:
        coded = build_coded_level(level, theirs.tables, _coded_level(copy, level).residuals())
    except (CodeTableError, ValueError):  # a table is broken, or lacks a code for some residual
        return None
    data: Array = as_sectors(
        coded.redundant_pointers + coded.plain_pointers + theirs.table_sectors + coded.stream_sectors
    )
    if len(data) != len(_level_sectors(lead, level).trust):
        return None
    return Version(data, np.full(len(data), Trust.SOUND, np.uint8))


def distinct_editions(copies: Sequence[Copy]) -> list[Copy]:
    """The first copy of each edition among those with the most levels."""
    top = max(copy.attributes.top for copy in copies)
    firsts = {copy.attributes: copy for copy in reversed(copies) if copy.attributes.top is top}
    return [copy for copy in copies if firsts.get(copy.attributes) is copy]
