"""The bulletin's numbers, and every tone."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageCms
from support import FIXTURE

import photocd
from photocd import decode_ycc, encode_ycc
from photocd.colour import equations
from photocd.colour.convert import rgb_to_ycc
from photocd.colour.spaces import output_profile
from photocd.colour.tones import TONES

GREY, WHITE = (79, 156, 137), (182, 156, 137)
triples = arrays(np.uint8, (40, 3))


def greys(lumas):
    return np.array([(luma, 156, 137) for luma in lumas], np.uint8)


def display_codes(ycc):
    """The bulletin's 24-bit equations, as printed."""
    luma, c1, c2 = 1.3584 * ycc[..., 0], 2.2179 * (ycc[..., 1] - 156.0), 1.8215 * (ycc[..., 2] - 137.0)
    return np.stack([luma + c2, luma - 0.194 * c1 - 0.509 * c2, luma + c1], axis=-1)


def test_the_bulletins_check_points():
    assert encode_ycc([[0.2] * 3, [1.0] * 3]).tolist() == [list(GREY), list(WHITE)]
    assert np.allclose(decode_ycc([GREY, WHITE], "video"), [[0.3] * 3, [0.7] * 3], atol=0.005)
    assert decode_ycc(WHITE, "clip").tolist() == [247] * 3
    assert round(353.2 * float(decode_ycc((255, 156, 137), "video")[0])) == 346
    assert np.allclose(decode_ycc([GREY, WHITE]), [[0.2] * 3, [1.0] * 3], atol=0.003)


def test_negative_and_above_white_light_survives():
    light = [[-0.05, 0.5, 0.4], [1.9, 1.8, 1.7], [0.3, -0.01, 0.6]]
    assert np.allclose(decode_ycc(encode_ycc(light)), light, atol=0.02)
    assert equations.rec709_encode(-0.5) == -equations.rec709_encode(0.5) == -(1.099 * 0.5**0.45 - 0.099)


@pytest.mark.parametrize("tone", ["shoulder", "print"])
def test_a_rolled_off_tone_keeps_every_highlight(tone):
    values = decode_ycc(greys(range(182, 256)), tone, "uint16")[:, 0].astype(int)
    assert len(values) == 74 and np.all(np.diff(values) > 0)
    assert len(np.unique(decode_ycc(greys(range(182, 256)), "clip"))) == 7


def test_the_shoulder_is_smooth_and_follows_the_published_points():
    codes = [0, 11, 22, 46, 72, 91, 107, 134, 156, 175, 192, 207, 221, 235, 247, 255, 271, 292, 311, 330, 347]
    points = [0, 13, 23, 47, 71, 88, 102, 126, 145, 161, 176, 188, 201, 213, 223, 229, 240, 249, 253, 254, 255]
    shoulder = TONES["shoulder"].shape
    assert np.abs(255 * shoulder(np.array(codes)) - points).max() <= 2
    slopes = np.diff(255 * shoulder(np.arange(347)))
    assert slopes.min() > 0 and np.abs(np.diff(slopes)).max() < 0.03


@given(triples)
def test_display_tones_follow_the_bulletin_at_every_depth(either_kernels, ycc):
    codes = display_codes(ycc)
    for tone, top in (("clip", 255), ("full", 346)):
        wanted = np.clip(codes / top, 0, 1)
        assert np.abs(decode_ycc(ycc, tone) - 255 * wanted).max() <= 0.54
        assert np.abs(decode_ycc(ycc, tone, "uint16") - 65535 * wanted).max() <= 0.6
        assert np.abs(decode_ycc(ycc, tone, "float32") - wanted).max() < 2e-6
    assert np.abs(decode_ycc(ycc, "video") - codes / 353.2).max() < 2e-6


@given(triples)
def test_any_code_comes_back_through_linear_light(either_kernels, ycc):
    assert np.array_equal(encode_ycc(decode_ycc(ycc)), ycc)


@given(triples)
def test_srgb_is_the_linear_picture_through_the_srgb_curve(ycc):
    light = np.clip(decode_ycc(ycc).astype(float), 0, 1)
    wanted = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    assert np.abs(decode_ycc(ycc, "srgb", "float32") - wanted).max() < 2e-4


@pytest.mark.parametrize("name", ["clip", "full", "srgb", "shoulder"])
@given(arrays(np.uint8, (1, 40, 3)))
def test_writing_inverts_each_tone_at_any_depth(either_kernels, name, rgb):
    tone = TONES[name]
    planes = rgb_to_ycc(rgb, tone)[0]
    for deeper in (rgb * np.uint16(257), rgb / 255):
        assert np.abs(rgb_to_ycc(deeper, tone)[0].astype(int) - planes).max() <= 1
    inside = np.all((planes > 0) & (planes < 255), axis=0)
    back = decode_ycc(np.moveaxis(planes, 0, 2), name)
    # sRGB is almost three times as steep as the 709 curve at black.
    assert np.abs(back.astype(int) - rgb)[inside].max(initial=0) <= (6 if name == "srgb" else 2)


def test_exposure_and_balance_act_in_linear_light():
    ycc = [[40, 150, 140], GREY, WHITE]
    assert np.allclose(decode_ycc(ycc, exposure=1, balance=(1, 0.5, 0.25)), decode_ycc(ycc) * (2, 1, 0.5), rtol=1e-4)
    darker = decode_ycc(encode_ycc([0.25] * 3), "clip")
    assert np.abs(decode_ycc(WHITE, "clip", exposure=-2).astype(int) - darker).max() <= 1


def test_sixteen_bits_are_not_eight_widened():
    assert np.mean(photocd.read(FIXTURE, "base", dtype="uint16") % 257 != 0) > 0.9


@pytest.mark.parametrize(
    "curve",
    [
        np.linspace(0, 1, 347),
        [0, 255],
        [0, 1],
        np.array([0, 1023], np.uint16),
        np.array([0, 65535], np.uint16),
        [[0.0] * 3, [1.0] * 3],
    ],
)
def test_a_straight_curve_is_the_full_tone(curve):
    assert np.array_equal(photocd.read(FIXTURE, "base/4", tone=curve), photocd.read(FIXTURE, "base/4", tone="full"))


@pytest.mark.parametrize(
    "options",
    [
        {"tone": "vivid"},
        {"tone": [1]},
        {"tone": [0, 2.0]},
        {"tone": [0, 3]},
        {"tone": np.array([0, 900], np.uint16)},
        {"dtype": "int8"},
        {"exposure": np.nan},
        {"balance": (1, 1)},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(photocd.OptionError):
        decode_ycc(WHITE, **options)


@pytest.mark.parametrize("light", [[1, 1], [0, np.nan, 0], "abc"])
def test_bad_colours_are_refused(light):
    with pytest.raises(photocd.PictureError):
        encode_ycc(light)


def test_little_cms_reads_our_profiles_as_what_they_claim(random):
    pixels = random.integers(0, 256, (40, 40, 3), np.uint8)
    for tone, wanted in (("clip", pixels), ("linear", 255 * equations.srgb_encode(pixels / 255))):
        profile = io.BytesIO(output_profile(tone))
        shown = ImageCms.profileToProfile(Image.fromarray(pixels), profile, ImageCms.createProfile("sRGB"))
        assert np.abs(np.asarray(shown).astype(int) - wanted).max() <= 1.5
