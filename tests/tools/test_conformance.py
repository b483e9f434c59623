"""The conformance kit passes a right decoder and fails wrong ones."""

import json
import sys

import conformance
import numpy as np
import pytest
from conformance import Decoder, judge, judge_picture, judge_planes, split_planes
from kodak_method import read_tables
from support import ROOT, findings_of, planes_of, run, same

import photocd
from photocd import Level
from photocd.codec.pyramid import doubled_planes
from photocd.colour.convert import planes_to_rgb
from photocd.colour.tones import TONES
from photocd.colour.transform import ColourTransform
from photocd.core.framing import Framing


def test_the_kit_holds_what_it_claims_and_judges_decoders(tmp_path):
    table = run(sys.executable, ROOT / "tools/conformance.py", tmp_path, "--decoder", "false {input}", check=False)
    assert table.count(b"FAIL: no output") == 10
    cases = {case["name"]: case for case in json.loads((tmp_path / "manifest.json").read_text())}
    assert {case["level"] for case in cases.values()} == {"base", "4base", "16base", "64base"}
    assert {case["quarter_turns"] for case in cases.values()} == {0, 1, 2, 3}
    for case in cases.values():
        expected = split_planes((tmp_path / case["planes"]).read_bytes(), Level(case["level"]))
        assert same(planes_of(tmp_path / case["file"]), expected) and findings_of(tmp_path / case["file"]) == []
    one, sixteen = (read_tables(tmp_path / cases[f"codes-{n}-bit"]["file"])[Level.X16_BASE][0] for n in (1, 16))
    assert (one.codes[0].length, one.codes[0].residual, sixteen.codes[-1].length) == (1, 0, 16)
    light = photocd.read(tmp_path / cases["chart-base"]["file"], tone="linear")
    assert light[405, 240, 0] < -0.04 and light[405, 430, 0] > 1.6

    ffmpeg, *_, ours = conformance.debian_decoders()
    run("ffmpeg", "-version")
    for case in cases.values():
        assert judge(ffmpeg, tmp_path, case).startswith("FAIL" if case["level"] == "64base" else "exact")
    assert judge(ours, tmp_path, cases["turned-90"]) == "right"
    assert judge(Decoder("", "no-such-decoder"), tmp_path, cases["chart-base"]) == "FAIL: no such program"


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        (lambda picture: picture, "right"),
        (lambda picture: np.rot90(picture, -1), "FAIL: not turned"),
        (lambda picture: np.rot90(picture, 2), "FAIL: turned wrongly"),
        (lambda picture: picture[::2, ::2], "FAIL: 256 x 384"),
        (lambda picture: picture[..., ::-1], "FAIL: wrong picture"),
        (lambda picture: picture * 0, "FAIL: wrong picture"),
    ],
)
def test_wrong_pictures_fail(fault, verdict):
    planes = conformance.chart_planes(Level.BASE)
    assert (
        judge_picture(
            fault(planes_to_rgb(planes, ColourTransform(TONES["clip"], np.dtype("uint8")), Framing(1))), planes, 1
        )
        == verdict
    )


def test_an_enlargement_and_one_wrong_sample_fail():
    planes = conformance.chart_planes(Level.X4_BASE)
    enlarged = doubled_planes(conformance.chart_planes(Level.BASE))
    assert (
        judge_picture(planes_to_rgb(enlarged, ColourTransform(TONES["clip"], np.dtype("uint8"))), planes, 0)
        == "FAIL: wrong picture"
    )
    data = bytearray(b"".join(plane.tobytes() for plane in planes))
    data[8] ^= 1
    assert judge_planes(bytes(data), planes, Level.X4_BASE, (0, 0)) == "FAIL: 1 samples differ"
