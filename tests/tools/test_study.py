"""The colour study's transforms against published values and their inverses, and the study itself."""

import re
import sys

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image
from study import jpeg2000, losses, printing, quantising, spaces, subbands
from study.neugebauer import COATED, Press
from support import FIXTURE, ROOT, listing, run

import photocd
from photocd.colour.difference import D50, D65, xyz_to_lab

SPACES = {name: value for name, value in vars(spaces).items() if isinstance(value, spaces.Space)}
RED = np.array([0.4124, 0.2126, 0.0193])  # sRGB red, as Han and others print it
ILLUMINANT_C = np.array([0.98074, 1, 1.18232])


@pytest.mark.parametrize("name", SPACES)
@given(arrays(np.uint8, (9, 3)))
def test_each_space_has_its_inverse(name, rgb):
    xyz = spaces.SRGB.inverse(rgb / 255)
    assert np.allclose(SPACES[name].inverse(SPACES[name].forward(xyz)), xyz, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "xyz", "published", "within"),
    [
        ("LINEAR", RED, (1, 0, 0), 2e-4),
        ("SRGB", 0.18 * D65, (0.4614,) * 3, 1e-4),
        ("YCBCR", RED, (0.299, -0.169, 0.5), 2e-3),
        ("CIELAB", RED, (53.24, 80.09, 67.20), 0.03),
        ("CIELUV", RED, (53.24, 175.01, 37.76), 0.06),
        ("NTSC_RGB", ILLUMINANT_C, (1, 1, 1), 1e-3),
        ("YIQ", ILLUMINANT_C, (1, 0, 0), 1e-3),
        ("YIQ", np.array([0.607, 0.299, 0]), (0.299, 0.596, 0.212), 1e-3),
        ("PHOTOYCC", 0.2 * D65, (79, 156, 137), 0.2),
    ],
)
def test_published_values(name, xyz, published, within):
    assert np.allclose(SPACES[name].forward(xyz), published, rtol=0, atol=within)


def test_the_print_papers_covariances_follow_from_its_first_table():
    xyz = np.array([[2648.8, 2614.2, 1967.7], [2614.2, 2602.9, 2007.0], [1967.7, 2007.0, 1769.2]])
    yab, ccir = (space.forward(space.forward(xyz).T).diagonal() for space in (spaces.YAB, spaces.CCIR_601))
    assert np.allclose(yab, (2602.9, 23.278, 358.08), atol=0.05)
    # The paper does not say which RGB it gave to CCIR 601. With NTSC's, the luma takes the same share.
    assert ccir[0] == pytest.approx(2600.0, rel=0.002) and ccir[0] / ccir.sum() == pytest.approx(0.902, abs=0.015)


def test_the_klt_decorrelates_and_keeps_the_energy(random):
    values = random.normal(size=(999, 4)) @ random.normal(size=(4, 4))
    space = spaces.klt(values)
    matrix = spaces.covariance(space.forward(values))
    assert np.allclose(matrix, np.diag(np.sort(matrix.diagonal())[::-1]))
    assert np.isclose(matrix.trace(), values.var(axis=0).sum()) and np.allclose(
        space.inverse(space.forward(values)), values
    )


def test_the_filter_bank_is_daubechies_and_reconstructs(random):
    assert np.allclose(subbands.daubechies(4), np.array([1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5]) / 32**0.5)
    assert np.allclose(subbands.daubechies(16)[:3], (0.0544158422, 0.3128715909, 0.6756307363))
    plane = random.random((48, 80))
    assert np.allclose(subbands.synthesise(subbands.analyse(plane)), plane, atol=1e-8)
    lowest, *others = subbands.bands(subbands.analyse(np.ones((48, 80))))
    assert np.allclose(lowest, 4) and all(np.allclose(band, 0, atol=1e-8) for band in others)
    sizes = [band.size for band in (lowest, *others)]
    assert 8 * plane.size / np.dot(sizes, quantising.CODERS["7 bands, coded"]) == pytest.approx(2.46, abs=0.005)


def test_neugebauer_gives_the_inks_at_the_corners_and_mixes_by_area():
    press = Press(dot_gain=0.15)
    for name, lab in COATED.items():
        assert np.allclose(xyz_to_lab(press.to_xyz(np.array([ink in name for ink in "CMYK"], float)), D50), lab)
    assert np.allclose(press.to_xyz(np.array([0, 0, 0, 0.5])), 0.35 * press.paper + 0.65 * 0.01)
    assert press.black(press.paper * 0.25) == pytest.approx(0.75)
    assert press.black(press.paper * (0.5, 0.25, 0.25)) == pytest.approx(0.5**3 * 0.5)


@given(arrays(float, 4, elements=st.floats(0, 0.9)))
def test_separation_is_exact_or_else_the_nearest_that_its_black_allows(inks):
    press = Press()
    xyz = press.to_xyz(inks)
    cmyk = press.to_cmyk(xyz)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 21)] * 3, cmyk[3]), axis=-1)
    error, least = (np.linalg.norm(press.to_xyz(tried) - xyz, axis=-1).min() for tried in (cmyk, grid))
    assert error <= (0 if np.all((cmyk[:3] > 0) & (cmyk[:3] < 1)) else least) + 1e-4


def test_the_black_generation_puts_a_magenta_tint_out_of_reach():
    press = Press()
    tint = press.to_xyz(np.array([0, 0.5, 0, 0]))
    assert press.black(tint) > 0.05 and np.abs(press.to_xyz(press.to_cmyk(tint)) - tint).max() > 0.01


def test_the_coders_keep_to_their_budgets(random):
    picture = random.integers(0, 256, (256, 256, 3), np.uint8)
    assert jpeg2000.through_jpeg2000(picture, 0.5)[1] == pytest.approx(0.5, rel=0.03)
    plane = picture[..., 0]
    errors = [np.abs(printing.through_jpeg([plane], size)[0].astype(int) - plane).mean() for size in (40_000, 9000)]
    assert errors[0] < errors[1] and printing.through_jpeg([plane], 100) is None


def test_photoycc_holds_all_of_srgb_but_not_of_adobe_rgb():
    assert losses.coverage("sRGB", 24)[:2] == (1, 1) and 0.9 < losses.coverage("Adobe RGB", 24)[0] < 1


def test_the_study_runs_on_one_tiny_picture(tmp_path):
    (tmp_path / "in").mkdir()
    Image.fromarray(photocd.read(FIXTURE, "base/16")[::2, ::2]).save(tmp_path / "in/tiny.png")
    (tmp_path / "in/notes.txt").write_text("no picture")
    run(
        sys.executable, ROOT / "tools/colour_study.py", "in", "--out", "out", "--error-pictures", "errors", cwd=tmp_path
    )
    assert listing(tmp_path / "out/images") == ["errors.png", "jpeg2000.png", "printing.png", "quantising.png"]
    page, published = ((folder / "colour-study.md").read_text() for folder in (tmp_path / "out", ROOT / "docs"))
    assert set(re.findall("<!-- table: .*", page)) == set(re.findall("<!-- table: .*", published))
    assert "nan" not in page and len(listing(tmp_path / "errors")) == 1
