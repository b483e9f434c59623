"""The tone `print` against Kodak's own rendering, and what `auto` chooses."""

import itertools
from dataclasses import replace

import fit_print
import numpy as np
import pytest
from peers import imagemagick
from PIL import Image
from support import METADATA, cli, flat_planes, run, written

import photocd
from photocd.colour.difference import ciede2000
from photocd.colour.tones import TONES


@pytest.fixture(scope="module")
def reference(samples):
    return fit_print.load_reference(samples)


@pytest.mark.parametrize(
    ("first", "second", "difference"),
    [  # from the test data of Sharma, Wu and Dalal (2005)
        ((50, 2.8361, -74.02), (50, 0, -82.7485), 3.4412),
        ((50, 0, 0), (50, -1, 2), 2.3669),
        ((50, 2.49, -0.001), (50, -2.49, 0.0009), 7.1792),
        ((50, 2.49, -0.001), (50, -2.49, 0.0011), 7.2195),
        ((50, 2.5, 0), (73, 25, -18), 27.1492),
        ((60.2574, -34.0099, 36.2677), (60.4626, -34.1751, 39.4387), 1.2644),
        ((2.0776, 0.0795, -1.135), (0.9033, -0.0636, -0.5514), 0.9082),
    ],
)
def test_ciede2000_gives_the_published_values(first, second, difference):
    assert ciede2000(first, second) == pytest.approx(difference, abs=1e-4)


def test_print_is_close_to_kodaks_rendering(either_kernels, reference):
    ours = photocd.decode_ycc(reference.ycc, "print") / 255
    assert fit_print.srgb_difference(ours, reference.rgb).mean() < 1.0
    assert np.abs(ours - reference.rgb)[: fit_print.GREYS].max() < 1.5 / 255


def test_the_tool_finds_the_tone_that_is_shipped_and_it_holds_on_an_unseen_picture(reference):
    fitted = fit_print.render(fit_print.fit(reference), reference.ycc)
    assert np.abs(fitted - photocd.decode_ycc(reference.ycc, "print", "float32")).max() < 1 / 255
    assert fit_print.unseen_difference(reference, 0) < 1.2


def test_greys_are_grey_and_rise():
    greys = photocd.decode_ycc([(luma, 156, 137) for luma in range(256)], "print", "uint16").astype(int)
    assert np.all(greys == greys[:, :1]) and np.all(np.diff(greys[:, 0]) > 0)
    assert np.rint(greys[[0, 79, 182, 255], 0] / 257).tolist() == [0, 136, 245, 255]


@pytest.mark.parametrize("tone", TONES)
def test_the_fast_path_holds_the_most_extreme_codes(either_kernels, tone):
    corners = np.array(list(itertools.product((0, 255), repeat=3)), np.uint8)
    fast, exact = (photocd.decode_ycc(codes, tone, "float32") for codes in (corners, corners.astype(float)))
    assert np.allclose(fast, exact, atol=1e-4)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_writing_gives_back_the_codes_that_print_showed(random, dtype):
    for codes in random.integers((40, 140, 125), (235, 170, 150), (6, 3)).tolist():
        shown = photocd.read(written(flat_planes("base", codes)), tone="print", dtype=dtype)
        with photocd.open(written(shown, "base", tone="print")) as pac:
            assert [int(plane[9, 9]) for plane in pac.planes()] == codes


def test_auto_is_print_for_a_scan_in_every_command(tmp_path):
    (source := tmp_path / "IMG0001.PCD").write_bytes(written(flat_planes("base"), metadata=METADATA))
    printed = tuple(photocd.decode_ycc((79, 156, 137), "print"))
    assert tuple(photocd.read(source)[0, 0]) == printed
    cli("convert", source, "-o", tmp_path / "picture.png")
    cli("sheet", source, "-o", tmp_path / "sheet.png")
    cli("thumbnailer", "make", source, tmp_path / "thumbnail.png")
    for name in ("picture", "sheet", "thumbnail"):
        with Image.open(tmp_path / f"{name}.png") as image:
            assert image.getpixel((image.width // 2, image.height // 2)) == printed


@pytest.mark.parametrize("size", [(768, 512), (512, 768)])
def test_a_file_from_imagemagick_gets_full_and_so_do_its_copies(tmp_path, size):
    Image.new("RGB", size, (120, 120, 120)).save(tmp_path / "grey.png")
    run(imagemagick(), tmp_path / "grey.png", source := tmp_path / "grey.pcd")
    full = photocd.read(source, tone="full")
    its_own = np.frombuffer(run(imagemagick(), source, "-depth", 8, "rgb:-"), np.uint8)
    assert abs(np.median(full) - np.median(its_own)) <= 1
    for data in (source, written(source), written(source, metadata=replace(METADATA, quarter_turns=0))):
        assert np.array_equal(photocd.read(data), full)


def test_the_foreign_sample_gets_full(samples):
    source = samples / "foreign/imagemagick-base-only.pcd"
    assert np.array_equal(photocd.read(source), photocd.read(source, tone="full"))
