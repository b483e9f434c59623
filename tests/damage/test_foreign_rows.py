"""A recovery has put another picture's sectors into a stream."""

import pytest
from foreign_rows import try_splice


@pytest.mark.parametrize(
    ("own", "donor", "sectors"), [(0, 1, range(482, 514)), (3, 5, range(482, 514)), (2, 4, range(1100, 1164))]
)
def test_no_row_of_another_picture_is_kept_or_shown(kodak, own, donor, sectors):
    trial = try_splice(kodak[own], kodak[donor], sectors)
    assert (trial.wrong, trial.silent_tiles) == (0, 0) and trial.needless <= 8
    assert trial.psnr > trial.psnr_of_zeros - 0.5
