"""Round trips and optimality of tables, streams, pyramid and quantisers, on small planes."""

import heapq
import itertools

import numpy as np
import pytest
from fuzz_targets import table_for
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from photocd import CodeTableError, Level, Planes
from photocd.imagepac import rate
from photocd.imagepac.huffman import code_lengths, lengthened, optimal_table
from photocd.imagepac.pyramid import build_pyramid, doubled, doubled_planes
from photocd.imagepac.quantisers import entropy_constrained, lloyd_max, panter_dite
from photocd.imagepac.rows import find_rows
from photocd.imagepac.sectors import pack_redundant, parse_redundant
from photocd.imagepac.stream import Stream, pack_stream
from photocd.imagepac.tables import parse_table

weights = st.one_of(st.integers(1, 50), st.integers(0, 24).map(lambda power: 1 << power))
histograms = st.dictionaries(st.integers(0, 255), weights, min_size=1, max_size=256).map(
    lambda counts: np.array([counts.get(index, 0) for index in range(256)])
)


def keeps_the_writers_rules(table):
    words = [f"{code:0{length}b}" for length, code, _ in table.codes]
    longest_end, longest_start = (max(len(w) - len(strip(w, "1")) for w in words) for strip in (str.rstrip, str.lstrip))
    return len(words) >= 4 and all("0" in w and len(w) <= 16 for w in words) and longest_end + longest_start < 23


@given(histograms)
def test_tables_round_trip_and_keep_the_rules(counts):
    table = optimal_table(counts)
    assert parse_table(table.pack() + b"rest") == (table, b"rest")
    assert {code.residual + 128 for code in table.codes} >= set(np.flatnonzero(counts))
    assert keeps_the_writers_rules(table)


@pytest.mark.parametrize("steep", range(0, 17))
def test_full_tables_cannot_form_a_sync_mark(steep):
    counts = np.ones(256, np.int64)
    counts[:steep] = 256 << np.arange(steep)
    assert keeps_the_writers_rules(optimal_table(counts))


@given(st.lists(st.integers(1, 100), min_size=1, max_size=15))
def test_lengths_are_huffmans_where_the_limit_does_not_bind(counts):
    heap, cost = sorted([0, *counts]), 0
    while len(heap) > 1:
        merged = heapq.heappop(heap) + heapq.heappop(heap)
        cost += merged
        heapq.heappush(heap, merged)
    assert code_lengths(np.array(counts)) @ counts == cost


@given(st.lists(weights, min_size=1, max_size=12))
def test_limited_lengths_are_the_best_there_are(monkeypatch, counts):
    monkeypatch.setattr("photocd.imagepac.huffman.LONGEST_CODE", 4)  # low enough to try every table
    counts = np.array(sorted(counts, reverse=True))
    every = itertools.combinations_with_replacement(range(1, 5), len(counts))
    best = min(counts @ lengths for lengths in every if sum(2.0**-length for length in lengths) < 1)
    lengths = code_lengths(counts)
    assert lengths.max() <= 4 and np.sum(2.0**-lengths) < 1 and lengths @ counts == best


@given(histograms, st.integers(0, 71))
def test_lengthening_leaves_the_forbidden_range(counts, before):
    counts[128] = 16384 * counts.max() + 1237  # as in any real plane, one common residual offers a way out
    table = optimal_table(counts)
    start = table.bits(counts) % 16384 - before
    longer = lengthened(table, counts, 16384, range(start, start + 72))
    assert longer.bits(counts) % 16384 not in range(start, start + 72)
    assert parse_table(longer.pack())[0] == longer and keeps_the_writers_rules(longer)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\3\0\0\0\0", "cut short"),
        (bytes(8), "blank"),
        (b"\0\x10\0\0\1", "17 bits long"),
        (b"\1\0\0\0\1\1\x40\0\2", "ambiguous"),
    ],
)
def test_broken_tables_are_refused(data, cause):
    with pytest.raises(CodeTableError, match=cause):
        parse_table(data)


@given(st.data(), st.integers(1, 5), st.integers(1, 40), st.sampled_from([1, 3]))
def test_streams_round_trip(either_kernels, data, height, width, coded):
    shapes = [(2 * height, 2 * width), (height, width), (height, width)]
    below = Planes(*(data.draw(arrays(np.uint8, shape)) for shape in shapes))
    predicted = doubled_planes(below)
    residuals = [data.draw(arrays(np.int8, plane.shape)) for plane in predicted[:coded]]
    tables = [table_for(plane) for plane in residuals]
    stream = Stream(pack_stream(residuals, tables)[0], tables, 4 * height, 4 * width)
    assert stream.slots.tolist() == list(range(stream.order.rows + 1))
    assert np.array_equal(find_rows(stream).starts, stream.marks[:-1])
    planes, ends = stream.recompose(stream.marks[:-1], below, 1)
    assert np.array_equal(ends, stream.marks[1:])
    for plane, prediction, residual in itertools.zip_longest(planes, predicted, residuals, fillvalue=0):
        assert np.array_equal(plane, np.clip(prediction.astype(int) + residual, 0, 255))


@given(st.integers(0, 2**32), st.floats(0, 1), st.sampled_from([(0, 255), (0, 1, 254, 255), tuple(range(256))]))
def test_a_pyramid_within_reach_has_only_byte_residuals(seed, share, values):
    random = np.random.default_rng(seed)
    shapes = ((64, 128), (32, 64), (32, 64))
    top = Planes(*(np.where(random.random(s) < share, random.choice(values, s), 0).astype(np.uint8) for s in shapes))
    pyramid = build_pyramid(top, Level.X64_BASE, within_reach=True)
    x64, x16, x4, base = (pyramid[Level(name)] for name in ("64base", "16base", "4base", "base"))
    pairs = [*zip(x64, doubled_planes(x16), strict=True), (x16.y, doubled(x4.y)), (x4.y, doubled(base.y))]
    pairs += [(x16[plane], doubled(doubled(base[plane]))) for plane in (1, 2)]
    for fine, predicted in pairs:
        assert (fine.astype(int) - predicted).min() >= -128 and (fine.astype(int) - predicted).max() <= 127
    assert x64 is top


@given(st.binary(min_size=1, max_size=496), st.integers(32, 2047))
def test_a_redundant_sector_survives_any_one_byte(payload, at):
    sector = bytearray(pack_redundant(6, payload))
    sector[at] ^= 0x55
    assert parse_redundant(bytes(sector)) == (6, 0, payload)


VALUES = np.linspace(-6, 6, 4801)
GAUSSIAN = 1e6 * np.exp(-(VALUES**2) / 2)


@pytest.mark.parametrize(("size", "level", "error"), [(2, 0.798, 0.3634), (4, 1.510, 0.1175), (8, 2.152, 0.03454)])
def test_lloyd_max_gives_the_known_quantisers_for_a_gaussian(size, level, error):
    quantiser = lloyd_max(VALUES, GAUSSIAN, size)
    assert quantiser.levels[-1] == pytest.approx(level, abs=0.015)
    assert quantiser.squared_error(VALUES, GAUSSIAN) / GAUSSIAN.sum() == pytest.approx(error, rel=0.002)


def test_panter_dite_nears_the_optimum_and_beats_uniform():
    error = panter_dite(VALUES, GAUSSIAN, 32).squared_error(VALUES, GAUSSIAN) / GAUSSIAN.sum()
    assert 0.0025 < error < 0.0032 < (12 / 32) ** 2 / 12
    assert np.allclose(np.diff(panter_dite(VALUES, np.ones(len(VALUES)), 8).levels), 1.5, atol=0.001)


@given(st.lists(st.integers(1, 99), min_size=2, max_size=7), st.floats(0.05, 9))
def test_the_entropy_constrained_design_is_the_best_partition(counts, price):
    counts, values = np.array(counts), np.arange(len(counts))

    def cost(cells):
        weight = np.bincount(cells, counts)
        levels = np.rint(np.bincount(cells, counts * values) / weight)
        return counts @ (values - levels[cells]) ** 2 + price * weight @ np.maximum(np.log2(counts.sum() / weight), 1)

    [design] = entropy_constrained(values, counts, np.array([price]))
    every = (np.cumsum((0, *cuts)) for cuts in itertools.product((0, 1), repeat=len(counts) - 1))
    assert cost(np.searchsorted(design.thresholds, values)) == pytest.approx(min(map(cost, every)))


pairs = st.lists(st.tuples(st.integers(1, 30), st.integers(0, 30)), min_size=1, max_size=5)


@given(st.lists(pairs, min_size=1, max_size=3), st.integers(0, 80))
def test_the_choice_within_a_size_is_the_best_combination(planes, room):
    choice = rate.best_within([[rate.Candidate(*pair, "", rate.EXACT) for pair in plane] for plane in planes], room)
    fitting = [sum(e for _, e in picks) for picks in itertools.product(*planes) if sum(b for b, _ in picks) <= room]
    assert (choice and sum(option.error for option in choice)) == min(fitting, default=None)
    assert not choice or sum(option.bits for option in choice) <= room
