"""Lost samples are solved for from the levels below and above."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from support import SECTOR, concealed, harmed, planes_of, psnr, s4_of, same, zeroed

from photocd import Level, Metadata
from photocd.core.levels import LEVELS, plane_shapes
from photocd.damage.filters import Reduction, affected_by, doubling, reduction
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.huffman import optimal_table
from photocd.imagepac.plain import split_plain
from photocd.imagepac.pyramid import build_pyramid, doubled, doubled_planes
from photocd.imagepac.structure import build_structure


def lost_samples(level, sectors, findings, shapes):
    if level is Level.BASE:
        return split_plain(np.isin(np.arange(96, 384), sectors).repeat(SECTOR), level)
    masks = [np.zeros(shape, bool) for shape in shapes]
    for finding in findings:
        masks[("Y", "C1", "C2").index(finding.plane)][list(finding.rows)] = True
    return masks


def scores(data, level, sectors):
    """For each plane that is hit, the PSNR of its lost samples by doubling and by healing."""
    sound, (healed, findings) = planes_of(data, level), concealed(harmed(data, "0x55", *sectors), level)
    guess = doubled_planes(planes_of(data, LEVELS[LEVELS.index(level) - 1]))
    masks = lost_samples(level, sectors, findings, [plane.shape for plane in sound])
    assert all(np.array_equal(h[~m], s[~m]) for h, s, m in zip(healed, sound, masks, strict=True))
    planes = zip(guess, healed, sound, masks, strict=True)
    return np.array([(psnr(g[m], s[m]), psnr(h[m], s[m])) for g, h, s, m in planes if m.any()])


@pytest.mark.parametrize(
    ("level", "sectors", "least"),
    [(Level.BASE, [240], 46), (Level.BASE, range(300, 308), 44), (Level.X4_BASE, range(450, 454), 43)],
)
def test_real_losses_reach_their_figures_in_every_plane(kodak, level, sectors, least):
    found = np.array([scores(data, level, sectors) for data in kodak])
    assert (found[..., 1].mean(axis=0) >= least).all() and (found[..., 1] > found[..., 0]).all()


def test_16base_with_nothing_above_it_is_never_worse_than_doubling(kodak):
    found = np.concatenate(
        [scores(data, Level.X16_BASE, [at]) for data in kodak for at in (s4_of(data) + 99, len(data) // SECTOR - 50)]
    )
    assert (found[:, 1] >= found[:, 0]).all() and np.diff(found).mean() > 0.3


def test_a_picture_that_is_mere_doubling_is_healed_exactly(kodak):
    table = optimal_table(np.bincount([128], minlength=256))
    plain = build_pyramid(planes_of(kodak[0], "base"), Level.BASE, within_reach=False)
    coded = {}
    for level, count in ((Level.X4_BASE, 1), (Level.X16_BASE, 3)):
        zeros = [np.zeros(shape, np.int8) for shape in plane_shapes(level)[:count]]
        coded[level] = build_coded_level(level, [table] * count, zeros)
    data = build_structure(Metadata(), plain, list(coded.values())).pack()
    assert same(concealed(zeroed(data, s4_of(data) + 100))[0], planes_of(data))


def test_a_lost_4base_table_is_made_good_from_16base(kodak):
    healed, sound = concealed(zeroed(kodak[5], 388), "4base")[0].y, planes_of(kodak[5], "4base").y
    assert psnr(healed, sound) > psnr(doubled(planes_of(kodak[5], "base").y), sound) + 5


def test_rows_that_every_level_has_lost_are_bridged(small_pacs):
    healed = concealed(zeroed(small_pacs[0], 12, 13, *range(54, 64), 240))[0]
    assert psnr(healed.y, planes_of(small_pacs[0]).y) > 50


@given(arrays(np.uint8, (16, 24), elements=st.integers(60, 190)), st.sampled_from(Reduction))
def test_the_linear_filters_are_the_kernels_but_for_rounding(plane, step):
    across, down = reduction(24, (step,)), reduction(16, (step,), down=True)
    assert np.abs(across(down(plane).T).T - step(plane)).max() < 1.2
    assert np.abs(doubling(24)(doubling(16)(plane).T).T - doubled(plane)).max() <= 0.5
    assert np.allclose(np.vdot(down(plane), plane[:8]), np.vdot(plane, down.transposed()(plane[:8])), rtol=1e-5)


@given(st.integers(0, 31), st.integers(0, 31))
def test_a_shadow_is_what_a_sample_can_change(row, column):
    plane, mask = np.full((32, 32), 100, np.uint8), np.zeros((32, 32), bool)
    plane[row, column], mask[row, column] = 255, True
    assert np.array_equal(affected_by(mask), Reduction.EARLIER(plane) != 100)
    assert not np.any((Reduction.KODAK(plane) != 100) & ~affected_by(mask))
