"""`photocd compare` and `photocd.compare`."""

import subprocess

import numpy as np
import pytest
from PIL import Image
from support import FIXTURE, PHOTOCD, cli, flat_planes, written

import photocd


def test_compare_measures_known_differences(tmp_path):
    first = np.full((100, 100, 3), 255, np.uint8)
    second = first.copy()
    second[:2] = 0
    for name, pixels in (("a.png", first), ("b.png", second)):
        Image.fromarray(pixels).save(tmp_path / name)
    [found] = cli("compare", tmp_path / "a.png", tmp_path / "b.png", "--json", "--map", tmp_path / "map.png").records
    figures = [found[name] for name in ("psnr", "mean_delta_e", "p99_delta_e", "max_delta_e")]
    assert figures == pytest.approx([10 * np.log10(50), 2, 100, 100], abs=1e-3)
    assert np.array_equal(Image.open(tmp_path / "map.png"), 255 - second[..., 0])
    # L* of sRGB grey 119 is 50.03, and of 128 is 53.59.
    assert photocd.compare(np.full((1, 1), 119), np.full((1, 1), 128)).error_picture().tolist() == [[71]]


@pytest.mark.parametrize("options", [{}, {"depth": 16}, {"depth": 32}])
def test_an_image_pac_is_identical_to_its_conversion(tmp_path, options):
    photocd.convert(FIXTURE, tmp_path / "a.tif", level="base/4", **options)
    [found] = cli("compare", tmp_path / "a.tif", FIXTURE, "--json").records
    assert (found["level"], found["identical"], found["psnr"], found["max_delta_e"]) == ("base/4", True, None, 0)


def test_compare_takes_the_largest_level_of_both_and_refuses_pictures_of_two_sizes(tmp_path):
    result = photocd.compare(FIXTURE, written(flat_planes("base")))
    assert result.level is photocd.Level.BASE and 0 < result.psnr < result.planes_psnr < 30
    Image.new("RGB", (10, 10)).save(tmp_path / "a.png")
    Image.new("RGB", (768, 512)).save(tmp_path / "b.png")
    refused = cli("compare", tmp_path / "b.png", tmp_path / "a.png")
    assert refused.status == 1 and "10 x 10" in refused.err and "768 x 512" in refused.err


def test_running_out_of_memory_names_the_picture_and_its_size(tmp_path):
    resource = pytest.importorskip("resource")
    Image.new("1", (13000, 13000)).save(path := tmp_path / "large.png")
    done = subprocess.run(
        [*PHOTOCD, "compare", path, path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
    )
    assert done.returncode == 1 and "large.png is too large, at 13000 x 13000 (169 million pixels)" in done.stderr
