"""Kodak's own files, against published digests, the well-known renderings and other programs."""

import hashlib
import json
import statistics

import numpy as np
import pytest
from kodak_method import read_tables
from PIL import Image
from study.losses import KODAK_SIZE
from support import KODAK, SECTOR, cli, ffmpeg_verdict, findings_of, planes_of, s4_of, same, written

import photocd
from photocd import Level
from photocd.imagepac.stream import ROW_PREFIX_BITS, Stream, add_rows, pack_stream
from photocd.imagepac.structure import CodedLevel, pack_image_pac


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


def test_the_container_rebuilds_a_kodak_file_byte_for_byte(samples, either_kernels):
    path = samples / "kodak/IMG0024.PCD"
    data, coded = path.read_bytes(), {}
    for (level, tables), first in zip(read_tables(path).items(), (389, s4_of(data) + 14), strict=True):
        width, height = level.size
        stream = np.frombuffer(data, np.uint8, offset=first * SECTOR)
        found = Stream(stream.tobytes(), tables, height, width)
        residuals = []
        for plane, table in enumerate(tables):
            starts = found.marks[found.order.slots_of(plane)] + ROW_PREFIX_BITS
            # Added to 128, a residual comes through the clamp unchanged.
            shifted = np.full((len(starts), width // (2 if plane else 1)), 128, np.uint8)
            add_rows(stream, starts, table, shifted.shape[1], shifted, np.arange(0, shifted.size, shifted.shape[1]), 1)
            residuals.append((shifted ^ 128).view(np.int8))
        coded[level] = CodedLevel(b"".join(table.pack() for table in tables), *pack_stream(residuals, tables))
    with photocd.open(path) as pac:
        plain = {level: pac.planes(level) for level in (Level.BASE_16, Level.BASE_4, Level.BASE)}
        assert pack_image_pac(pac.metadata, plain, coded) == data
