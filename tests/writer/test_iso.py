"""Disc images, as other programs read them."""

import os
import struct
import time

import numpy as np
import pytest
from discs import NAMES
from PIL import Image
from support import FIXTURE, cli, flat_planes, listing, make_tree, planes_of, raw_image, run, same, zeroed

import photocd
from photocd.storage.check_codes import form_1_sectors
from photocd.writer import disc_image as iso


def test_other_programs_read_the_same_tree_as_a_folder_gets(tmp_path):
    pictures = [flat_planes("base"), FIXTURE, flat_planes("64base")]
    photocd.write_disc(tmp_path / "folder", pictures)
    reports = photocd.write_disc(image := tmp_path / "out/My disc.iso", pictures)
    assert os.listdir(image.parent) == [image.name]
    assert str(reports[2].extension) == os.path.normpath(f"{image}:PHOTO_CD/IPE/IMG0003/64BASE")
    described = run("isoinfo", "-d", "-i", image).decode()
    assert "Volume id: MY_DISC" in described and image.read_bytes()[16 * 2048 + 1024 :][:8] == b"CD-XA001"
    run("xorriso", "-osirrox", "on", "-indev", image, "-extract", "/", tmp_path / "unpacked")
    names = listing(tmp_path / "folder")
    assert listing(tmp_path / "unpacked") == sorted([*names, "PHOTO_CD/INFO.PCD"]) and {
        "PHOTO_CD/OVERVIEW.PCD",
        "PHOTO_CD/IPE/IMG0003/64BASE/INFO.IC",
    } < {*names}
    for name in names:
        wanted = (tmp_path / "folder" / name).read_bytes()
        assert (tmp_path / "unpacked" / name).read_bytes() == wanted == run("isoinfo", "-i", image, "-x", f"/{name};1")
    with photocd.open_disc(image) as disc:
        assert not disc.problems and same(planes_of(disc[2], "64base"), pictures[2])
    assert cli("verify", image).status == cli("info", reports[0].path).status == 0


@pytest.mark.parametrize("count", [1, 2])
def test_encode_writes_an_image_of_any_number_of_pictures(tmp_path, count):
    command = ("encode", *[FIXTURE] * count, "-o", tmp_path / "DISC.ISO")
    assert cli(*command).status == 0 and len(photocd.open_disc(tmp_path / "DISC.ISO")) == count
    assert "--overwrite" in cli(*command).err and cli(*command, "--overwrite").status == 0


def test_a_failure_leaves_an_older_image_and_nothing_else(tmp_path):
    (image := tmp_path / "a.iso").write_text("older")
    with pytest.raises(photocd.PictureError):
        photocd.write_disc(image, [FIXTURE, b"no picture"])
    with pytest.raises(photocd.SizeError, match=r"a\.iso:PHOTO_CD"):
        photocd.write_disc(image, [FIXTURE], max_bytes=9)
    with pytest.raises(photocd.OptionError, match="is an input"):
        photocd.write_disc(image, [image])
    assert cli("encode", tmp_path / "gone.png", "-o", tmp_path / "new/b.iso").status == 1
    assert os.listdir(tmp_path) == ["a.iso"] and image.read_text() == "older"


def test_encode_goes_on_past_a_bad_picture(tmp_path):
    Image.new("RGB", (6, 4)).save(tmp_path / "a.png")
    result = cli("encode", tmp_path / "gone.png", tmp_path / "a.png", "-o", tmp_path / "a.iso", "--level", "base")
    assert result.status == 1 and "1 written, 1 failed" in result.err.replace("picture ", "")
    assert len(photocd.open_disc(tmp_path / "a.iso")) == 1


@pytest.mark.parametrize("suffix", ["BIN", "img", "nrg", "toast", "mdf", "ccd", "dmg"])
def test_other_disc_images_are_refused(tmp_path, suffix):
    for pictures in ([FIXTURE], [FIXTURE] * 2):
        result = cli("encode", *pictures, "-o", tmp_path / f"a.{suffix}")
        assert result.status == 2 and "use .iso" in result.err
    with pytest.raises(photocd.OptionError):
        photocd.write_disc(tmp_path / f"a.{suffix}", [FIXTURE])
    assert not os.listdir(tmp_path)


def test_an_image_too_large_for_a_cd_is_noted(tmp_path, monkeypatch):
    monkeypatch.setattr(iso, "_SECTORS_A_MINUTE", 8)  # so that a CD holds one Base picture, and not two
    one = [flat_planes("base")]
    assert photocd.write_disc(tmp_path / "a.iso", one)[-1].notes == ()
    assert "does not fit a CD" in photocd.write_disc(tmp_path / "a.iso", one * 2)[-1].notes[-1]
    assert "does not fit a CD" in cli("encode", FIXTURE, FIXTURE, "-o", tmp_path / "b.iso").err


def test_a_bin_and_cue_as_other_programs_read_it(small_pacs, tmp_path):
    for folder, name in (("a", "disc.cue"), ("b", "disc.cue"), ("a", "disc.iso")):
        photocd.write_disc(tmp_path / folder / name, small_pacs)
        time.sleep(folder == "a" and name == "disc.cue")  # the time of day must not show
    sectors, cooked = (tmp_path / "a/disc.bin").read_bytes(), (tmp_path / "a/disc.iso").read_bytes()
    assert sectors == (tmp_path / "b/disc.bin").read_bytes() and cli("verify", tmp_path / "a/disc.cue").status == 0
    assert np.frombuffer(sectors, np.uint8).reshape(-1, 2352)[:, 24:2072].tobytes() == cooked
    run("chdman", "createcd", "-i", "disc.cue", "-o", "disc.chd", cwd=tmp_path / "a")
    run("chdman", "extractcd", "-i", "disc.chd", "-o", "back.toc", "-ob", "back.bin", cwd=tmp_path / "a")
    assert (tmp_path / "a/back.bin").read_bytes() == sectors
    assert b"MODE2_RAW" in run("cdrdao", "show-toc", "disc.cue", cwd=tmp_path / "a")
    assert b"CD-RTOS CD-BRIDGE" in run("xorriso", "-indev", tmp_path / "a/disc.iso", "-pvd_info")
    info = run("isoinfo", "-i", tmp_path / "a/disc.iso", "-x", "/PHOTO_CD/INFO.PCD;1")
    for number, data in enumerate(small_pacs):
        first, attributes, _ = struct.unpack_from(">IBB", info, 38 + 68 + 6 * number)
        assert cooked.startswith(data, first * 2048) and attributes == (number == 1)


def test_our_check_codes_are_those_that_vcdimager_writes(small_pacs, tmp_path):
    theirs = np.frombuffer(raw_image(tmp_path, {"A.PCD": small_pacs[0]}), np.uint8).reshape(-1, 2352)
    ours = form_1_sectors(theirs[:, 24:2072], 0, theirs[:, 18])
    plain = ((theirs[:, 18] & 0x20) == 0) & ~theirs[:, [16, 17, 19]].any(axis=1)
    assert plain.sum() > 20 and np.array_equal(ours[plain], theirs[plain])


@pytest.mark.parametrize("output", ["out", "a.iso", "a.cue"])
def test_repair_writes_any_form_and_carries_the_discs_own_files(files, tmp_path, output):
    extras = {"PHOTO_CD/IPE/INFO.IPE": b"index", "PHOTO_CD/RIGHTS/RIGHTS.USE": b"terms"}
    source = make_tree(tmp_path / "in", files | extras | {NAMES[0]: zeroed(files[NAMES[0]], 50)})
    assert cli("repair", source, "-o", tmp_path / output).status == cli("verify", tmp_path / output).status == 0
    disc = photocd.open_disc(tmp_path / output)
    assert len(disc) == 4 and disc.info.serial_number == "123456789012"
    assert sorted(os.path.basename(name) for name in disc.passed_over_files) == [
        "INFO.IPE",
        "INFO.PCD",
        "OVERVIEW.PCD",
        "RIGHTS.USE",
    ]
    assert cli("repair", source, "-o", tmp_path / output).status == (output != "out")
    assert not [name for name in os.listdir(tmp_path) if name.startswith(".")]


@pytest.mark.parametrize("name", ["disc.iso", "disc.cue", "folder"])
def test_a_disc_takes_a_label_a_serial_number_and_metadata_for_each_picture(small_pacs, tmp_path, name):
    metadata = [{"photofinisher": "First"}, None, {"quarter_turns": 2}]
    identity = {"label": "Summer 1994", "serial_number": "6123-4567"}
    reports = photocd.write_disc(tmp_path / name, iter(small_pacs[:3]), metadata=metadata, **identity)
    disc = photocd.open_disc(tmp_path / name)
    headers = [entry.open().metadata for entry in disc]
    assert [(each.photofinisher, each.quarter_turns) for each in headers] == [("First", 0), (None, 1), (None, 2)]
    assert (disc.info.serial_number, disc.info.picture_count) == ("6123-4567", 3)
    if name == "folder":
        assert disc.label is None and "no label" in reports[-1].notes[0]
    else:
        assert disc.label == "Summer 1994" and not reports[-1].notes
    if name == "disc.iso":
        assert b"Volume id: Summer 1994" in run("isoinfo", "-d", "-i", tmp_path / name)


def test_a_folder_keeps_its_serial_number_and_a_true_count_when_it_is_written_again(small_pacs, tmp_path):
    photocd.write_disc(tmp_path, small_pacs[:2], serial_number="42")
    photocd.write_disc(tmp_path, small_pacs)
    info = photocd.open_disc(tmp_path).info
    assert (info.serial_number, info.picture_count) == ("42", 4)
    (tmp_path / "PHOTO_CD/INFO.PCD").write_bytes(b"PHOTO_CD of a lab")
    photocd.write_disc(tmp_path, small_pacs)
    assert (tmp_path / "PHOTO_CD/INFO.PCD").read_bytes() == b"PHOTO_CD of a lab"


@pytest.mark.parametrize(
    "options",
    [
        {"label": "x" * 33},
        {"label": "Z\u00fcrich"},
        {"serial_number": "1" * 13},
        {"serial_number": 5},
        {"metadata": [None]},
        {"metadata": [None, {"colour": 1}]},
    ],
)
def test_what_a_disc_cannot_hold_is_refused_before_anything_is_written(small_pacs, tmp_path, options):
    with pytest.raises(photocd.OptionError, match=next(iter(options))):
        photocd.write_disc(tmp_path / "disc", small_pacs[:2], **options)
    assert not list(tmp_path.iterdir())
