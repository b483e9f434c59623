"""The tool behind the table in docs/damage.md."""

import math

import pytest
from damage_table import Trial, cell, trial
from harm import KINDS, regions
from support import FIXTURE, SECTOR


def test_the_regions_are_the_whole_file(pac_bytes):
    numbers = [number for sectors in regions(pac_bytes).values() for number in sectors]
    assert sorted(numbers) == list(range(len(pac_bytes) // SECTOR))


@pytest.mark.parametrize("region", ["header", "copies and pointers", "Base/4", "Base", "4Base", "code tables"])
def test_no_damage_to_a_whole_sector_is_missed(region):
    trials = [trial(FIXTURE, region, kind, [seed]) for seed, kind in enumerate(KINDS) if kind != "one bit"]
    assert all(each.noticed and each.psnr > 30 for each in trials)


def test_a_cell_has_the_share_the_worst_miss_and_the_median():
    assert cell([Trial(True, 50), Trial(True, math.inf), Trial(True, 60.2), Trial(False, 71)]) == "75% / 71 / 60"
    assert cell([Trial(True, math.inf)]) == "100% / - / exact"
