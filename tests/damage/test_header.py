"""The checksummed copies of the attributes outvote the plain record."""

import warnings

import pytest
from harm import flipped, replaced, sector_of
from support import FIXTURE, SECTOR, concealed, findings_of, harmed, named_sectors, patched, planes_of, same

import photocd


@pytest.mark.parametrize("byte", range(10))
def test_no_flipped_bit_of_the_record_changes_the_picture(byte):
    data = FIXTURE.read_bytes()
    for bit in range(8):
        with photocd.open(flipped(data, 0xE00 + byte, 1 << bit)) as pac, warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            assert pac.size() == (1536, 1024) and pac.metadata == photocd.open(data).metadata
            assert same(pac.planes(), planes_of(data))
        assert all(finding.harmless for warning in seen for finding in warning.message.findings)


@pytest.mark.parametrize(("offset", "bits"), [(0xE02, 1), (0xE09, 2)])
def test_the_outvoted_record_is_reported(offset, bits):
    [finding] = findings_of(flipped(FIXTURE.read_bytes(), offset, bits))
    assert (finding.kind, finding.sectors, finding.harmless) == ("header", (1,), True)


def test_another_pictures_first_sector_is_outvoted_too(small_pacs):
    damaged = replaced(small_pacs[0], 0, sector_of(small_pacs[1], 0))
    assert photocd.open(damaged).size() == (768, 512) and named_sectors(findings_of(damaged)) == {0}


def test_a_file_that_a_program_has_shortened_keeps_its_record():
    shortened = patched(FIXTURE.read_bytes()[: 385 * SECTOR], 0xE02, bytes(5))
    planes, findings = concealed(shortened)
    assert same(planes, planes_of(FIXTURE, "base")) and all(finding.harmless for finding in findings)


@pytest.mark.parametrize("kind", ["0x55", "text", "dropped"])
def test_a_file_that_has_lost_its_first_sectors_still_opens(kind):
    planes, findings = concealed(harmed(FIXTURE.read_bytes(), kind, 0, 1, 2, 3))
    assert same(planes, planes_of(FIXTURE)) and {0, 1} <= named_sectors(findings) <= {0, 1, 2, 3}
