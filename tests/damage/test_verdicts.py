"""A sound file is never accused, and more damage never gives a better verdict."""

import numpy as np
import pytest
from damage_table import sound_trials
from harm import replaced, sector_of, speckled
from hypothesis import given, settings, strategies as st
from sound_corpus import pictures, with_filter
from support import (
    SECTOR,
    cli,
    concealed,
    findings_of,
    harmed,
    make_tree,
    named_sectors,
    patched,
    planes_of,
    psnr,
    run,
    same,
    written,
    zeroed,
)

import photocd
from photocd import Level, Metadata, Planes
from photocd.imagepac.layout import PLAIN_SECTORS
from photocd.imagepac.plain import join_plain, split_plain
from photocd.imagepac.pyramid import reduced_planes
from photocd.imagepac.structure import build_structure

EVERY_PLAIN_SECTOR = [number for sectors in PLAIN_SECTORS.values() for number in sectors]


def repaired(folder, *copies):
    make_tree(folder, {f"{number}.pcd": copy for number, copy in enumerate(copies)})
    outcomes = photocd.repair(sorted(folder.glob("*.pcd")), folder / "out")
    return [(outcome.status, outcome.output.read_bytes()) for outcome in outcomes]


@pytest.mark.parametrize("name", ["edge", "frame", "stars", "graph-paper"])
def test_every_command_finds_the_sound_samples_sound(samples, tmp_path, name):
    data = (path := samples / f"verdicts/sound-{name}.pcd").read_bytes()
    assert cli("verify", path).status == cli("convert", path, "-o", tmp_path / "a.jpg").status == 0
    assert repaired(tmp_path, data) == [("converted", data)]


def test_the_speckled_sample_is_damaged_in_base(samples):
    findings = findings_of(samples / "verdicts/damaged-speckled.pcd")
    assert {(finding.kind, finding.level, finding.harmless) for finding in findings} == {("changed", Level.BASE, False)}


@pytest.mark.parametrize("picture", ["IMG0023 in black", "IMG0004 moved", "night sky 1", "chart 1", "text 0"])
def test_a_quick_part_of_the_sound_corpus(samples, picture):
    run("gm", "version")
    trials = sound_trials(samples, picture, [list(pictures(samples)).index(picture)])
    assert len(trials) == 10
    assert [each for each in trials if each.is_accused or each.is_changed or each.is_accused_when_cut] == []


def test_the_same_filter_with_other_rounding_is_no_rule(kodak):
    def columns_first(planes):
        return Planes(*(np.ascontiguousarray(p.T) for p in reduced_planes([np.ascontiguousarray(p.T) for p in planes])))

    for base in (planes_of(data, "base") for data in kodak):
        middle = columns_first(base)
        levels = {Level.BASE: base, Level.BASE_4: middle, Level.BASE_16: columns_first(middle)}
        assert findings_of(build_structure(Metadata(), levels).pack()) == []


@pytest.mark.parametrize("name", ["box", "nearest"])
def test_a_file_that_follows_no_rule_loses_only_its_filler(kodak, name):
    data = with_filter(planes_of(kodak[2], "base"), name)
    healed, findings = concealed(harmed(data, "0x55", 200))
    lost = split_plain((np.arange(96, 384) == 200).repeat(SECTOR), Level.BASE)
    assert named_sectors(findings) == {200}
    assert all(np.array_equal(h[~m], s[~m]) for h, s, m in zip(healed, planes_of(data), lost, strict=True))


@pytest.mark.parametrize("count", [10, 1000, 2000, 30_000, 100_000])
@pytest.mark.parametrize("level", [*PLAIN_SECTORS, None])
def test_scattered_wrong_bytes_are_damage_however_many(kodak, random, level, count):
    sound = kodak[count % 7 % 6]
    findings = findings_of(speckled(sound, PLAIN_SECTORS.get(level, EVERY_PLAIN_SECTOR), count, random))
    levels = {finding.level for finding in findings if not finding.harmless}
    assert levels == {level} if level else Level.BASE in levels


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(20, 100_000))
def test_no_number_of_wrong_bytes_in_base_passes_a_plain_read(small_pacs, seed, count):
    with pytest.raises(photocd.DamageError):
        photocd.read(speckled(small_pacs[0], PLAIN_SECTORS[Level.BASE], count, np.random.default_rng(seed)))


def test_a_faint_change_all_over_base_is_named_but_not_healed(kodak, random):
    planes = planes_of(kodak[1], "base")
    dithered = planes._replace(y=np.clip(planes.y + random.integers(-2, 3, planes.y.shape), 0, 255).astype(np.uint8))
    healed, findings = concealed(patched(kodak[1], 96 * SECTOR, join_plain(dithered)), "base")
    assert {finding.kind for finding in findings} == {"changed"} and psnr(healed.y, dithered.y) > 70


def test_specks_are_healed_and_the_samples_between_them_are_kept(kodak, random):
    damaged = speckled(kodak[4], PLAIN_SECTORS[Level.BASE], 2000, random)
    sound, healed = planes_of(kodak[4], "base").y, concealed(damaged, "base")[0].y
    stored = split_plain(np.frombuffer(damaged[96 * SECTOR : 384 * SECTOR], np.uint8), Level.BASE).y
    assert psnr(healed, sound) > psnr(stored, sound) + 15 and np.sum((stored == sound) & (healed != sound)) <= 5


@pytest.mark.parametrize("sectors", [PLAIN_SECTORS[Level.BASE], EVERY_PLAIN_SECTOR])
@pytest.mark.parametrize("count", [10, 30_000])
def test_a_speckled_copy_and_a_good_one_are_one_picture(small_pacs, random, tmp_path, sectors, count):
    data = small_pacs[0]
    assert repaired(tmp_path, speckled(data, sectors, count, random), data) == [("converted", data)]


def test_repair_blanks_no_sector_for_a_few_wrong_bytes(small_pacs, random, tmp_path):
    damaged = speckled(small_pacs[0], PLAIN_SECTORS[Level.BASE], 5000, random)
    assert repaired(tmp_path, damaged) == [("damaged", damaged)]


def test_another_pictures_sectors_are_named_exactly(kodak):
    damaged = kodak[3]
    for number in range(298, 302):
        damaged = replaced(damaged, number, sector_of(kodak[2], number))
    assert [(f.kind, f.sectors) for f in findings_of(damaged)] == [("foreign", (298, 299, 300, 301))]


@pytest.mark.parametrize("lost_in_second", [(), (*range(11, 15), *range(53, 65))])
def test_pictures_that_share_only_a_background_are_not_merged(small_pacs, tmp_path, lost_in_second):
    figure = planes_of(small_pacs[0])
    figure.y[240:270, 300:400] = 230
    lost = {*range(11, 15), *range(53, 65), *range(226, 254)} - set(lost_in_second)
    copies = zeroed(written(figure), *lost), zeroed(small_pacs[0], *lost_in_second)
    first, second = repaired(tmp_path, *copies)
    assert first[0] == "damaged" and second == ("converted", small_pacs[0])
    assert not same(concealed(first[1])[0], planes_of(small_pacs[0]))
