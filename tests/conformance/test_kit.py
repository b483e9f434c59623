"""The conformance kit passes a right decoder and fails wrong ones."""

import json

import numpy as np
import pytest
from kodak_method import read_tables
from support import FIXTURE, SECTOR, cli, findings_of, patched, planes_of, run, same

import photocd
from photocd import Level
from photocd.colour.convert import planes_to_rgb
from photocd.colour.tones import TONES
from photocd.colour.transform import ColourTransform
from photocd.conformance.judging import (
    Candidate,
    Response,
    debian_decoders,
    judge,
    judge_damaged,
    judge_picture,
    judge_planes,
    split_planes,
)
from photocd.conformance.kit import chart_planes, open_kit
from photocd.conformance.rules import check_rules
from photocd.core.framing import Framing
from photocd.core.levels import PLAIN_LEVELS, plane_shapes
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.huffman import optimal_table
from photocd.imagepac.pyramid import doubled_planes
from photocd.imagepac.rules import Rule, table_breaches
from photocd.imagepac.structure import build_structure
from photocd.imagepac.tables import parse_tables


def test_the_kit_holds_what_it_claims_and_judges_decoders(tmp_path):
    done = cli("conformance", tmp_path, "--decoder", "false {input}")
    assert done.status == 1 and done.out.count("FAIL: no output") == 10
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

    ffmpeg, *_, ours = debian_decoders()
    run("ffmpeg", "-version")
    for case in cases.values():
        assert str(judge(ffmpeg, tmp_path, case)).startswith("FAIL" if case["level"] == "64base" else "exact")
    assert str(judge(ours, tmp_path, cases["turned-90"])) == "right"
    assert not judge(Candidate.of("", "no-such-decoder"), tmp_path, cases["chart-base"]).passed

    damaged = open_kit(tmp_path)[1]
    assert {judge_damaged(ours, tmp_path, case) for case in damaged} == {Response.REPORTS}
    for command, response in (("true", Response.SILENT), ("sh -c 'kill -KILL $$'", Response.CRASHES)):
        assert judge_damaged(Candidate.of("", command), tmp_path, damaged[0]) is response


def broken_rules(path):
    return {rule for rule, fault in check_rules(path).items() if fault}


def test_kodaks_files_and_ours_keep_the_rules_for_a_writer(samples):
    for path in (FIXTURE, *samples.glob("kodak/*.PCD")):
        assert not broken_rules(path)
    assert broken_rules(samples / "foreign/imagemagick-base-only.pcd") == {"interleave-ratio"}
    assert cli("conformance", "--check", samples / "foreign/imagemagick-base-only.pcd").status == 1


def test_a_broken_rule_is_named(tmp_path):
    data, path = FIXTURE.read_bytes(), tmp_path / "theirs.pcd"
    stated = data[0xE02:0xE05]
    claimed = (int.from_bytes(stated) + 1).to_bytes(3)
    longer = patched(data, 0xE02, claimed).replace(*(np.repeat(bytearray(b), 4).tobytes() for b in (stated, claimed)))
    path.write_bytes(longer + bytes(SECTOR))
    assert "true-level-ends" in broken_rules(path)
    [table] = parse_tables(bytes([1, 0, 0, 0, 0, 0, 0x80, 0, 1]).ljust(SECTOR, b"\0"), 1)
    assert set(dict(table_breaches(table))) == {"four-entries", "no-all-ones-code", "no-false-sync"}
    notes = (FIXTURE.parents[1] / "SPEC_NOTES.md").read_text()
    assert all(f"`{rule}`" in notes for rule in Rule)


def flat_pac(*, entries=(4, 4), spare_columns=0, longer_codes=0):
    """A grey picture whose residual 0 has a code of one bit, and whose next commonest has two."""
    coded = {}
    for level, count in zip((Level.X4_BASE, Level.X16_BASE), entries, strict=True):
        counts = np.roll(np.array([10_000, 1000] + [1] * (count - 2) + [0] * (256 - count)), 128)
        shapes = plane_shapes(level)[: 1 if level is Level.X4_BASE else 3]
        planes = [np.zeros((rows, columns + spare_columns), np.int8) for rows, columns in shapes]
        planes[0].ravel()[: 97 * longer_codes : 97] = 1
        tables = [optimal_table(counts)] * len(planes)
        coded[level] = build_coded_level(level, tables, planes)
    plain = {level: photocd.Planes(*(np.full(s, 99, np.uint8) for s in plane_shapes(level))) for level in PLAIN_LEVELS}
    return build_structure(photocd.Metadata(), plain, list(coded.values())).pack()


@pytest.mark.parametrize(
    ("fault", "rules"),
    [
        ({}, set()),
        ({"spare_columns": 8}, {"no-padding", "sound"}),
        ({"entries": (253, 169)}, set()),
        ({"entries": (254, 4)}, {"4base-table-size"}),
        ({"entries": (4, 171)}, {"16base-tables-size"}),
        ({"longer_codes": 8192 - 73}, set()),
        ({"longer_codes": 8192 - 72}, {"end-mark-margin"}),
    ],
)
def test_each_rule_at_its_edge(tmp_path, fault, rules):
    (tmp_path / "theirs.pcd").write_bytes(flat_pac(**fault))
    assert broken_rules(tmp_path / "theirs.pcd") == rules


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
    planes = chart_planes(Level.BASE)
    picture = planes_to_rgb(planes, ColourTransform(TONES["clip"], np.dtype("uint8")), Framing(1))
    assert str(judge_picture(fault(picture), planes, 1)) == verdict


def test_an_enlargement_and_one_wrong_sample_fail():
    planes = chart_planes(Level.X4_BASE)
    enlarged = doubled_planes(chart_planes(Level.BASE))
    assert judge_picture(planes_to_rgb(enlarged, ColourTransform(TONES["clip"], np.dtype("uint8"))), planes, 0) == (
        False,
        "wrong picture",
    )
    data = bytearray(b"".join(plane.tobytes() for plane in planes))
    data[8] ^= 1
    assert judge_planes(bytes(data), planes, Level.X4_BASE, (0, 0)) == (False, "1 samples differ")
