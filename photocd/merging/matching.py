"""Sorts copies into pictures by what they hold. Names prove nothing: every disc has an IMG0001."""

import functools
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..container.layout import PLAIN_SECTORS, Attributes
from ..core.arrays import Array
from ..core.levels import Level
from ..damage.agreement import MIDDLE, SMALL, PlainLevels, by_chunk
from ..damage.examination import Examination
from ..damage.relations import total_misfit
from .choosing import Choice, Trust, Version
from .copies import Copy, stored_in

#: What damage can change in sectors that pass every check.
_MOST_UNNOTICED_BYTES = 16
_MOST_UNNOTICED_SECTORS = 64
_FEWEST_CHECKS = 256


class Fingerprint(NamedTuple):
    """A checksum for each sector of samples or residuals. Those that are `telling` are sound, and not flat."""

    attributes: Attributes
    checksums: Array
    sound: Array
    telling: Array


def fingerprint(copy: Copy) -> Fingerprint:
    sectors, trust = copy.version.padded(copy.attributes.sectors(copy.attributes.top).stop)
    sound = np.zeros(len(trust), bool)
    for level in copy.attributes.levels:
        sound[copy.attributes.sectors(level)] = trust[copy.attributes.sectors(level)] >= Trust.SOUND
    textured = (np.ptp(by_chunk(sectors), axis=2) > 0).mean(axis=1) > 0.25
    checksums = np.array([zlib.crc32(sector.data) for sector in sectors], np.uint32)
    return Fingerprint(copy.attributes, checksums, sound, sound & textured)


def group_copies(prints: Sequence[Fingerprint], load: Callable[[int], Copy]) -> list[list[int]]:
    """Copies belong together if some of them show the same picture, and no two of them contradict each other."""
    load = functools.lru_cache(4)(load)
    by_attributes: dict[Attributes, list[list[int]]] = {}
    for index, mark in enumerate(prints):
        groups, joined = by_attributes.setdefault(mark.attributes, []), [index]
        for group in list(groups):
            pairs = [(a, b) for a in group for b in joined]
            if not any(_contradict(prints[a], prints[b], lambda a=a, b=b: (load(a), load(b))) for a, b in pairs) and (
                any(_overlap(prints[a], prints[b]) for a, b in pairs)
                or any(_interlock(load(a), load(b)) for a, b in pairs)
            ):
                groups.remove(group)
                joined = sorted(group + joined)
        groups.append(joined)
    return sorted(group for groups in by_attributes.values() for group in groups)


def _contradict(first: Fingerprint, second: Fingerprint, load: Callable[..., tuple[Copy, Copy]]) -> bool:
    differing = np.flatnonzero(first.sound & second.sound & (first.checksums != second.checksums))
    if not 0 < len(differing) <= _MOST_UNNOTICED_SECTORS:
        return bool(len(differing))
    # An edit goes through to Base/4, where damage would have been noticed.
    base, middle = PLAIN_SECTORS[Level.BASE], PLAIN_SECTORS[Level.BASE_4]
    below = [middle.start + (number - base.start) // 4 for number in differing.tolist() if number in base]
    if any(abs(number - other) <= 1 for number in differing.tolist() if number in middle for other in below):
        return True
    ours, theirs = load()
    changes = (ours.version.sectors[differing] != theirs.version.sectors[differing]).sum(axis=1)
    return bool(changes.max() > _MOST_UNNOTICED_BYTES)


def _overlap(first: Fingerprint, second: Fingerprint) -> bool:
    same = first.sound & second.sound & (first.checksums == second.checksums)
    return bool((same & first.telling).any() or same[PLAIN_SECTORS[Level.BASE_16]].all())


def _interlock(first: Copy, second: Copy) -> bool:
    """With no sector in common: whether the levels agree in places that neither copy could check alone."""
    attributes = first.attributes
    count = attributes.sectors(attributes.top).stop
    versions = [Choice([first.version, second.version], count).merged, first.version.padded(count)]
    versions.append(second.version.padded(count))
    (together, agreeing), (ours, _), (theirs, _) = (_checks(version, attributes) for version in versions)
    if np.count_nonzero(new := together & ~ours & ~theirs) >= _FEWEST_CHECKS:
        return bool(agreeing[new].mean() > 0.99)
    (total, count), *apart = (total_misfit(Examination(stored_in(v, attributes)), attributes.top) for v in versions)
    gained = count - sum(compared for _, compared in apart)
    return gained >= _FEWEST_CHECKS and total - sum(misfit for misfit, _ in apart) < 0.5 * gained


def _checks(version: Version, attributes: Attributes) -> tuple[Array, Array]:
    """The samples of the two small levels that can be checked, and those that agree."""
    levels = PlainLevels(stored_in(version, attributes))
    levels.find_rule()
    checked = [~levels.testimony(index + 1, index).blind & ~levels.lost[index] for index in (SMALL, MIDDLE)]
    agreeing = [levels.discrepancy(index + 1, index) == 0 for index in (SMALL, MIDDLE)]
    return np.concatenate(checked), np.concatenate(agreeing)
