"""Decides whether a file's plain levels follow an exact rule, from the samples at which filters differ.

Every filter gives the same in a flat area, so agreement there shows nothing. Samples are counted once for each
distinct neighbourhood, or one coincidence in a repeating pattern would count thousands of times.
`tools/damage_table.py` prints how near the sound files that follow no rule come to each limit.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .filters import Reduction
from .plain_levels import PAIRS, PlainLevels, by_plane

#: Agreement at this many telling samples is no coincidence.
FEWEST_MATCHES = 32
#: A similar filter, or another way of rounding, is often one code off. Damage seldom is.
MATCHES_PER_NEAR_MISS = 20
#: Standard deviations by which Kodak's rounding must lead a single rounding, where the two differ.
ROUNDING_LEAD = 6
#: Any filter that rounds between its passes leans a little the same way, so this much of a lead does not count.
_SHARED_ROUNDING = 1.25


class Evidence(NamedTuple):
    """Counts from one pair of levels.

    `matches` and `near_misses` are among the telling samples: those that simpler filters would make otherwise.
    `rounding_lead` is for levels that are both so speckled that most samples miss widely. The few that escaped
    still show Kodak's rounding between the two passes.
    """

    matches: int
    near_misses: int
    rounding_lead: float

    @property
    def match_share(self) -> float:
        """The matches, as a share of those that would show the rule."""
        return self.matches / max(FEWEST_MATCHES, MATCHES_PER_NEAR_MISS * self.near_misses)

    @property
    def shows_rule(self) -> bool:
        return self.match_share >= 1 or self.rounding_lead >= ROUNDING_LEAD


def find_rule(levels: PlainLevels) -> None:
    """Sets `rule` and `is_exact`. One pair of levels is enough, so damage to the third cannot hide the rule."""
    mismatches = {}
    for levels.rule in (Reduction.KODAK, Reduction.EARLIER):
        mismatches[levels.rule] = sum(np.count_nonzero(levels.compare(*pair)[0]) for pair in PAIRS)
    levels.rule = min(mismatches, key=mismatches.__getitem__)
    # Levels that agree throughout accuse nothing. The rule then only serves to rebuild, for a writer that has one.
    agrees = levels.has_copies and not mismatches[levels.rule]
    levels.is_exact = agrees or any(gather_evidence(levels, *pair).shows_rule for pair in PAIRS)


def gather_evidence(levels: PlainLevels, finer: int, coarser: int) -> Evidence:
    difference, valid = levels.compare(finer, coarser)
    fine = by_plane(levels.rule, levels.samples[finer], finer - coarser - 1)
    expected, tent, once = (by_plane(rule, fine) for rule in (levels.rule, Reduction.TENT, Reduction.EARLIER))
    nearest, diagonal = by_plane(lambda plane: plane[::2, ::2], fine), by_plane(lambda plane: plane[1::2, 1::2], fine)
    neighbourhoods = np.stack([expected, tent, nearest, diagonal], axis=1).view(np.uint32).ravel()

    def distinct(mask: Array) -> int:
        return len(np.unique(neighbourhoods[mask & valid]))

    size, telling = np.abs(difference), (expected != tent) & (expected != nearest)
    lead = 0.0
    if np.count_nonzero(size > 2) > np.count_nonzero((size > 0) & (size <= 2)):
        ours, theirs = (distinct((expected != once) & (levels.samples[coarser] == each)) for each in (expected, once))
        lead = (ours - _SHARED_ROUNDING * theirs) / max(ours + theirs, 1) ** 0.5
    return Evidence(distinct(telling & (size == 0)), distinct(telling & (size == 1)), lead)
