"""How far 4Base and 16Base, once reduced, are from the levels below.

Sound files miss by several codes along sharp edges, so this can choose between two copies but never accuse one.
"""

import numpy as np

from ..core.levels import Level, levels_under
from ..damage.examination import Examination
from ..damage.filters import Reduction, affected_by, over_rows
from ..damage.plain_levels import BASE, as_planes


def total_misfit(examined: Examination, top: Level) -> tuple[float, int]:
    """The sum of the squared misfits, and how many samples could be compared. Of two versions, the true has less."""
    total, count = 0.0, 0
    lost_below = [np.asarray(mask.any(axis=1)) for mask in as_planes(examined.plain.unsound(BASE))]
    for level in levels_under(top)[1:]:
        scan = examined.stream(level)
        for plane in range(len(scan.stream.tables)):
            chain, expected = examined.chain(plane), examined.unhealed(level)[plane]
            built_on_a_loss = over_rows(np.maximum, lost_below[plane], 1).repeat(1 << len(chain))
            lost_rows = lost_below[plane] = ~scan.sound_rows(plane) | built_on_a_loss
            invalid = lost_rows[:, None] | (expected == 0) | (expected == 255)
            for step in chain:
                expected, invalid = step(expected), affected_by(invalid)
            if Reduction.TENT in chain:
                invalid[[0, 1, -2, -1]] = True  # Kodak's rule for these rows is not known
            coarse = examined.unhealed(levels_under(level)[-1 - len(chain)])[plane]
            total += float(np.square(expected.astype(np.int32) - coarse)[~invalid].sum())
            count += int(np.count_nonzero(~invalid))
    return total, count
