"""Which pictures make a disc, and what each disc is called."""

import os

import pytest
from discs import genisoimage
from support import SECTOR, cli, listing, make_tree, zeroed

import photocd
from photocd.jobs.inventory import take_inventory


def disc_files(*pictures):
    return {f"PHOTO_CD/IMAGES/IMG{number:04}.PCD": data for number, data in enumerate(pictures, 1)}


def identity_of(folder, *pictures):
    [disc] = take_inventory(make_tree(folder, disc_files(*pictures))).discs
    return disc.identity


def test_a_folder_between_two_pictures_does_not_part_their_roll(tmp_path, small_pacs):
    source = make_tree(tmp_path / "in", dict(zip(("a.pcd", "m/b.pcd", "z.pcd"), small_pacs, strict=False)))
    rolls = [[picture.stem for picture in disc.pictures] for disc in take_inventory(source).discs]
    assert rolls == [["a", "z"], ["b"]]
    said = cli("convert", source, "-o", tmp_path / "out", "--restore", "--level", "base/16").err
    assert said.count("judging by") == 2 and "judging by 2 pictures" in said


def test_a_worse_or_shorter_read_is_the_same_disc(tmp_path, small_pacs):
    first, second, third, _ = small_pacs
    whole = identity_of(tmp_path / "whole", first, second, third)
    assert whole.is_same_disc(identity_of(tmp_path / "worse", zeroed(first, 200), second[: 200 * SECTOR], b"junk"))
    assert whole.is_same_disc(identity_of(tmp_path / "shorter", first))


def test_another_picture_under_one_number_makes_another_disc(tmp_path, small_pacs):
    first, second, third, fourth = small_pacs
    disc = identity_of(tmp_path / "one", first, second, third)
    assert disc.is_same_disc(identity_of(tmp_path / "other", first, second, fourth)) is False
    assert disc.is_same_disc(identity_of(tmp_path / "reordered", second, first, third)) is False


def test_two_discs_at_one_path_with_the_same_times_are_two(tmp_path, small_pacs):
    identities = []
    for data in small_pacs[:2]:
        folder = make_tree(tmp_path / "cdrom", disc_files(data))
        os.utime(folder / "PHOTO_CD/IMAGES/IMG0001.PCD", (8e8, 8e8))
        identities.append(take_inventory(folder).discs[0].identity)
    assert identities[0].is_same_disc(identities[1]) is False


@pytest.mark.parametrize("named", [["holiday", "holiday.iso"], ["holiday.iso", "holiday"], ["."]])
def test_different_discs_with_one_name_get_two_names(tmp_path, small_pacs, named):
    make_tree(tmp_path / "in/holiday", disc_files(small_pacs[0]))
    (tmp_path / "in/holiday.iso").write_bytes(genisoimage(make_tree(tmp_path / "other", disc_files(small_pacs[2]))))
    sources = [tmp_path / "in" / name for name in named]
    outcomes = photocd.convert(sources, tmp_path / "out", name="{disc}-{number}", level="base/16")
    assert listing(tmp_path / "out") == ["holiday-0001.tif", "holiday-iso-0001.tif"]
    assert all(("holiday.iso" in each.source) == ("-iso-" in each.output.name) for each in outcomes)


def test_two_reads_of_one_disc_share_their_name(tmp_path, small_pacs):
    folder = make_tree(tmp_path / "holiday", disc_files(*small_pacs[:2]))
    (tmp_path / "holiday.iso").write_bytes(genisoimage(folder))
    assert [disc.name for disc in take_inventory([folder, tmp_path / "holiday.iso"]).discs] == ["holiday"] * 2
