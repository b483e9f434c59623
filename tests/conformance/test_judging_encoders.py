"""The rules for a writer, and the round trip by which an encoder is judged."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from peers import full_frame, imagemagick
from support import FIXTURE, ROOT, SECTOR, cli, listing, make_tree, patched, run, structure_of

import photocd
from photocd import Level
from photocd.conformance.rules import check_rules
from photocd.core.levels import PLAIN_LEVELS, plane_shapes
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.huffman import optimal_table
from photocd.imagepac.rules import Rule, table_breaches
from photocd.imagepac.structure import build_structure
from photocd.imagepac.tables import CodeTable, parse_tables

FAULTY_ENCODER = f"{sys.executable} {Path(__file__).with_name('faulty_encoder.py')}"


def broken_rules(path):
    return {rule for rule, fault in check_rules(path).items() if fault}


def negated(table):
    return CodeTable(tuple(code._replace(residual=min(-code.residual, 127)) for code in table.codes))


def test_kodaks_files_and_ours_keep_the_rules_for_a_writer(samples, pro_disc):
    patterns = ("kodak/*.PCD", "verdicts/sound-*.pcd", "pro/*/IMAGES/*")
    paths = [path for pattern in patterns for path in samples.glob(pattern)]
    for path in (FIXTURE, pro_disc[0] / "PHOTO_CD/IMAGES/IMG0001.PCD", *paths):
        assert not broken_rules(path), path
    foreign = samples / "foreign/imagemagick-base-only.pcd"
    done = cli("conformance", "--check", foreign, samples / "README.md", FIXTURE, "--json")
    assert done.status == 1 and [record["passed"] for record in done.records] == [False, False, True]
    assert [rule["name"] for rule in done.records[0]["rules"] if not rule["kept"]] == ["interleave-ratio"]


@pytest.mark.parametrize(("level", "plane"), [(Level.X4_BASE, 0), (Level.X16_BASE, 0), (Level.X16_BASE, 2)])
def test_residuals_of_the_wrong_sign_break_a_rule(kodak, tmp_path, level, plane):
    for data in kodak:
        structure = structure_of(data)
        tables = list(structure.coded[level].tables)
        tables[plane] = negated(tables[plane])
        at = structure.attributes.layout(level).tables.start * SECTOR
        (tmp_path / "a.pcd").write_bytes(patched(data, at, b"".join(table.pack() for table in tables)))
        assert broken_rules(tmp_path / "a.pcd") == {"residual-sign"}


def test_the_sign_of_64base_is_checked_too(samples, tmp_path):
    [report] = photocd.write_disc(tmp_path, [full_frame(next(samples.glob("photos/alfred*")))], "64base")
    assert not broken_rules(report.path)
    extension = structure_of(report.path).extension
    table = negated(extension.index.layers[0].table).pack()
    make_tree(report.extension, {"INFO.IC": patched(extension.files["INFO.IC"], extension.index.offsets.tables, table)})
    assert check_rules(report.path)[Rule.RESIDUAL_SIGN].startswith("64Base Y")


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("64base-monochrome", "64base-three-layers"),
        ("64base-32-segments-to-a-row", "64base-four-segments"),
        ("64base-longer-records", "64base-record-length"),
        ("64base-no-spare-bytes", "64base-spare-bytes"),
    ],
)
def test_each_rule_of_64base_is_named(kit, name, rule):
    assert broken_rules(next(case.file for case in kit.cases if case.name == name)) == {rule}


def test_a_broken_rule_is_named(tmp_path):
    structure, path = structure_of(FIXTURE), tmp_path / "theirs.pcd"
    coded = structure.coded[Level.X4_BASE]
    longer = replace(coded, stream_sectors=coded.stream_sectors + bytes(SECTOR))
    path.write_bytes(structure.with_coded_levels([longer]).pack())
    assert broken_rules(path) == {"true-level-ends"} and "FAIL: 4Base" in cli("conformance", "--check", path).out
    [table] = parse_tables(bytes([1, 0, 0, 0, 0, 0, 0x80, 0, 1]).ljust(SECTOR, b"\0"), 1)
    assert set(dict(table_breaches(table))) == {"four-entries", "no-all-ones-code", "no-false-sync"}
    assert all(f"| `{rule}` |" in (ROOT / "SPEC_NOTES.md").read_text() for rule in Rule)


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


def judged(encoder, *options):
    done = cli("conformance", "--encoder", encoder, "--json", *options)
    return done.status, done.records[0]["cases"]


def test_photocds_own_encoder_passes_every_case():
    status, cases = judged(f"{sys.executable} -m photocd encode {{input}} -o {{output}} --level {{level}}")
    assert status == 0 and [len(case["levels"]) for case in cases] == [5, 5, 5, 5, 5, 3, 4]


def test_an_encoder_that_quantises_in_another_tone_passes_too():
    command = f"{sys.executable} -m photocd encode {{input}} -o {{output}} --level 4base --tone full --max-bytes 1.1M"
    status, cases = judged(command, "--max-level", "4base", "--suffix", ".png")
    assert status == 0 and cases[0]["tone"] == "full"


@pytest.mark.parametrize(
    ("fault", "case", "checks"),
    [
        ("none", "fine-detail", set()),
        ("wrong-sign", "fine-detail", {"rules", "fidelity"}),
        ("no-residuals", "fine-detail", {"fidelity"}),
        ("chroma-swapped", "landscape", {"fidelity"}),
        ("small-levels-upside-down", "landscape", {"agreement"}),
        ("base-4-shifted", "fine-detail", {"agreement"}),
        ("turn-not-flagged", "portrait", {"turn"}),
        ("turned-the-other-way", "portrait", {"turn"}),
        ("stops-at-base", "landscape", {"output"}),
        ("cut-short", "landscape", {"rules"}),
        ("rubbish", "landscape", {"output"}),
    ],
)
def test_a_faulty_encoder_is_caught_by_the_right_check(tmp_path, fault, case, checks):
    command = f"{FAULTY_ENCODER} {fault} {{input}} {{level}} {{output}}"
    status, [result] = judged(command, "--case", case, "--max-level", "4base", "--keep", tmp_path)
    assert status == bool(checks) and checks <= {each["check"] for each in result["faults"]}
    assert listing(tmp_path) == ([f"{case}.pcd", f"{case}.ppm"] if checks else [])


def test_the_magicks_stand_a_portrait_up_and_break_one_rule():
    for program in ("gm convert", imagemagick()):
        run(program.split()[0], "-version")
        done = cli("conformance", "--encoder", f"{program} {{input}} {{output}}", "--max-level", "base")
        assert done.status == 1 and done.out.count("interleave-ratio") == 1 and "quarter turns" not in done.out
