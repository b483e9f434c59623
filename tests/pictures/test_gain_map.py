"""Gain-map JPEGs, through libultrahdr, Pillow and ExifTool."""

import re

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from support import FIXTURE, cli, exiftool, flat_planes, run, written

import photocd
from photocd.colour.difference import REC709_TO_XYZ
from photocd.colour.equations import srgb_decode

LUMAS = np.arange(12, 256, 16)
KNEE_RATIO = 1.36  # of shown light to scene light, in Kodak's rendering


@pytest.fixture
def steps(tmp_path):
    planes = flat_planes("base")
    planes.y[:] = LUMAS.repeat(48)
    (tmp_path / "steps.pcd").write_bytes(written(planes))
    return tmp_path / "steps.pcd"


def hdr_of(source, folder, **options):
    [outcome] = photocd.convert(source, folder / "out", hdr=True, level="base", **options)
    return outcome.output


def light_of(data):
    return imagecodecs.ultrahdr_decode(data)[..., :3].astype(float)


@pytest.mark.parametrize("hidden", [b"nothing", b"urn:iso:std", b"http://ns.adobe.com/xap"])
def test_either_description_gives_the_light_above_white(steps, tmp_path, hidden):
    data = hdr_of(steps, tmp_path).read_bytes().replace(hidden, b"x" * len(hidden))
    light = light_of(data)[256, 24::48, 1]
    scene, shown = (photocd.read(steps, tone=tone, dtype="float32")[0, ::48, 1] for tone in ("linear", "print"))
    below = LUMAS < 100
    assert np.allclose(light[below], srgb_decode(shown[below]), rtol=0.03, atol=0.002)
    assert np.allclose(light[~below], KNEE_RATIO * scene[~below], rtol=0.03) and light.max() > 2.5


def test_an_ordinary_viewer_sees_the_ordinary_picture(tmp_path):
    assert cli("convert", FIXTURE, "-o", tmp_path / "hdr.jpg", "--level", "base", "--hdr").status == 0
    cli("convert", FIXTURE, "-o", tmp_path / "plain.jpg", "--level", "base")
    with Image.open(tmp_path / "hdr.jpg") as hdr, Image.open(tmp_path / "plain.jpg") as plain:
        tags = [re.sub(rb'"digests":"[^"]*"', b"", image.info["exif"]) for image in (hdr, plain)]
        assert np.array_equal(hdr, plain) and tags[0] == tags[1]


def test_the_index_and_the_container_both_point_at_the_map(steps, tmp_path):
    path = hdr_of(steps, tmp_path)
    second = run("exiftool", "-b", "-MPImage2", path)
    assert second.startswith(b"\xff\xd8") and path.read_bytes().endswith(second)
    assert exiftool(path)["DirectoryItemLength"] == len(second)
    assert photocd.convert(steps, tmp_path / "out", hdr=True)[0].status == "skipped"


@pytest.mark.parametrize(
    "options", [{"turn": 90, "mirror": True, "crop": (0, 0.2, 0.7, 1)}, {"mono": True, "tone": "clip"}]
)
def test_the_map_follows_the_framing_and_the_tone(steps, tmp_path, options):
    light = light_of(hdr_of(steps, tmp_path, **options).read_bytes())[..., 1]
    scene = photocd.read(steps, **options | {"tone": "linear"})[..., 1]
    ratios = (light / scene)[scene > 1]
    assert light.max() > 1.8 and np.percentile(ratios, 95) / np.percentile(ratios, 5) < 1.05


def test_a_tone_that_squeezes_nothing_still_gives_a_sound_file(steps, tmp_path):
    light = light_of(hdr_of(steps, tmp_path, tone="full").read_bytes())
    assert np.abs(light - srgb_decode(photocd.read(steps, tone="full", dtype="float32"))).mean() < 0.01


@pytest.mark.parametrize("name", ["IMG0015", "IMG0024"])
def test_real_highlights_keep_their_luminance(samples, tmp_path, name):
    source = samples / f"kodak/{name}.PCD"
    light = light_of(hdr_of(source, tmp_path).read_bytes()) @ REC709_TO_XYZ[1]
    scene = photocd.read(source, "base", tone="linear") @ REC709_TO_XYZ[1]
    assert np.abs(np.log2(light[scene > 1] / scene[scene > 1] / KNEE_RATIO)).mean() < 0.1  # stops
