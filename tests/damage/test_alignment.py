"""Dropped and doubled sectors are put back in place, and only what is missing is lost."""

import pytest
from harm import regions
from hypothesis import given, settings, strategies as st
from support import FIXTURE, SECTOR, concealed, findings_of, harmed, named_sectors, planes_of, s4_of, same, zeroed

import photocd


def test_a_dropped_sector_of_a_real_file_costs_what_a_blank_one_does(kodak, random):
    for data, sectors in zip(kodak * 2, regions(kodak[0]).values(), strict=False):
        sector = int(random.choice(sectors))
        planes, findings = concealed(harmed(data, "dropped", sector))
        assert same(planes, concealed(zeroed(data, sector))[0]), sector
        assert sector in named_sectors(findings) and len(named_sectors(findings)) <= 2


@settings(max_examples=25)
@given(st.sampled_from([0, 1, 2, 3, 22, 95, 384, 385, 387, 388]) | st.integers(4, 510))
def test_a_doubled_sector_costs_nothing(sector):
    with pytest.warns(photocd.DamageWarning, match="too many") as caught:
        assert same(planes_of(harmed(FIXTURE.read_bytes(), "doubled", sector)), planes_of(FIXTURE))
    assert [(f.sectors, f.harmless) for f in caught[0].message.findings] == [((sector,), True)]


@pytest.mark.parametrize("sector", [0, 1, 2, 3, 22, 95, 384, 385, 387])
def test_a_dropped_marker_or_header_sector_costs_no_pixel(pac_bytes, planes, sector):
    result, findings = concealed(harmed(pac_bytes, "dropped", sector))
    assert same(result, planes) and named_sectors(findings) == {sector}


def test_a_drop_and_a_double_that_cancel_at_the_markers_are_found_from_the_levels(kodak):
    damaged = harmed(harmed(kodak[3], "doubled", 300), "dropped", 150)
    assert [(f.kind, f.sectors) for f in findings_of(damaged)] == [("repeated", (300,)), ("missing", (150,))]


@pytest.mark.parametrize("first", [10, 90, 200, 500])
def test_a_dropped_block_is_named_exactly(kodak, first):
    damaged = kodak[4][: first * SECTOR] + kodak[4][(first + 16) * SECTOR :]
    assert named_sectors(findings_of(damaged)) == set(range(first, first + 16))


def test_16base_is_found_again_after_a_drop_in_4base(pac_bytes, planes):
    result, findings = concealed(harmed(pac_bytes, "dropped", s4_of(pac_bytes) - 20))
    assert same(result[1:], planes[1:]) and {finding.level.value for finding in findings} == {"4base"}


def test_imagemagicks_file_is_realigned_by_its_blank_markers(samples):
    data = (samples / "foreign/imagemagick-base-only.pcd").read_bytes()
    for sector in (0, 2, 50, 200):
        assert same(concealed(harmed(data, "doubled", sector))[0], planes_of(data))
    assert named_sectors(findings_of(harmed(data, "dropped", 200))) == {200}
