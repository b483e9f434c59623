"""The encoder's choice of planes, against the plain filter and against the least squares that it stands for."""

import io

import numpy as np
import pytest
from encoder_quality import round_trips
from hypothesis import given, strategies as st
from peers import full_frame
from PIL import Image, ImageDraw
from support import cli, ffmpeg_verdict, planes_of, psnr, reduced_by_pillow, written

import photocd
from photocd.conformance.encoder_pictures import ENCODER_CASES
from photocd.imagepac.chroma_fit import fitted_chroma
from photocd.imagepac.pyramid import doubled


@given(seed=st.integers(0, 99), height=st.integers(1, 30), width=st.integers(1, 30), doublings=st.integers(1, 2))
def test_chroma_that_was_doubled_is_found_again(either_kernels, seed, height, width, doublings):
    stored = np.random.default_rng(seed).integers(60, 200, (height, width), np.uint8)
    full = doubled(stored) if doublings == 1 else doubled(doubled(stored))
    assert np.abs(fitted_chroma(full, doublings).astype(int) - stored).max() <= 1


def test_the_fit_is_the_least_squares_solution(random):
    full = random.integers(90, 160, (28, 32), np.uint8)
    units = 252 * np.eye(14 * 16, dtype=np.uint8).reshape(-1, 14, 16)  # which doubling does not have to round
    doubling = np.array([doubled(unit).ravel() / 252 for unit in units]).T
    solution = np.linalg.lstsq(doubling, full.ravel(), rcond=None)[0]
    assert np.abs(fitted_chroma(full, 1).ravel() - solution).max() < 1.2


def test_photographs_gain_at_base_and_ten_generations_lose_little(samples):
    pictures = [reduced_by_pillow(full_frame(path), (768, 512)) for path in sorted(samples.glob("photos-more/*"))[2:]]
    filtered = np.mean([round_trips(rgb, "base", "filtered", 1)[0] for rgb in pictures])
    first, last, _ = np.mean([round_trips(rgb, "base", "fitted", 10) for rgb in pictures], axis=0)
    assert first >= filtered + 0.8 and last > first - 0.5


@pytest.fixture(scope="module")
def lettering():
    image = Image.new("RGB", (768, 512), (20, 40, 200))
    ImageDraw.Draw(image).multiline_text((20, 20), "Red letters on blue\n" * 9, (255, 30, 0), font_size=45)
    return np.asarray(image)


@pytest.mark.parametrize("level", ["base", "4base", "16base"])
@pytest.mark.parametrize("turns", [0, 1])
def test_every_level_gains_either_way_up_and_ffmpeg_reads_it(tmp_path, lettering, level, turns):
    rgb = np.rot90(np.tile(lettering, (photocd.Level(level).size[0] // 768,) * 2 + (1,)), turns)
    report = photocd.write(path := tmp_path / "a.pcd", rgb, level)
    assert report.picture_psnr == pytest.approx(psnr(photocd.read(path), rgb), abs=0.01)
    assert report.exact and report.picture_psnr > psnr(photocd.read(written(rgb, level, chroma="filtered")), rgb) + 0.5
    assert ffmpeg_verdict(path, planes_of(path), int(level == "4base")) == "exact"


def test_the_filter_takes_over_where_fitting_would_shut_another_reader_out():
    [hard_edges] = (case for case in ENCODER_CASES if case.name == "hard-edges")
    [note] = photocd.write(io.BytesIO(), hard_edges.picture(photocd.Level.X16_BASE)).notes
    assert "only filtered" in note


@pytest.mark.parametrize("as_depth", [lambda rgb: rgb * np.uint16(257), lambda rgb: rgb / np.float32(255)])
def test_deeper_pictures_get_the_same_planes(lettering, as_depth):
    deep, shallow = (planes_of(written(rgb, "base", tone="clip")) for rgb in (as_depth(lettering), lettering))
    assert all(psnr(a, b) > 70 for a, b in zip(deep, shallow, strict=True))


def test_the_filter_is_an_option_that_leaves_luma_as_it_is(tmp_path, lettering):
    Image.fromarray(lettering).save(source := tmp_path / "a.png")
    assert cli("encode", source, "-o", tmp_path / "a.pcd", "--level", "base", "--chroma", "filtered").status == 0
    luma = lettering @ (0.299, 0.587, 0.114) / 1.3584
    assert np.abs(planes_of(tmp_path / "a.pcd").y - luma).max() < 0.7
    with pytest.raises(photocd.OptionError, match="fitted or filtered"):
        written(lettering, chroma="sharp")
