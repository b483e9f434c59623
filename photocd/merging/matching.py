"""Sorts copies into pictures by what they hold. Names prove nothing: every disc has an IMG0001.

Two copies are one picture only if every band of it is known in both. Otherwise they might share just a background.
"""

import functools
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.levels import Level
from ..damage.examination import Examination
from ..damage.plain_levels import CHUNK, PAIRS, by_chunk, read_plain_levels
from ..damage.reduction_rule import find_rule
from ..imagepac.layout import PLAIN_SECTORS, Attributes
from .choosing import Choice, Trust, Version
from .copies import BANDS, Copy, stored_in
from .misfit import total_misfit

#: What damage can change in sectors that pass every check.
_MOST_UNNOTICED_BYTES = 16
_MOST_UNNOTICED_SECTORS = 64
_FEWEST_CHECKS = 256
_SOUND_MISFIT = 0.5  # squared codes; Kodak's files have about 0.2
_SMALLEST = PLAIN_SECTORS[Level.BASE_16]


class CopySummary(NamedTuple):
    """What is kept of a copy for matching: a checksum of each sector, and which sectors of its levels are sound.

    `present` also has the sectors with some wrong bytes. `stream_rows` is as in a Copy.
    """

    attributes: Attributes
    checksums: Array
    sound: Array
    present: Array
    stream_rows: Array


def summarise(copy: Copy) -> CopySummary:
    sectors, trust = copy.version.padded(copy.attributes.sectors(copy.attributes.top).stop)
    sound = np.zeros(len(trust), bool)
    for level in copy.attributes.levels:
        sound[copy.attributes.sectors(level)] = trust[copy.attributes.sectors(level)] >= Trust.SOUND
    checksums = np.array([zlib.crc32(sector.data) for sector in sectors], np.uint32)
    return CopySummary(copy.attributes, checksums, sound, trust >= Trust.DOUBTED, copy.stream_rows)


def known_bands(sectors: Array, stream_rows: Array) -> Array:
    """The bands of which these sectors hold a third at some plain level, or that have rows in a stream."""
    levels = [sectors[at].repeat(BANDS).reshape(BANDS, -1).mean(axis=1) > 1 / 3 for at in PLAIN_SECTORS.values()]
    return np.asarray(np.any([*levels, *stream_rows], axis=0))


def group_copies(summaries: Sequence[CopySummary], load: Callable[[int], Copy]) -> list[list[int]]:
    """Copies belong together if some of them show the same picture, and no two of them contradict each other."""
    load = functools.lru_cache(4)(load)
    group_of: dict[int, list[int]] = {}
    # A copy with a sound Base/16 is compared only with those that share a third of that, and with those that lack it.
    by_part: dict[object, list[int]] = {}
    for index, summary in enumerate(summaries):
        everyone, lacking = (summary.attributes, "all"), (summary.attributes, "lacking")
        parts = [(summary.attributes, part.tobytes()) for part in np.split(summary.checksums[_SMALLEST], 3)]
        is_whole = summary.sound[_SMALLEST].all()
        others = {other for key in ([*parts, lacking] if is_whole else [everyone]) for other in by_part.get(key, ())}
        joined = [index]
        for first in sorted({group_of[other][0] for other in others}):
            pairs = [(a, b) for a in group_of[first] for b in joined]
            if not any(_contradict(summaries, load, *pair) for pair in pairs) and any(
                _match(summaries, load, *pair) for pair in pairs
            ):
                joined = sorted(group_of[first] + joined)
        group_of |= dict.fromkeys(joined, joined)
        for key in [*parts, everyone] if is_whole else [lacking, everyone]:
            by_part.setdefault(key, []).append(index)
    return sorted({group[0]: group for group in group_of.values()}.values())


def _contradict(summaries: Sequence[CopySummary], load: Callable[[int], Copy], a: int, b: int) -> bool:
    first, second = summaries[a], summaries[b]
    differing = np.flatnonzero(first.sound & second.sound & (first.checksums != second.checksums))
    if not 0 < len(differing) <= _MOST_UNNOTICED_SECTORS:
        return bool(len(differing))
    # An edit goes through to Base/4, where damage would have been noticed.
    base, middle = PLAIN_SECTORS[Level.BASE], PLAIN_SECTORS[Level.BASE_4]
    below = [middle.start + (number - base.start) // 4 for number in differing.tolist() if number in base]
    if any(abs(number - other) <= 1 for number in differing.tolist() if number in middle for other in below):
        return True
    changes = (load(a).version.sectors[differing] != load(b).version.sectors[differing]).sum(axis=1)
    return bool(changes.max() > _MOST_UNNOTICED_BYTES)


def _match(summaries: Sequence[CopySummary], load: Callable[[int], Copy], a: int, b: int) -> bool:
    """Whether every band ties together two copies that do not contradict each other."""
    first, second = summaries[a], summaries[b]
    streams = first.stream_rows & second.stream_rows
    if known_bands(first.sound & second.sound, streams).all():
        return True
    if known_bands(first.present & second.present, streams).all() and _differ_in_specks(load(a), load(b)):
        return True
    is_known = all(known_bands(each.sound, each.stream_rows).all() for each in (first, second))
    return is_known and _levels_fit(load(a), load(b))


def _differ_in_specks(first: Copy, second: Copy) -> bool:
    """Whether the plain levels differ only in scattered bytes. A figure would change most of some chunk."""
    at = [number for sectors in PLAIN_SECTORS.values() for number in sectors]
    (ours, our_trust), (theirs, their_trust) = (copy.version.padded(at[-1] + 1) for copy in (first, second))
    both = np.array(at)[np.minimum(our_trust, their_trust)[at] >= Trust.DOUBTED]
    return bool((by_chunk(ours[both] != theirs[both]).sum(axis=2) < CHUNK * 3 // 4).all())


def _levels_fit(first: Copy, second: Copy) -> bool:
    """Whether the levels agree in the places that neither copy could check alone."""
    attributes = first.attributes
    count = attributes.sectors(attributes.top).stop
    versions = [Choice([first.version, second.version], count).merged, first.version.padded(count)]
    versions.append(second.version.padded(count))
    (differences, together), (_, ours), (_, theirs) = (_level_differences(version, attributes) for version in versions)
    if np.count_nonzero(new := together & ~ours & ~theirs) >= _FEWEST_CHECKS:
        return bool(np.count_nonzero(differences[new]) <= _MOST_UNNOTICED_BYTES)
    (total, count), *apart = (total_misfit(Examination(stored_in(v, attributes)), attributes.top) for v in versions)
    gained = count - sum(compared for _, compared in apart)
    return gained >= _FEWEST_CHECKS and total - sum(misfit for misfit, _ in apart) < _SOUND_MISFIT * gained


def _level_differences(version: Version, attributes: Attributes) -> tuple[Array, Array]:
    """The differences between the plain levels, and a mask of those that rest only on sound samples."""
    levels = read_plain_levels(stored_in(version, attributes))
    find_rule(levels)
    differences, valid = zip(*(levels.compare(*pair) for pair in PAIRS), strict=True)
    return np.concatenate(differences), np.concatenate(valid)
