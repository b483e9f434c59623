"""Linear DNGs, through LibRaw."""

import numpy as np
import pytest
import rawpy
from support import FIXTURE, cli, exiftool

import photocd
from photocd.colour.difference import delta_e


def developed(path):
    """Linear Rec. 709, with the baseline exposure that LibRaw leaves to its caller."""
    with rawpy.imread(str(path)) as raw:
        pixels = raw.postprocess(
            gamma=(1, 1), no_auto_bright=True, output_bps=16, use_camera_wb=True, adjust_maximum_thr=0
        )
    return pixels / 65535 * 2 ** exiftool(path)["BaselineExposure"]


def assert_equal_light(path, light):
    ours, inside = developed(path), light.min(axis=-1) >= 0
    assert delta_e(ours, light)[inside].mean() < 0.05 and np.abs(ours - light)[inside].max() < 0.003


@pytest.mark.parametrize(
    "options", [{}, {"tone": "linear", "depth": 16}, {"exposure": -1, "turn": 90, "crop": (0, 0, 0.7, 0.9)}]
)
def test_libraw_gets_the_linear_tone(either_kernels, tmp_path, options):
    [outcome] = photocd.convert(FIXTURE, tmp_path, format="dng", level="base", **options)
    assert (outcome.output.name, outcome.tone) == ("chart.dng", "linear")
    shared = {name: value for name, value in options.items() if name not in ("tone", "depth")}
    assert_equal_light(outcome.output, photocd.read(FIXTURE, "base", tone="linear", **shared))


@pytest.mark.parametrize("name", ["IMG0004", "IMG0024"])
def test_a_real_scan_keeps_its_light(samples, tmp_path, name):
    source = samples / f"kodak/{name}.PCD"
    assert cli("convert", source, "-o", tmp_path / "a.dng", "--level", "base").status == 0
    assert_equal_light(tmp_path / "a.dng", photocd.read(source, "base", tone="linear"))
