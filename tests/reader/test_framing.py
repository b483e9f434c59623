"""Turning, mirroring, cropping and mono, against numpy on the whole picture."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from PIL import Image
from support import FIXTURE, cli, flat_planes, textured_planes, written

import photocd

spans = st.lists(st.integers(0, 1000), min_size=2, max_size=2, unique=True).map(lambda ends: np.sort(ends) / 1000)


@pytest.fixture(scope="module")
def turned_pacs():
    return [written(textured_planes("base"), metadata={"quarter_turns": turns}) for turns in range(4)]


@given(st.integers(0, 3), st.integers(-5, 5), st.booleans(), spans, spans, st.sampled_from(["uint8", "uint16"]))
def test_framing_equals_slicing_the_whole_picture(
    either_kernels, turned_pacs, stored, turns, mirror, across, down, dtype
):
    whole = np.rot90(photocd.read(turned_pacs[stored], "base/4", dtype=dtype), -turns)[:, :: -1 if mirror else 1]
    crop = (across[0], down[0], across[1], down[1])
    ours = photocd.read(turned_pacs[stored], "base/4", dtype=dtype, turn=90 * turns, mirror=mirror, crop=crop)
    (top, bottom), (left, right) = (
        np.rint(span * side).astype(int) for span, side in zip((down, across), whole.shape, strict=False)
    )
    wanted = whole[top:bottom, left:right]
    assert np.array_equal(ours, wanted) if wanted.size else min(ours.shape) == 1


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_threads_share_a_cropped_picture(pac_bytes, turn):
    whole = np.rot90(photocd.read(pac_bytes, space="prophoto"), -turn // 90)[:, ::-1]
    height, width = whole.shape[:2]
    crop = (33 / width, 77 / height, 1 - 5 / width, 1 - 9 / height)
    ours = photocd.read(pac_bytes, space="prophoto", turn=turn, mirror=True, crop=crop, threads=3)
    assert np.array_equal(ours, whole[77:-9, 33:-5])


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_mono_is_the_picture_without_its_chroma(either_kernels, dtype):
    planes = textured_planes("base")
    grey = written(flat_planes("base")._replace(y=planes.y))
    assert np.array_equal(photocd.read(written(planes), mono=True, dtype=dtype), photocd.read(grey, dtype=dtype))
    tinted = photocd.read(written(planes), mono=True, dtype=dtype, balance=(2, 1, 1), space="prophoto")
    assert np.all(tinted == tinted[..., :1]) and np.ptp(tinted) > 0


def test_the_flags_are_the_options(tmp_path):
    flags = ("--turn", "-90", "--mirror", "--mono", "--crop", "0.1,0,0.9,0.5", "--level", "base")
    assert cli("convert", FIXTURE, "-o", tmp_path / "a.png", *flags).status == 0
    wanted = photocd.read(FIXTURE, "base", turn=270, mirror=True, mono=True, crop=(0.1, 0, 0.9, 0.5))
    assert wanted.shape == (384, 410, 3) and np.array_equal(Image.open(tmp_path / "a.png"), wanted)


@pytest.mark.parametrize(
    "options",
    [
        *({"turn": turn} for turn in (45, 1, "90", None, np.nan, np.inf)),
        *(
            {"crop": crop}
            for crop in ("all", 1, (0, 0, 1), (0.5, 0, 0.5, 1), (0, 0, 768, 512), (0, 0, np.nan, 1), [[0]] * 4)
        ),
        {"mirror": "no"},
        {"space": "cmyk"},
        {"profile": 3},
    ],
)
def test_a_bad_value_is_refused_by_name(options):
    with pytest.raises(photocd.OptionError, match=next(iter(options))):
        photocd.read(FIXTURE, "base/16", **options)
