"""`photocd encode`."""

import os

import pytest
from PIL import Image
from support import (
    FIXTURE,
    cli,
    listing,
    same,
)

import photocd


def test_encode_makes_a_numbered_folder_and_goes_on_past_a_bad_picture(tmp_path):
    Image.new("RGB", (60, 40), "red").save(tmp_path / "a.png")
    Image.new("RGB", (40, 60), "blue").save(tmp_path / "c.png")
    (tmp_path / "b.png").write_text("no picture")
    command = ("encode", *sorted(tmp_path.glob("*.png")), "-o", tmp_path / "disc", "--level", "base")
    result = cli(*command, "--set", "film_term=72", "--set", "scan_time=1999-02-03T04:05Z", "--json")
    assert result.status == 1 and "b.png" in result.err and [r["exact"] for r in result.records] == [True, True]
    assert listing(tmp_path / "disc/PHOTO_CD") == ["IMAGES/IMG0001.PCD", "IMAGES/IMG0002.PCD", "OVERVIEW.PCD"]
    thumbnails = photocd.open_disc(tmp_path / "disc/PHOTO_CD/OVERVIEW.PCD")
    for thumbnail, entry in zip(thumbnails, photocd.open_disc(tmp_path / "disc"), strict=True):
        with thumbnail.open() as small, entry.open() as pac:
            assert same(small.planes(), pac.planes("base/16")) and small.size() == pac.size("base/16")
            assert (pac.metadata.film_term, pac.metadata.scan_time.hour) == (72, 4)
    assert "--overwrite" in cli(*command).err


@pytest.mark.parametrize("output", ["disc", "new/deeper/a.pcd"])
def test_a_failed_encode_leaves_no_empty_tree(tmp_path, output):
    assert cli("encode", tmp_path / "gone.png", "-o", tmp_path / output).status == 1
    assert os.listdir(tmp_path) == []


def test_encode_reports_and_carries_metadata(tmp_path):
    Image.effect_noise((768, 512), 20).save(tmp_path / "a.png")
    options = ("--level", "4base", "--max-bytes", "1.1M", "--metadata-from", FIXTURE, "--set", "product_type=")
    result = cli("encode", tmp_path / "a.png", "-o", tmp_path / "a.pcd", *options)
    assert result.status == 0 and all(word in result.out for word in ("dB", "Base/16 36,864", "gamut"))
    metadata = photocd.open(tmp_path / "a.pcd").metadata
    assert (metadata.photofinisher, metadata.product_type) == ("the photocd project", None)
    assert (tmp_path / "a.pcd").stat().st_size <= 1_100_000 and "enlarged" in result.err
