"""The record, and `verify --record`."""

import hashlib
import json
import os
import shutil
import signal
import subprocess

import pytest
from discs import NAMES
from support import PHOTOCD, cli, make_tree, patched, posix_only, zeroed

import photocd
from photocd import Reason


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@posix_only
def test_after_an_interruption_and_a_second_run_every_output_has_a_true_line(small_pacs, tmp_path, how):
    pictures = {f"IMG{n:04}.PCD": zeroed(small_pacs[0], 200) if n % 3 == 0 else small_pacs[0] for n in range(30)}
    make_tree(tmp_path / "in", pictures)
    command = [*PHOTOCD, "convert", "in", "-o", "out", "--record", "record", "--jobs", "2", "--format", "png"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.Signals[how])
        process.communicate(timeout=60)
    assert len(lines_of(tmp_path / "record")) < 30
    if how == "SIGINT":
        assert len(lines_of(tmp_path / "record")) == len(list(tmp_path.glob("out/*")))
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 1
    last = {line["output"]: line for line in lines_of(tmp_path / "record")}
    for number, data in enumerate(pictures.values()):
        line = last[output := f"out/IMG{number:04}.png"]
        assert (line["status"] == "damaged") == bool(line["findings"]) == (number % 3 == 0)
        assert line["sha256"] == hashlib.sha256(data).hexdigest() and line["level"] == "base"
        assert line["output_sha256"] == hashlib.sha256((tmp_path / output).read_bytes()).hexdigest()
    assert len(os.listdir(tmp_path / "out")) == 30


@posix_only
def test_a_line_has_the_time_version_options_and_real_path(small_pacs, tmp_path):
    source = make_tree(tmp_path, {"a\n\udce9.pcd": small_pacs[0]}) / "a\n\udce9.pcd"
    for exposure in (1, 2):
        photocd.convert(source, tmp_path / "out", exposure=exposure, record=tmp_path / "record")
    for line in lines_of(tmp_path / "record"):
        assert line["source"].isprintable() and line["source_path"] == str(source) and line["time"].endswith("+00:00")
        assert (line["version"], line["options"]["exposure"]) == (photocd.__version__, 1)
    assert cli("verify", "--record", tmp_path / "record").status == 0


@posix_only
def test_an_unreadable_file_is_itself_failed(small_pacs, tmp_path):
    make_tree(tmp_path / "in", {"IMG0001.PCD": small_pacs[0]})
    (link := tmp_path / "in/IMG0002.PCD").symlink_to("gone.pcd")
    outcomes = photocd.convert(tmp_path / "in", tmp_path / "out", record=tmp_path / "record")
    assert {(o.source, o.status) for o in outcomes if o.message} == {(str(link), "failed")}
    assert cli("verify", "--record", tmp_path / "record").status == cli("verify", tmp_path / "in").status == 1
    make_tree(tmp_path / "in", {"gone.pcd": small_pacs[1]})
    photocd.convert(tmp_path / "in", tmp_path / "out", record=tmp_path / "record")
    assert cli("verify", "--record", tmp_path / "record").status == 0


@pytest.fixture(params=["now", "0.1.0"])
def record(request, iso, small_pacs, tmp_path, monkeypatch):
    make_tree(tmp_path, {"disc.iso": iso, "one.pcd": small_pacs[0]})
    monkeypatch.chdir(tmp_path)
    photocd.convert(["disc.iso", "one.pcd"], "out", record="out/record.jsonl")
    monkeypatch.chdir("/")
    path = tmp_path / "out/record.jsonl"
    if request.param == "0.1.0":
        keys = ("source", "status", "output", "level", "tone", "findings", "sha256", "message")
        path.write_text("".join(json.dumps({key: line[key] for key in keys}) + "\n" for line in lines_of(path)))
    return path


def faults(record):
    result = cli("verify", "--record", record, "--json")
    found = {os.path.basename(line["source"]): line["error"] for line in result.records if not line["ok"]}
    assert len(result.records) == 5 and result.status == bool(found)
    return found


def test_verify_finds_what_has_changed_from_any_folder(record, iso, small_pacs, tmp_path):
    assert faults(record) == {}
    (tmp_path / "disc.iso").write_bytes(patched(iso, iso.index(small_pacs[2]) + 500_000, b"\0"))
    (tmp_path / "one.pcd").unlink()
    (tmp_path / "out/disc" / NAMES[0]).with_suffix(".tif").unlink()
    os.truncate((tmp_path / "out/disc" / NAMES[1]).with_suffix(".tif"), 99_999)
    found = faults(record)
    assert {name: error.split()[1] for name, error in found.items()} == {
        "IMG0001.PCD": "output",
        "IMG0002.PCD": "output",
        "IMG0003.PCD": "source",
        "one.pcd": "source",
    }


@pytest.mark.parametrize("record", ["now"], indirect=True)
def test_a_later_run_does_not_vouch_for_a_rotten_output_and_a_copy_is_judged_alone(record, tmp_path, monkeypatch):
    shutil.copytree(tmp_path / "out", tmp_path / "copy")
    output = tmp_path / "out/one.tif"
    output.write_bytes(patched(output.read_bytes(), 99_999, b"rot"))
    photocd.convert([tmp_path / "disc.iso", tmp_path / "one.pcd"], tmp_path / "out", record=record)
    assert list(faults(record)) == ["one.pcd"] and faults(tmp_path / "copy/record.jsonl") == {}


def test_a_record_is_added_to_and_read_past_a_line_that_was_cut_short(record, tmp_path, monkeypatch):
    record.write_bytes(record.read_bytes()[:-40])
    monkeypatch.chdir(tmp_path)
    photocd.convert(["disc.iso", "one.pcd"], "out", record=record)
    assert faults(record) == {} and "line 5" in cli("verify", "--record", record).err


@pytest.mark.parametrize("text", [b"", b"hello\n", b"\xff\xfe", b'{"source": 5, "status": []}\n', b"{" * 99_999])
def test_what_is_no_record_is_refused(tmp_path, text):
    (tmp_path / "record").write_bytes(text)
    result = cli("verify", "--record", tmp_path / "record")
    assert result.status == 1 and "record is not a record" in result.err
    assert cli("verify").status == 2


@pytest.mark.parametrize("with_its_folder", [True, False])
def test_sources_outputs_and_record_can_be_moved_together(iso, small_pacs, tmp_path, with_its_folder):
    box = make_tree(tmp_path / "box", {"discs/disc.iso": iso, "discs/one.pcd": small_pacs[0]})
    photocd.convert(box / "discs", box / "out", format="jpeg", record=(record := box / "notes/record.jsonl"))
    if not with_its_folder:  # as 0.5.0 wrote it
        record.write_text("".join(json.dumps(line | {"record_folder": None}) + "\n" for line in lines_of(record)))
    record = box.rename(tmp_path / "moved") / "notes/record.jsonl"
    assert [outcome.status for outcome in photocd.verify(against=record)] == ["sound"] * 5
    shutil.rmtree(tmp_path / "moved/discs")
    assert {outcome.reason for outcome in photocd.verify(against=record)} == {Reason.NOT_AS_RECORDED}
    assert cli("verify", "--record", record, "--outputs-only").status == 0


@pytest.mark.parametrize("has_checksum", [True, False])
def test_a_damaged_or_deleted_extension_is_found(pro_disc, tmp_path, has_checksum):
    extension = shutil.copytree(pro_disc[0], tmp_path / "in") / "PHOTO_CD/IPE/IMG0001/64BASE"
    photocd.convert(tmp_path / "in", tmp_path / "out", format="jpeg", record=(record := tmp_path / "record"))
    if not has_checksum:
        record.write_text(json.dumps(lines_of(record)[0] | {"extension_sha256": None}))
    assert photocd.verify(against=record)[0].status == "sound"
    (extension / "Y0001.ICR").write_bytes(zeroed((extension / "Y0001.ICR").read_bytes(), 9))
    assert [finding.kind for finding in photocd.verify(against=record)[0].findings] == ["changed"]
    shutil.rmtree(extension)
    assert [finding.kind for finding in photocd.verify(against=record)[0].findings] == ["missing"]


def test_an_outputs_verdict_stands_under_its_own_name_and_a_check_can_be_logged(small_pacs, tmp_path):
    source, record = make_tree(tmp_path, {"a.pcd": small_pacs[0]}) / "a.pcd", tmp_path / "record"
    [outcome] = photocd.convert(source, tmp_path / "a.png", record=record)
    outcome.output.write_bytes(b"gone")
    for _ in range(2):
        result = cli("verify", source, "--record", record, "--log", record)
        assert result.out.splitlines()[:2] == [f"{source}: sound", f"{outcome.output}: failed"]
    told = [(line["job"], line["status"]) for line in lines_of(record)]
    assert told == [("convert", "converted"), *[("verify-record", "failed"), ("verify", "sound")] * 2]
