"""Each output format, with its profile and tags, as other programs read it."""

import io
import time

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from support import FIXTURE, METADATA, cli, exiftool, flat_planes, make_tree, run

import photocd
from photocd.imagepac.pyramid import plane_error
from photocd.pictures.formats import JPEG


@pytest.mark.parametrize("name", ["a.tif", "a.TIFF", "a.png", "a.bmp", "a.ppm", "a.tga", "a.jp2"])
def test_lossless_formats_hold_what_read_returns(tmp_path, name):
    assert cli("convert", FIXTURE, "-o", tmp_path / name, "--level", "base/4") == (0, f"{tmp_path / name}\n", "")
    assert np.array_equal(Image.open(tmp_path / name), photocd.read(FIXTURE, "base/4"))


def test_every_format_that_pillow_knows_is_written_or_refused_as_usage(tmp_path):
    suffixes = {name: suffix for suffix, name in Image.registered_extensions().items()}
    results = {
        name: cli("convert", FIXTURE, "-o", tmp_path / f"a{s}", "--level", "base/16") for name, s in suffixes.items()
    }
    assert {name: result.err for name, result in results.items() if result.status == 1} == {}
    assert {name for name, result in results.items() if result.status == 0} >= {"PDF", "GIF", "WEBP", "PCX"}


@pytest.mark.parametrize("suffix", ["tif", "png", "jpg", "webp", "avif", "dng", "pdf"])
def test_the_bytes_do_not_depend_on_when_they_are_written(tmp_path, monkeypatch, suffix):
    def written(now, gmtime=time.gmtime):
        monkeypatch.setattr(time, "time", lambda: now)
        monkeypatch.setattr(time, "gmtime", lambda seconds=now: gmtime(seconds))
        assert cli("convert", FIXTURE, "-o", tmp_path / f"a.{suffix}", "--level", "base/16", "--overwrite").status == 0
        return (tmp_path / f"a.{suffix}").read_bytes()

    assert written(1e9) == written(2e9)


def test_jpeg_is_of_high_quality_by_default(tmp_path):
    def psnr(*options):
        cli("convert", FIXTURE, "-o", tmp_path / "a.jpg", "--overwrite", *options)
        return plane_error([np.asarray(Image.open(tmp_path / "a.jpg"))], [photocd.read(FIXTURE)])[0]

    assert psnr() > 45 > psnr("--quality", 50)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.ppm"])
def test_ffmpeg_reads_our_sixteen_bit_files(tmp_path, name):
    cli(
        "convert",
        FIXTURE,
        "-o",
        tmp_path / name,
        "--depth",
        16,
        "--level",
        "base",
        "--exposure=-0.5",
        "--balance",
        "1,1,1.2",
    )
    found = run("ffmpeg", "-nostdin", "-i", tmp_path / name, "-f", "rawvideo", "-pix_fmt", "rgb48le", "-")
    assert (
        found
        == photocd.read(FIXTURE, "base", dtype="uint16", exposure=-0.5, balance=(1, 1, 1.2)).astype("<u2").tobytes()
    )


@pytest.mark.parametrize("options", [("--depth", 32), ("--tone", "linear")])
def test_float_tiff_is_linear_with_a_linear_profile(tmp_path, options):
    cli("convert", FIXTURE, "-o", tmp_path / "a.tif", *options)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        light, profile = tiff.asarray(), tiff.pages.first.tags.valueof("InterColorProfile")
    assert np.array_equal(light, photocd.read(FIXTURE, tone="linear")) and light.min() < 0 and light.max() > 1.9
    assert "Linear" in ImageCms.getProfileDescription(io.BytesIO(profile))


@pytest.mark.parametrize(
    ("name", "depth"), [("a.tif", 8), ("a.tif", 16), ("a.png", 8), ("a.png", 16), ("a.jpg", 8), ("a.webp", 8)]
)
def test_exiftool_finds_profile_date_scanner_and_film(tmp_path, name, depth):
    photocd.write(tmp_path / "a.pcd", flat_planes("base"), metadata=METADATA)
    assert cli("convert", tmp_path / "a.pcd", "-o", tmp_path / name, "--depth", depth).status == 0
    tags = exiftool(tmp_path / name)
    assert (tags["ModifyDate"], tags["Make"], tags["ProfileDescription"]) == ("1994:05:06 07:08:09", "Vendor", "sRGB")
    assert "Kodak Gold 100 Gen 2" in tags["History"] and "ImageDescription" not in tags and "Warning" not in tags
    assert (tags["ImageWidth"], tags.get("Orientation", "Horizontal (normal)")) == (512, "Horizontal (normal)")


def test_a_sheet_too_tall_for_its_format_says_so(tmp_path):
    make_tree(tmp_path / "in", {f"{number}.pcd": FIXTURE.read_bytes()[: 400 * 2048] for number in range(41)})
    result = cli("sheet", tmp_path / "in", "-o", tmp_path / "a.webp", "--level", "base/4", "--columns", 1)
    assert result.status == 1 and "too tall for WEBP, whose limit is 16,383" in result.err
    with pytest.raises(photocd.PictureError, match="8 x 65501 pixels, too tall for JPEG"):
        JPEG.save_plain(tmp_path / "a.jpg", np.zeros((65501, 8, 3), np.uint8))
