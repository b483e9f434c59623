"""An output of a given size is the whole picture reduced, and an earlier release's small output still counts."""

import io

import numpy as np
import pytest
from hypothesis import given, strategies as st
from PIL import Image
from support import FIXTURE, KODAK, cli, reduced_by_pillow

import photocd
from photocd.pictures.resizing import resized

sides = st.integers(1, 300)


@given(seed=st.integers(0, 99), before=st.tuples(sides, sides), after=st.tuples(sides, sides))
def test_resizing_bytes_agrees_with_pillow(either_kernels, seed, before, after):
    pixels = np.random.default_rng(seed).integers(0, 256, (*before, 3), np.uint8)
    narrowed = reduced_by_pillow(pixels, (after[0], len(pixels)))  # Pillow may take the axes in either order
    assert np.array_equal(resized(pixels, after, threads=2), reduced_by_pillow(narrowed, after))


@pytest.mark.parametrize(("name", "size"), [*zip(KODAK, (1536, 1000, 768, 384, 200, 96), strict=True)])
def test_every_size_of_a_real_scan_is_its_full_picture_reduced(samples, tmp_path, name, size):
    source = samples / f"kodak/{name}.PCD"
    assert cli("convert", source, "-o", tmp_path / "a.png", "--size", size).status == 0
    photocd.export(source, exported := io.BytesIO(), format="ppm", size=size)
    with Image.open(tmp_path / "a.png") as image:
        expected = reduced_by_pillow(photocd.read(source), image.size)
        assert max(image.size) == size and np.array_equal(image, expected)
    assert np.array_equal(Image.open(exported), expected)


def test_a_level_that_is_named_stays_as_stored(tmp_path):
    photocd.convert(FIXTURE, tmp_path / "a.png", level="base", size=768)
    assert np.array_equal(Image.open(tmp_path / "a.png"), photocd.read(FIXTURE, "base"))


@pytest.mark.parametrize("suffix", ["jpg", "ppm"])
@pytest.mark.parametrize("update", [False, True])
def test_an_output_from_the_smallest_level_still_counts_as_done(tmp_path, suffix, update):
    [first] = photocd.convert(FIXTURE, tmp_path, format=suffix, level="base", size=500)  # as releases to 0.7.0 chose
    before = (path := first.output).read_bytes()
    [again] = photocd.convert(FIXTURE, tmp_path, format=suffix, size=500, update=update)
    assert (again.status, again.reason.value, path.read_bytes()) == ("skipped", "up-to-date", before)


def test_such_an_output_is_made_from_the_top_level_once_its_options_change(tmp_path):
    photocd.convert(FIXTURE, path := tmp_path / "a.jpg", level="base", size=500)
    [again] = photocd.convert(FIXTURE, path, size=500, exposure=0.5, update=True)
    assert again.written and again.level is photocd.Level.X4_BASE
