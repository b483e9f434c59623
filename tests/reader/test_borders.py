"""crop="auto" takes frames, and leaves whatever else is flat."""

import numpy as np
import pytest
from PIL import Image
from support import KODAK, written, zeroed

import photocd

ROWS, COLUMNS = np.mgrid[:512, :768]


def scene(random):
    waves = 128 + 60 * np.cos(COLUMNS[..., None] / (40, 50, 60)) * np.cos(ROWS[..., None] / (70, 30, 50))
    return waves + random.normal(0, 4, waves.shape)


def within(left, top, right, bottom):
    return (left <= COLUMNS) & (768 - right > COLUMNS) & (top <= ROWS) & (512 - bottom > ROWS)


def pac_of(random, subject, shade, grain=0, level="base", **options):
    around = shade + random.normal(0, grain, (512, 768, 1))
    pixels = np.where(subject[..., None], scene(random), around).clip(0, 255).round().astype(np.uint8)
    return written(pixels, level, **options)


@pytest.mark.parametrize("shade", [(0, 0, 0), (12, 10, 14), (128, 128, 128), (255, 255, 255), (200, 30, 30)])
@pytest.mark.parametrize("grain", [0, 2])
@pytest.mark.parametrize("widths", [(4, 4, 4, 4), (20, 13, 31, 8), (60, 60, 60, 60), (128, 0, 128, 0), (0, 11, 0, 0)])
def test_a_frame_goes_with_at_most_three_more_lines(random, shade, grain, widths):
    data = pac_of(random, within(*widths), shade, grain)
    height, width = photocd.read(data, crop="auto").shape[:2]
    for size, whole, sides in ((width, 768, widths[::2]), (height, 512, widths[1::2])):
        assert 0 <= whole - sum(sides) - size <= 3 * np.count_nonzero(sides)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_the_right_sides_go_whichever_way_the_picture_stands(random, turn, mirror):
    data = pac_of(random, within(30, 4, 10, 20), (0, 0, 0), metadata={"quarter_turns": 2})
    upright = photocd.read(data, crop="auto")
    assert upright.min() > 30
    wanted = np.rot90(upright, -turn // 90)[:, :: -1 if mirror else 1]
    assert np.array_equal(photocd.read(data, crop="auto", turn=turn, mirror=mirror), wanted)


SUBJECTS = {
    "nothing": ROWS < 0,
    "a level horizon": ROWS > 200,
    "a low sky": ROWS > 50,
    "a skyline over dark water": (250 + 60 * np.sin(COLUMNS // 25) < ROWS) & (ROWS < 400),
    "stars": (ROWS * 7919 + COLUMNS**2) % 4001 == 0,
    "a moon": np.hypot(ROWS - 150, COLUMNS - 500) < 60,
    "a plate": np.hypot((ROWS - 256) / 240, (COLUMNS - 384) / 360) < 1,
    "a box": within(200, 120, 200, 120),
    "a tall box": within(250, 50, 250, 50),
    "a pedestal": within(200, 100, 200, 0),
}


@pytest.mark.parametrize("subject", SUBJECTS)
@pytest.mark.parametrize(("shade", "grain"), [(0, 0), (8, 2), (245, 1), (255, 0)])
def test_a_night_sky_or_a_backdrop_stays(random, subject, shade, grain):
    assert photocd.read(pac_of(random, SUBJECTS[subject], shade, grain), crop="auto").shape == (512, 768, 3)


@pytest.mark.parametrize("slope", [0.02, 0.1, 0.3, 0.5, 1, 2])
def test_a_sky_that_brightens_smoothly_stays(slope):
    sky = np.rint(slope * ROWS).clip(0, 255).astype(np.uint8)
    assert photocd.read(written(np.dstack([sky] * 3), "base"), crop="auto").shape == (512, 768, 3)


def test_the_bars_that_writing_adds_go_at_every_level_and_despite_damage(random):
    data = written(Image.fromarray(scene(random)[:, :512].astype(np.uint8)), "4base")
    for level in ("base/4", "base", "4base"):
        kept = photocd.read(data, level, crop="auto")
        assert 0.98 < kept.shape[1] / len(kept) <= 1 and kept.min() > 20
    with pytest.warns(photocd.DamageWarning):
        assert photocd.read(zeroed(data, 200), crop="auto", on_damage="conceal").shape == kept.shape


@pytest.mark.parametrize("name", KODAK)
def test_kodaks_grey_frames_go_and_nothing_else(samples, name):
    source = samples / f"kodak/{name}.PCD"
    whole, kept = (photocd.read(source, tone="full", mono=True, crop=crop)[..., 0] for crop in (None, "auto"))
    lost = np.subtract(whole.shape, kept.shape)
    assert np.all((lost >= 20) & (lost <= 44)) if name in KODAK[:3] else not lost.any()
    for edge in (kept[0], kept[-1], kept[:, 0], kept[:, -1]):
        assert np.mean(np.abs(edge.astype(int) - 73) <= 1) < 0.3
