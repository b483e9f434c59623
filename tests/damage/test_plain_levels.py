"""The plain levels check each other: foreign sectors and changed bits are named, and sound files are left in peace."""

import numpy as np
import pytest
from harm import flipped, replaced, sector_of
from hypothesis import assume, given, settings, strategies as st
from peers import imagemagick
from PIL import Image, ImageDraw, ImageFont
from support import (
    FIRST_RELEASE_FIXTURE,
    FIXTURE,
    SECTOR,
    WHOLE_SECTOR_KINDS,
    concealed,
    findings_of,
    harmed,
    named_sectors,
    patched,
    planes_of,
    psnr,
    run,
    same,
    zeroed,
)

import photocd
from photocd import Level
from photocd.imagepac.disc_files import pack_overview
from photocd.imagepac.layout import PLAIN_SECTORS
from photocd.imagepac.plain import join_plain
from photocd.imagepac.pyramid import reduced


def refusal(data, level):
    with pytest.raises(photocd.DamageError) as caught:
        planes_of(data, level)
    return caught.value.findings


@pytest.mark.parametrize("level", PLAIN_SECTORS)
def test_any_foreign_sector_of_a_real_file_is_named_on_a_plain_read(kodak, random, level):
    for data, other in zip(kodak, kodak[::-1], strict=True):
        for kind in (*WHOLE_SECTOR_KINDS, "noise", "another picture"):
            sector = int(random.choice(PLAIN_SECTORS[level]))
            content = random.bytes(SECTOR) if kind == "noise" else sector_of(other, sector)
            damaged = harmed(data, kind, sector) if kind in WHOLE_SECTOR_KINDS else replaced(data, sector, content)
            [finding] = refusal(damaged, level)
            assert (finding.level, finding.sectors) == (level, (sector,)), kind


@settings(max_examples=40)
@given(st.sampled_from(list(PLAIN_SECTORS)), st.integers(0, 2**20), st.integers(3, 7), st.booleans())
def test_a_changed_bit_worth_eight_is_named_with_its_row(small_pacs, level, position, bit, is_old):
    data = FIRST_RELEASE_FIXTURE.read_bytes() if is_old else small_pacs[0]
    position %= len(PLAIN_SECTORS[level]) * SECTOR
    width, height = level.size
    pair, within = divmod(position, 3 * width)
    assume(1 < pair < height // 2 - 3)  # the rows at the edges count for little
    plane, row = ("Y", 2 * pair + within // width) if within < 2 * width else (f"C{within * 2 // width - 3}", pair)
    offset = PLAIN_SECTORS[level].start * SECTOR + position
    findings = refusal(flipped(data, offset, 1 << bit), level)
    assert {(f.level, f.plane) for f in findings} == {(level, plane)}
    assert offset // SECTOR in named_sectors(findings) and len(named_sectors(findings)) <= 3
    assert any(row in f.rows and len(f.rows) <= 3 for f in findings)


def test_one_changed_sample_is_healed_alone(kodak):
    damaged = flipped(kodak[0], 200 * SECTOR + 77, 128)
    healed, sound = concealed(damaged, "base")[0], planes_of(kodak[0], "base")
    errors = np.concatenate([np.abs(a.astype(int) - b).ravel() for a, b in zip(healed, sound, strict=True)])
    assert np.count_nonzero(errors) <= 1 and errors.max() <= 4


@pytest.mark.parametrize("count", [5, 40, 300])
def test_wrong_bytes_are_traced_to_their_sector(kodak, random, count):
    damaged = bytearray(kodak[2])
    for offset in random.integers(0, SECTOR, count):
        damaged[200 * SECTOR + offset] ^= int(random.integers(8, 256))
    assert named_sectors(refusal(bytes(damaged), "base")) == {200}


@pytest.mark.parametrize("sector", [10, 50])
def test_a_fault_in_a_small_level_is_harmless_to_the_large_ones(pac_bytes, planes, sector):
    damaged, level = harmed(pac_bytes, "0x55", sector), Level.BASE_16 if sector < 22 else Level.BASE_4
    assert same(planes_of(damaged), planes)
    result, [finding] = concealed(damaged)
    assert same(result, planes) and (finding.level, finding.harmless) == (level, True)
    assert named_sectors(refusal(damaged, level)) == named_sectors(findings_of(damaged)) == {sector}
    assert same(concealed(damaged, level)[0], planes_of(pac_bytes, level))


def test_base_is_still_checked_where_base_4_is_lost(small_pacs):
    damaged = flipped(zeroed(small_pacs[0], *range(23, 95)), 200 * SECTOR + 300, 128)
    assert 200 in named_sectors(refusal(damaged, "base"))


@pytest.mark.parametrize("kind", ["zeros", "0x55"])
def test_filler_in_all_three_levels_does_not_vouch_for_itself(small_pacs, kind):
    for sectors in (range(4, 384), [4, 23, 24, 25, 26, *range(96, 112)]):
        assert named_sectors(findings_of(harmed(small_pacs[0], kind, *sectors))) == set(sectors)


@pytest.mark.parametrize("level", PLAIN_SECTORS)
@pytest.mark.parametrize("mark", ["text", "faint disc"])
def test_a_watermark_on_one_level_is_no_proof_of_damage(kodak, level, mark):
    (width, height), overlay = level.size, Image.new("L", level.size)
    if mark == "text":
        ImageDraw.Draw(overlay).text((width // 8, height // 2), "PROOF 1995", 60, ImageFont.load_default(height // 8))
    else:
        ImageDraw.Draw(overlay).ellipse((width // 4, height // 3, width // 2, height // 2), 2)
    added = np.asarray(overlay).astype(int)
    planes = planes_of(kodak[1], level)
    marked = planes._replace(y=np.clip(planes.y + added, 0, 255).astype(np.uint8))
    data = patched(kodak[1], PLAIN_SECTORS[level].start * SECTOR, join_plain(marked))
    assert findings_of(data) == [] and same(planes_of(data, level), marked)
    assert named_sectors(findings_of(harmed(data, "0x55", 120))) == {120}


def test_the_first_releases_file_follows_another_rule_and_is_sound(either_kernels):
    old = FIRST_RELEASE_FIXTURE.read_bytes()
    assert not np.array_equal(reduced(planes_of(old, "base").y), planes_of(old, "base/4").y)
    assert findings_of(old) == [] and psnr(planes_of(old).y, planes_of(FIXTURE).y) > 45
    assert same(concealed(harmed(old, "text", 50), "base/4")[0], planes_of(old, "base/4"))


@pytest.mark.parametrize("program", ["gm", "ImageMagick"])
@pytest.mark.parametrize("picture", ["bands", "noise", "green", "portrait"])
def test_the_magicks_files_raise_no_alarm_but_filler_in_them_does(tmp_path, random, program, picture):
    rgb = {
        "bands": random.integers(0, 2, (32, 1, 3)).repeat(16, 0).repeat(768, 1) * 255,
        "noise": random.integers(0, 256, (512, 768, 3)),
        "green": random.integers(0, 60, (512, 768, 1)) + np.array([0, 130, 0]),
        "portrait": np.rot90(photocd.read(FIXTURE, "base")),
    }[picture]
    Image.fromarray(rgb.astype(np.uint8)).save(tmp_path / "a.png")
    run(*(("gm", "convert") if program == "gm" else (imagemagick(),)), tmp_path / "a.png", tmp_path / "a.pcd")
    data = (tmp_path / "a.pcd").read_bytes()
    assert findings_of(data) == [] and photocd.read(data).shape == rgb.shape
    assert named_sectors(refusal(harmed(data, "0xFF", 200), "base")) == {200}


def test_filler_in_an_overviews_thumbnail_is_named(small_pacs):
    overview = pack_overview([(planes_of(small_pacs[0], "base/16"), 0)])
    with photocd.open_disc(harmed(overview, "0x55", 5 + 3))[0].open() as pac:
        assert named_sectors(pac.verify()) == {3}


def test_the_failing_rips(samples):
    right = planes_of(samples / "rips/right/IMG0001.PCD")
    for name, sectors, harmless in (("filled-55", range(200, 208), False), ("bad-check-code", [200], True)):
        first, second = photocd.open_disc(samples / f"rips/{name}.bin")
        with first.open() as pac, second.open() as sound:
            [finding] = pac.verify()
            assert (finding.kind, finding.sectors, finding.harmless) == ("check-code", tuple(sectors), harmless)
            assert sound.verify() == []
            with pytest.warns(photocd.DamageWarning):
                planes = pac.planes(on_damage="conceal")
            assert same(pac.planes(), right) if harmless else min(map(psnr, planes, right)) > 45
    planes, [finding] = concealed(samples / "rips/sector-dropped.pcd")
    assert (finding.kind, finding.sectors) == ("missing", (150,))
    assert set(np.flatnonzero((planes.y != right.y).any(axis=1))) <= set(finding.rows)
