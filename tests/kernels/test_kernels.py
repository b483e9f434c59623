"""The two kernel sets against each other, and against the format's own words."""

import itertools

import numpy as np
import pytest
from fuzz_targets import kernel_call, kernels as twins_agree
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from support import python

import photocd
from photocd import kernels
from photocd.colour.convert import planes_to_rgb
from photocd.colour.settings import render_settings
from photocd.colour.tones import TONES
from photocd.colour.transform import tables_for
from photocd.core.framing import Framing
from photocd.imagepac.pyramid import doubled, reduced, subsampled
from photocd.imagepac.stream import find_marks
from photocd.kernels import _plain

small_planes = arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=12))


@pytest.mark.parametrize("kernel", range(13))
@settings(max_examples=250)
@given(head=st.binary(min_size=11, max_size=11), body=st.binary(max_size=300))
def test_the_twins_give_the_same_bytes_and_errors(speedups, kernel, head, body):
    twins_agree(bytes([kernel]) + head + body)


def test_the_twins_agree_on_random_scripts_that_both_succeed_and_fail(speedups, random):
    outcomes = set()
    for _ in range(1500):
        script = random.bytes(12 + random.integers(1, 400))
        twins_agree(script)
        name, arguments = kernel_call(script)
        try:
            getattr(speedups, name)(*arguments)
            outcomes.add((name, "done"))
        except ValueError:
            outcomes.add((name, "refused"))
    assert len(outcomes) == 2 * len([name for name in dir(speedups) if not name.startswith("_")])


@given(small_planes)
def test_doubling_is_as_the_format_says(either_kernels, plane):
    p = np.pad(plane.astype(int), (0, 1), mode="edge")
    a, b, c, d = p[:-1, :-1], p[:-1, 1:], p[1:, :-1], p[1:, 1:]
    fine = doubled(plane)
    assert np.array_equal(fine[::2, ::2], a)
    assert np.array_equal(fine[::2, 1::2], (a + b + 1) >> 1)
    assert np.array_equal(fine[1::2, ::2], (a + c + 1) >> 1)
    assert np.array_equal(fine[1::2, 1::2], (a + b + c + d + 2) >> 2)


def test_the_mean_of_four_rounds_right_for_every_mix_of_low_bits_and_extremes(either_kernels):
    values = [*range(8), 127, 128, *range(248, 256)]
    squares = np.array(list(itertools.product(values, repeat=4)), np.uint8)
    plane = np.stack([squares[:, :2].ravel(), squares[:, 2:].ravel()])
    assert np.array_equal(doubled(plane)[1, 1::4], (squares.sum(axis=1, dtype=int) + 2) >> 2)


@pytest.mark.parametrize("rows", [1, 2, 3, 5, 256])
def test_every_residual_is_added_to_every_sample_and_clamped(either_kernels, rows):
    codes = np.array([(8, byte, byte - 128) for byte in range(256)], np.int32)
    plane = np.arange(256 - rows, 256, dtype=np.uint8)[:, None].repeat(256, axis=1)
    expected = np.clip(plane + codes[:, 2], 0, 255)
    starts, offsets, ends = np.zeros(rows, np.int64), 256 * np.arange(rows, dtype=np.int64), np.empty(rows, np.int64)
    kernels.active.decode_rows(np.arange(256, dtype=np.uint8), starts, codes, 256, plane, offsets, ends)
    assert np.array_equal(plane, expected) and ends.tolist() == [2048] * rows


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32), width=st.integers(1, 400), ones=st.floats(0.05, 0.9), rows=st.integers(1, 9))
def test_the_twins_agree_on_wide_rows_with_long_and_unassigned_codes(speedups, seed, width, ones, rows):
    """The codes are 0, 10, 110 and so on, but for sixteen ones. Some rows run into the end of the data."""
    random = np.random.default_rng(seed)
    codes = np.array([(length, 2**length - 2, length - 8) for length in range(1, 17)], np.int32)
    data = np.packbits(random.random(8 * width) < ones)
    starts, offsets = random.integers(0, 8 * width + 1, rows), width * np.arange(rows, dtype=np.int64)
    planes, ends = np.full((2, rows, width), 128, np.uint8), np.empty((2, rows), np.int64)
    for twin, plane, end in zip((speedups, _plain), planes, ends, strict=True):
        twin.decode_rows(data, starts, codes, width, plane, offsets, end)
    assert np.array_equal(*planes) and np.array_equal(*ends)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("space", ["srgb", "prophoto"])
def test_the_twins_agree_on_rows_of_several_batches_every_way_round(speedups, monkeypatch, random, dtype, space):
    planes = photocd.Planes(*(random.integers(0, 256, (side, side), np.uint8) for side in (300, 150, 150)))
    transform = render_settings({"space": space}, dtype).transform(TONES["print"])
    for framing in (Framing(turns, mirror, (0.01, 0.03, 0.98, 1)) for turns in range(4) for mirror in (False, True)):
        pictures = []
        for twin in (speedups, _plain):
            monkeypatch.setattr(kernels, "active", twin)
            pictures.append(planes_to_rgb(planes, transform, framing))
        assert np.array_equal(*pictures)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("lumas", [[1, 1, 1], [1, 1, 2]])
def test_the_twins_give_the_same_bytes_at_every_width(speedups, random, mirror, lumas):
    tables = tables_for(render_settings({}, "uint8").transform(TONES["print"]))
    (matrix := tables.matrix.copy())[:, 0] //= np.array(lumas, np.uint32)
    for width in range(1, 180):
        planes, pixels = random.integers(0, 256, (3, 1, width), np.uint8), []
        for twin in (speedups, _plain):
            pixels.append(np.zeros((1, width, 3), np.uint8))
            twin.to_rgb(*planes, matrix, *tables[1:], pixels[-1], 0, mirror, 0, 0, 0, 1)
        assert np.array_equal(*pixels), width


@given(small_planes)
def test_subsampling_is_kodaks_filter_rounded_once(either_kernels, plane):
    fine = plane.repeat(2, axis=0).repeat(2, axis=1)[::-1].copy()
    taps = np.array([-11, 0, 43, 64, 43, 0, -11]) / 128
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(fine, 3, mode="edge"), (7, 7))[::2, ::2]
    assert np.array_equal(subsampled(fine), np.clip(np.floor(windows @ taps @ taps + 0.5), 0, 255))


@given(small_planes)
def test_reduction_rounds_after_each_direction_and_spares_the_end_rows(either_kernels, plane):
    def halved(row):
        return np.clip((np.convolve(np.pad(row, 3, "edge"), [-11, 0, 43, 64, 43, 0, -11], "valid") + 64) >> 7, 0, 255)

    fine = np.roll(plane.repeat(2, axis=0).repeat(2, axis=1), (1, 1), (0, 1))
    across = np.apply_along_axis(halved, 1, fine)[:, ::2]
    expected = np.apply_along_axis(halved, 0, across)[::2]
    expected[:2], expected[-2:] = across[::2][:2], across[::2][-2:]
    assert np.array_equal(reduced(fine), expected)


def test_the_check_code_is_the_catalogued_crc(either_kernels):
    codes = np.empty(1, np.uint32)
    kernels.active.check_codes(np.frombuffer(b"--123456789", np.uint8)[None], codes, 2, 11)
    assert codes[0] == 0x6EC2EDC4


@given(st.lists(st.sampled_from(["0", "1", "1" * 7, "1" * 23 + "0", "0110" * 4]), max_size=80))
def test_sync_marks_are_found_at_any_bit(either_kernels, pieces):
    bits = "".join(pieces)
    bits += "0" * (-len(bits) % 8)
    positions, headers = find_marks(np.packbits(np.array(list(bits), np.uint8)), 1000)
    expected = [at for at in range(len(bits) - 39) if bits.startswith("1" * 23 + "0", at)]
    assert positions.tolist() == expected
    assert headers.tolist() == [int(bits[at + 24 : at + 40], 2) for at in expected]


def test_the_environment_chooses_the_kernels(speedups):
    code = "from photocd.cli import main; main(['--version'])"
    assert python(code, PHOTOCD_PURE="1").endswith("(numpy + bitarray kernels)")
    assert python(code, PHOTOCD_PURE="0").endswith("(C kernels)")
