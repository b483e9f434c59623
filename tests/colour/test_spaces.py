"""Output spaces, seen through LittleCMS and other people's profiles of them."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from fit_print import srgb_difference
from peers import cube_text
from support import FIXTURE, exiftool, flat_planes, written

import photocd
from photocd.colour.equations import srgb_encode
from photocd.colour.spaces import SPACES, output_profile

WIDE = [name for name in SPACES if name != "srgb"]


def to_srgb(pixels, profile):
    """Not clamped."""
    floats = np.float32(pixels / (1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max))
    options = {"colorspace": "rgb", "outcolorspace": "rgb", "outdtype": "float32", "intent": 1}
    return srgb_encode(imagecodecs.cms_transform(floats, profile, output_profile("linear"), **options))


def converted(tmp_path, source, **options):
    photocd.convert(source, tmp_path / "a.tif", level="base/4", overwrite=True, **options)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        return to_srgb(tiff.asarray(), tiff.pages[0].iccprofile)


@pytest.mark.parametrize("space", WIDE)
@pytest.mark.parametrize("tone", ["print", "shoulder", "clip", "srgb", [0.0, 0.7, 1.0], "3D"])
def test_a_colour_inside_srgb_looks_the_same(either_kernels, tmp_path, space, tone):
    if tone == "3D":
        (tone := tmp_path / "my.cube").write_text(cube_text(5, lambda rgb: np.sqrt(rgb[..., ::-1])))
    plain = photocd.read(FIXTURE, "base/4", tone=tone, dtype="float32")
    inside = np.all((plain > 0) & (plain < 1), axis=-1)
    assert inside.mean() > 0.3
    errors = srgb_difference(converted(tmp_path, FIXTURE, tone=tone, space=space, depth=16), plain)[inside]
    assert errors.mean() < 0.03 and errors.max() < 0.3
    eight, sixteen = (photocd.read(FIXTURE, "base/4", tone=tone, space=space, dtype=d) for d in ("uint8", "uint16"))
    assert np.abs(eight - sixteen / 257).max() < 0.52


@pytest.mark.parametrize("space", WIDE)
def test_a_colour_outside_srgb_survives(tmp_path, space):
    green = (-0.05, 0.5, 0.1)
    (source := tmp_path / "a.pcd").write_bytes(written(flat_planes("base", photocd.encode_ycc(green))))
    assert converted(tmp_path, source, depth=16)[0, 0, 0] == pytest.approx(0, abs=0.01)
    assert converted(tmp_path, source, depth=16, space=space)[0, 0, 0] < -0.05
    assert converted(tmp_path, source, depth=16, space=space, tone="srgb")[0, 0] == pytest.approx(
        srgb_encode(green), abs=0.015
    )


@pytest.mark.parametrize("space", WIDE)
def test_linear_floats_lose_nothing_in_any_space(tmp_path, space):
    light = photocd.read(FIXTURE, "base/4", tone="linear")
    assert light.max() > 1.5
    assert np.abs(converted(tmp_path, FIXTURE, depth=32, space=space) - srgb_encode(light)).max() < 2e-3


@pytest.mark.parametrize("space", WIDE)
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_greys_are_exactly_grey_from_black_to_white(either_kernels, space, dtype):
    planes = flat_planes("base")
    planes.y[:, :256] = np.arange(256)
    row = photocd.read(written(planes), space=space, dtype=dtype)[0, :256]
    assert np.all(row == row[:, :1]) and row[[0, -1], 0].tolist() == [0, np.iinfo(dtype).max]


@pytest.mark.parametrize(("space", "name"), [("adobe-rgb", "AdobeRGB1998.icc"), ("prophoto", "ProPhotoRGB.icc")])
def test_our_profiles_agree_with_colords(random, space, name):
    if not (path := Path("/usr/share/color/icc/colord", name)).exists():
        pytest.skip("colord-data is not installed")
    pixels = random.integers(40, 200, (1, 500, 3), np.uint8)
    ours, theirs = (to_srgb(pixels, profile) for profile in (output_profile("print", SPACES[space]), path.read_bytes()))
    assert srgb_difference(ours, theirs).mean() < 0.1


def test_display_p3_has_the_published_red():
    red = written(flat_planes("base", photocd.encode_ycc((1, 0, 0))))
    assert np.allclose(photocd.read(red, tone="linear", space="display-p3")[0, 0], (0.8225, 0.0332, 0.0171), atol=0.01)


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "avif"])
def test_each_format_carries_the_profile_and_does_not_claim_srgb(tmp_path, suffix):
    photocd.convert(FIXTURE, path := tmp_path / f"a.{suffix}", level="base/16", space="display-p3")
    tags = exiftool(path, "-ProfileDescription", "-ExifIFD:ColorSpace")
    assert (tags["ProfileDescription"], tags["ColorSpace"]) == ("Display P3", "Uncalibrated")
