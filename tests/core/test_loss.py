"""What damage is said to mean for a picture."""

import pytest
from support import SECTOR, s4_of, zeroed

from photocd.core.loss import Condition, loss_of
from photocd.disc.catalogue import find_image_pac
from photocd.reader.decoder import open_picture


@pytest.mark.parametrize(
    ("harm", "condition"),
    [
        (lambda data: data, Condition.WHOLE),
        (lambda data: zeroed(data, 10), Condition.MENDED),
        (lambda data: zeroed(data, 0, 1, 2), Condition.MENDED),
        (lambda data: zeroed(data, 200), Condition.HEALED),
        (lambda data: zeroed(data, s4_of(data) + 99), Condition.HEALED),
        (lambda data: data[: 384 * SECTOR], Condition.CUT_SHORT),
        (lambda data: data[: -99 * SECTOR], Condition.CUT_SHORT),
    ],
)
def test_healing_is_claimed_only_where_it_was_done(pac_bytes, harm, condition):
    with open_picture(find_image_pac(harm(pac_bytes))) as pac:
        loss = loss_of(pac.decode(None, 1, thorough=True).findings)
    assert loss.condition is condition and ("filled in" in loss.words) == (condition is Condition.HEALED)
