"""Disc images, as other programs read them."""

import os

import pytest
from PIL import Image
from support import FIXTURE, cli, flat_planes, listing, planes_of, run, same

import photocd
from photocd.writer import iso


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
    assert listing(tmp_path / "unpacked") == names and {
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


@pytest.mark.parametrize("suffix", ["cue", "BIN", "img", "nrg", "toast", "mdf", "ccd", "dmg"])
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
