"""What the writer says of the picture itself, and what it carries over from a photograph."""

import io
import math
from datetime import UTC, datetime

import numpy as np
import pytest
import tifffile
from PIL import Image
from PIL.ExifTags import IFD, Base
from support import FIXTURE, cli, planes_of, psnr, written

import photocd


@pytest.fixture(scope="module")
def chart():
    return photocd.read(FIXTURE, "base", tone="clip")


def photograph(format="JPEG", main=None, **fields):
    exif = Image.Exif()
    exif.update(main or {})
    exif[IFD.Exif] = {Base[name]: value for name, value in fields.items()}
    Image.new("RGB", (768, 512), "grey").save(file := io.BytesIO(), format, exif=exif.tobytes())
    return file.getvalue()


def scan_time(picture, **options):
    with photocd.open(written(picture, "base", **options)) as pac:
        return pac.metadata.scan_time


@pytest.mark.parametrize("turns", [0, 1])
def test_the_report_has_the_psnr_of_what_read_gives_back(chart, turns):
    report = photocd.write(file := io.BytesIO(), picture := np.rot90(chart, turns), "base")
    assert report.exact and report.picture_psnr < 60
    assert report.picture_psnr == pytest.approx(psnr(photocd.read(file.getvalue()), picture), abs=0.01)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_the_report_agrees_with_compare_at_any_depth(dtype):
    picture = photocd.read(FIXTURE, "base", tone="clip" if dtype == "uint16" else "linear", dtype=dtype)
    report = photocd.write(file := io.BytesIO(), picture, "4base")
    assert report.picture_psnr == pytest.approx(photocd.compare(picture, file.getvalue(), "4base").psnr, abs=0.01)


def test_planes_have_no_figure_for_a_picture_and_json_has_no_infinity():
    assert photocd.write(io.BytesIO(), planes_of(FIXTURE, "base")).picture_psnr is None
    black = photocd.write(io.BytesIO(), np.zeros((512, 768, 3), np.uint8), "base")
    assert black.picture_psnr == math.inf and black.as_dict()["picture_psnr"] is None


@pytest.mark.parametrize("fit", ["pad", "crop", "stretch"])
@pytest.mark.parametrize("shape", [(400, 500), (500, 300)])
def test_compare_fits_the_original_as_encode_did(chart, fit, shape):
    picture = chart[: shape[0], : shape[1]]
    report = photocd.write(file := io.BytesIO(), picture, "base", fit=fit)
    for result in (photocd.compare(picture, file.getvalue()), photocd.compare(file.getvalue(), picture)):
        assert result.psnr == pytest.approx(report.picture_psnr, abs=0.01) and f"fit: {fit}" in result.notes[0]


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_a_photographs_date_goes_into_the_header(format):
    picture = photograph(format, DateTimeOriginal="2019:07:04 15:30:10")
    assert scan_time(picture) == datetime(2019, 7, 4, 15, 30, 10, tzinfo=UTC)
    assert scan_time(picture, metadata={"photofinisher": "Home"}) == scan_time(picture)
    assert scan_time(picture, metadata={"scan_time": None}) is None


def test_a_time_zone_is_followed_and_a_clock_that_was_never_set_is_not():
    zoned = photograph(DateTimeOriginal="2019:07:04 15:30:10", OffsetTimeOriginal="+02:00")
    assert scan_time(zoned) == datetime(2019, 7, 4, 13, 30, 10, tzinfo=UTC)
    assert scan_time(photograph(DateTimeOriginal="0000:00:00 00:00:00")) is None


def test_the_report_names_the_tags_that_are_dropped():
    picture = photograph(main={Base.Model: "K1000", Base.Copyright: "Mine"}, DateTimeOriginal="1955:01:02 03:04:05")
    [note] = photocd.write(io.BytesIO(), picture, "base").notes
    assert note.endswith(": date in 1955, copyright, camera")
    assert photocd.write(io.BytesIO(), photograph(DateTimeOriginal="2019:07:04 15:30:10"), "base").notes == ()


def test_a_scanners_infrared_channel_can_be_ignored(samples, tmp_path):
    source = samples / "inputs/rgb-infrared-16.tif"
    assert "--ignore-alpha" in cli("encode", source, "-o", tmp_path / "a.pcd", "--level", "base").err
    assert cli("encode", source, "-o", tmp_path / "b.pcd", "--level", "base", "--ignore-alpha").status == 0
    assert np.abs(photocd.read(tmp_path / "b.pcd")[256, 384].astype(int) - 85).max() <= 1


def test_a_picture_behind_its_thumbnail_is_taken(samples):
    picture = photocd.read(written(samples / "inputs/picture-in-subifd.tif", "base"))
    assert np.abs(picture[256, 384].astype(int) - 85).max() <= 1


def test_a_raw_file_is_refused_though_it_has_a_full_size_preview():
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        tiff.write(np.zeros((8, 12, 3), np.uint8), subfiletype=1, subifds=2)
        tiff.write(np.zeros((32, 48, 3), np.uint8))
        tiff.write(np.zeros((32, 48), np.uint16), photometric="CFA")
    with pytest.raises(photocd.PictureError, match="camera's raw file"):
        written(file.getvalue(), "base")
