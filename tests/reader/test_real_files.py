"""Kodak's own files, against published digests, the well-known renderings and other programs."""

import hashlib
import json
import statistics

import numpy as np
import pytest
from PIL import Image
from study.losses import KODAK_SIZE
from support import KODAK, cli, ffmpeg_verdict, findings_of, planes_of, same, written

import photocd


def test_every_digest(samples, either_kernels):
    expected = json.loads((samples / "expected.json").read_text())
    assert len(expected) >= 8
    for name, facts in expected.items():
        with photocd.open(samples / name) as pac:
            assert pac.metadata.quarter_turns == facts.get("quarter_turns", pac.metadata.quarter_turns)
            assert pac.levels[-1].value in facts["planes"]
            for level, digests in facts["planes"].items():
                assert [hashlib.sha256(plane).hexdigest() for plane in pac.planes(level)] == digests, (name, level)


@pytest.mark.parametrize("name", KODAK)
def test_clip_at_base_is_the_well_known_rendering(samples, name):
    ours = photocd.read(samples / f"kodak/{name}.PCD", "base", tone="clip")
    difference = np.abs(ours.astype(int) - Image.open(samples / f"renderings/kodim{name[-2:]}.png"))[2:-2, 2:-2]
    assert difference.max() <= 2 and difference.mean() < 0.5


@pytest.mark.parametrize("name", KODAK)
def test_planes_equal_ffmpegs(samples, name):
    path = samples / f"kodak/{name}.PCD"
    for lowres, level in enumerate(("16base", "4base", "base")):
        assert ffmpeg_verdict(path, planes_of(path, level), lowres) == "exact", level


def test_every_real_file_verifies_clean(samples):
    paths = [*samples.glob("kodak/*.PCD"), *samples.glob("pro/*/IMAGES/*.PCD"), *samples.glob("foreign/*.pcd")]
    assert len(paths) == 9
    assert {path.name: found for path in paths if (found := findings_of(path))} == {}


def test_convert_gives_upright_full_size_pictures(samples, tmp_path):
    assert cli("convert", samples / "kodak", "-o", tmp_path, "--tone", "clip").status == 0
    for name in KODAK:
        picture, known = Image.open(tmp_path / f"{name}.tif"), Image.open(samples / f"renderings/kodim{name[-2:]}.png")
        assert picture.size == (4 * known.width, 4 * known.height)
        assert np.abs(np.asarray(picture.reduce(16)).astype(int) - known.reduce(4)).mean() < 4


@pytest.mark.parametrize("name", KODAK)
def test_our_small_levels_are_those_that_kodak_made(samples, either_kernels, name):
    data = (samples / f"kodak/{name}.PCD").read_bytes()
    ours = written(planes_of(data, "base"))
    assert all(same(planes_of(ours, level), planes_of(data, level)) for level in ("base/4", "base/16"))


def test_the_study_uses_kodaks_median_size(samples):
    assert statistics.median((samples / f"kodak/{name}.PCD").stat().st_size for name in KODAK) == KODAK_SIZE
