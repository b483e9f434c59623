"""What the kit holds: its cases, their expected planes, and the reference decoder that made those."""

import ast
import hashlib
import json
import re
import shutil
import sys

import numpy as np
import pytest
from support import ROOT, SECTOR, cli, findings_of, listing, planes_of, run, same, structure_of

import photocd
from photocd import Level
from photocd.conformance import kit as kit_writing, reference_decoder
from photocd.conformance.cases import CASES
from photocd.conformance.chart import chart_planes
from photocd.conformance.peers import debian_decoders
from photocd.conformance.suite import SuiteOptions, run_suite
from photocd.imagepac.rules import Rule, structure_breaches

#: The rules that only hpcdtoppm needs, and that forbid what the format states.
BROKEN_BY_THE_FORMAT = {Rule.TABLES_SIZE_OF_16BASE, Rule.THREE_LAYERS, Rule.FOUR_SEGMENTS, Rule.RECORD_LENGTH}


def case_named(kit, name):
    return next(case for case in kit.cases if case.name == name)


def test_the_reference_decoder_gives_the_published_planes_of_the_real_files(samples):
    expected = json.loads((samples / "expected.json").read_text())
    assert any("64base" in facts["planes"] for facts in expected.values())
    for name, facts in expected.items():
        levels = dict(reference_decoder.decode_image_pac((samples / name).read_bytes()))
        for level, digests in facts["planes"].items():
            planes = levels.get(level) or reference_decoder.decode(samples / name, level)
            assert [hashlib.sha256(plane).hexdigest() for plane in planes] == digests, (name, level)


def test_the_reference_decoder_imports_nothing_of_photocd(kit):
    tree = ast.parse((kit.folder / "reference_decoder.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert len(imports) > 3 and not re.search(r"photocd|from \.", "\n".join(map(ast.unparse, imports)))


@pytest.mark.parametrize("name", CASES)
def test_photocd_reads_the_case_and_finds_it_sound(kit, name):
    case = case_named(kit, name)
    assert findings_of(case.file) == [] and list(case.expected) == list(photocd.open(case.file).levels)
    assert all(same(planes_of(case.file, level), case.expected_planes(level)) for level in case.expected)
    assert re.search(rf"^#+ {re.escape(case.section)}\.? ", (ROOT / "SPEC_NOTES.md").read_text(), re.MULTILINE)
    if case.required and name != "as-imagemagick-writes":
        assert set(dict(structure_breaches(structure_of(case.file)))) <= BROKEN_BY_THE_FORMAT


def test_the_cases_have_the_features_that_they_are_named_after(kit):
    def facts(name, level):
        return photocd.inspect(case_named(kit, name).file).as_dict(rows=True)["levels"][list(Level).index(Level(level))]

    assert {row["bit"] for row in facts("4base-residuals", "4base")["rows"]} == {0}
    assert {row["bit"] for row in facts("rows-start-at-any-bit", "4base")["rows"]} == set(range(8))
    for end, key in (("0", "clamped_low"), ("255", "clamped_high")):
        assert all(plane[key] > 10_000 for plane in facts(f"16base-clamps-at-{end}", "16base")["planes"])
    assert not any(p["clamped_low"] + p["clamped_high"] for p in facts("rows-start-at-any-bit", "16base")["planes"])
    assert all(entry["uses"] for plane in facts("large-tables", "16base")["planes"] for entry in plane["table"])
    assert {plane["bits_per_sample"] for plane in facts("longest-rows", "16base")["planes"]} == {16}
    for name, level, byte in (
        ("end-mark-opens-a-sector", "4base", 0),
        ("end-mark-late-in-a-sector", "4base", SECTOR - 10),
        ("stream-fills-the-file", "16base", SECTOR - 5),
    ):
        assert facts(name, level)["end_mark"]["byte"] % SECTOR == byte


def test_ffmpeg_passes_every_required_case_up_to_16base(kit):
    run("ffmpeg", "-version")
    result = run_suite(kit, debian_decoders()[0], SuiteOptions())
    assert result.passed and sum(bool(each.levels) for each in result.cases if each.case.required) > 50
    assert "top-left-corner" in [each.case.name for each in result.cases if each.failure]


def test_other_programs_are_judged_by_their_pictures(kit):
    run("gm", "version")
    names = ("greys", "colours-out-of-range", "where-chroma-lies", "turn-180", "as-kodak-writes", "cut-in-base")
    done = cli("conformance", kit.folder, "--debian", "--json", *(word for name in names for word in ("--case", name)))
    failed = {
        record["decoder"]: [case["name"] for case in record["cases"] if case["status"] == "failed"]
        for record in done.records
    }
    assert done.status == 0 and (failed["GraphicsMagick"], failed["photocd"]) == (["turn-180"], [])
    assert failed["Pillow"][0] == "where-chroma-lies" and "as-kodak-writes" not in failed["Pillow"]
    assert {record["damaged"][0]["response"] for record in done.records} == {"reports it"}
    table = cli("conformance", kit.folder, "--debian", "--case", "greys").out
    assert "| colour | 1 of 1 |" in table and "--chroma-offsets 28 9" in table


def test_the_kit_is_of_use_without_photocd(kit, tmp_path):
    """The README's script, with the reference decoder for the reader's own, on the first cases."""
    manifest = json.loads((kit.folder / "manifest.json").read_text())
    manifest["cases"] = manifest["cases"][:2]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    for case in manifest["cases"]:
        shutil.copytree(kit.folder / "cases" / case["name"], tmp_path / "cases" / case["name"])
    [script] = re.findall(r"```python\n(.*?)```", (kit.folder / "README.md").read_text(), re.DOTALL)
    script = script.replace('"mydecoder"', f"sys.executable, {str(kit.folder / 'reference_decoder.py')!r}")
    assert run(sys.executable, "-c", script + "print('all right')", cwd=tmp_path).strip() == b"all right"
    shutil.copyfile(*(tmp_path / case["file"] for case in manifest["cases"]))
    assert run(sys.executable, "-c", script + "print('all right')", cwd=tmp_path, check=False) == b""


@pytest.fixture
def two_cases(monkeypatch):
    """Makes a new kit small."""
    monkeypatch.setattr(kit_writing, "CASES", {name: CASES[name] for name in ("plain-luma", "doubling")})


def test_an_interrupted_kit_is_finished_and_is_the_same_every_time(kit, tmp_path, two_cases):
    assert "| doubling | doubling | 6.3 | 4Base |" in cli("conformance", tmp_path).out
    whole = listing(tmp_path)
    for lost in ("manifest.json", "cases/doubling/expected/4base.yuv.gz"):
        (tmp_path / lost).unlink()
    assert cli("conformance", tmp_path).status == 0 and listing(tmp_path) == whole
    assert all((tmp_path / n).read_bytes() == (kit.folder / n).read_bytes() for n in whole if n != "manifest.json")


@pytest.mark.parametrize("name", ["README.md", "manifest.json", "cases/doubling/PHOTO_CD/IMAGES/IMG0001.PCD"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, two_cases, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine")
    done = cli("conformance", tmp_path)
    assert done.status == 2 and "another folder" in done.err and (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("name", ["PHOTO_CD/IMAGES/IMG0001.PCD", "expected/base.yuv.gz"])
def test_a_kit_that_has_been_changed_is_blamed_and_not_the_decoder(tmp_path, two_cases, c_decoder, name):
    cli("conformance", tmp_path)
    path = tmp_path / "cases/doubling" / name
    path.write_bytes(path.read_bytes()[:-9] + b"different")
    done = cli("conformance", tmp_path, "--decoder", c_decoder, "--suffix", ".yuv")
    assert (done.status, done.out) == (1, "") and path.name in done.err and "write the kit again" in done.err


@pytest.mark.parametrize("change", [{"file": "../outside.pcd"}, {"file": "/etc/passwd"}, {"name": "../up"}])
def test_a_manifest_leads_nowhere_outside_its_kit(kit, tmp_path, change):
    manifest = json.loads((kit.folder / "manifest.json").read_text())
    manifest["cases"][0] |= change
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    done = cli("conformance", tmp_path, "--decoder", "true")
    assert done.status == 2 and "is not the manifest" in done.err


def test_a_kit_of_version_1_still_runs(tmp_path, c_decoder, monkeypatch):
    """The manifests are those of 0.6.0. The files of three cases are made again, and are checked against them."""
    shutil.copytree(ROOT / "fixtures/from-0.6.0/kit", tmp_path, dirs_exist_ok=True)
    (tmp_path / "expected").mkdir()
    for case in json.loads((tmp_path / "manifest.json").read_text())[:3]:
        planes = chart_planes(Level(case["level"]))
        assert [hashlib.sha256(np.ascontiguousarray(plane)).hexdigest() for plane in planes] == case["sha256"]
        photocd.write(tmp_path / case["file"], planes)
        (tmp_path / case["planes"]).write_bytes(b"".join(plane.tobytes() for plane in planes))
    (tmp_path / "damaged/cut-in-base.pcd").write_bytes((tmp_path / case["file"]).read_bytes()[: 250 * SECTOR])
    before = listing(tmp_path)
    names = ("chart-base", "chart-4base", "chart-16base", "cut-in-base")
    command = ("conformance", tmp_path, "--decoder", c_decoder, "--suffix", ".yuv", "--json")
    command += tuple(word for name in names for word in ("--case", name))
    [right] = cli(*command).records
    assert [case["status"] for case in right["cases"]] == ["passed"] * 3
    assert right["damaged"][0]["response"] == "reports it" and listing(tmp_path) == before
    monkeypatch.setenv("FAULT", "residuals-negated")
    assert [case["status"] for case in cli(*command).records[0]["cases"]] == ["passed", "failed", "failed"]
