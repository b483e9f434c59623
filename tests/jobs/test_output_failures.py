"""A failure to write is the output's fault, and nothing that a job writes can harm an input."""

import errno
import os
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from PIL import Image
from support import FIXTURE, PHOTOCD, ROOT, cli, listing, make_tree, posix_only, run

import photocd
from photocd import Reason
from photocd.jobs.convert.conversion import Conversion


@pytest.fixture
def disc(tmp_path, small_pacs):
    return make_tree(tmp_path / "disc", {"IMG0001.PCD": small_pacs[0], "IMG0002.PCD": small_pacs[1]})


def fail_to_write(monkeypatch, code, name="IMG0001.PCD"):
    write = Conversion.write

    def write_or_fail(conversion, file):
        if conversion.pac.ref.parts[-1] == name:
            raise OSError(code, os.strerror(code))
        write(conversion, file)

    monkeypatch.setattr(Conversion, "write", write_or_fail)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_folder_in_an_outputs_place_is_not_the_sources_fault(tmp_path, disc, overwrite):
    (tmp_path / "out/IMG0001.tif").mkdir(parents=True)
    outcomes = photocd.convert(disc, tmp_path / "out", overwrite=overwrite, jobs=1)
    assert [outcome.reason for outcome in outcomes] == [Reason.CANNOT_WRITE, Reason.DONE]
    assert "IMG0001.tif" in outcomes[0].message


@pytest.mark.parametrize("code", [errno.EIO, errno.EFBIG, errno.EINVAL, errno.ENOSPC, errno.ENOENT])
def test_any_error_in_writing_is_the_outputs_fault(tmp_path, disc, monkeypatch, code):
    fail_to_write(monkeypatch, code)
    outcome = photocd.convert(disc, tmp_path / "out", jobs=1)[0]
    assert outcome.reason is Reason.CANNOT_WRITE and os.strerror(code) in outcome.message


def test_a_bag_is_not_sealed_without_a_master_that_could_not_be_written(tmp_path, disc, monkeypatch):
    bag = tmp_path / "bag"
    fail_to_write(monkeypatch, errno.EIO)
    outcomes = []
    with pytest.raises(photocd.PhotoCDError, match="is not complete"):
        photocd.archive(disc, bag, on_outcome=outcomes.append)
    assert Reason.CANNOT_WRITE in [outcome.reason for outcome in outcomes]
    assert cli("verify", bag).status == 1
    monkeypatch.undo()
    assert cli("archive", disc, "-o", bag).status == cli("verify", bag).status == 0
    assert len(listing(bag / "data/masters")) == 2 and "2 whole" in (bag / "data/report.html").read_text()


def test_the_edits_file_cannot_be_the_record(tmp_path, disc):
    (edits := tmp_path / "e.json").write_bytes(before := (ROOT / "fixtures/edits-1.json").read_bytes())
    done = cli("convert", disc, "-o", tmp_path / "out", "--edits", edits, "--record", edits)
    assert done.status != 0 and "e.json" in done.err
    assert edits.read_bytes() == before and not listing(tmp_path / "out")


@pytest.mark.parametrize("content", ['{"name": "mine"}\n', '{\n  "name": "mine"\n}\n', "{\\rtf1 A letter}", '{"a": 1}'])
def test_a_file_that_is_not_a_record_is_not_added_to(tmp_path, disc, content):
    (mine := tmp_path / "mine.json").write_text(content)
    done = cli("convert", disc, "-o", tmp_path / "out", "--record", mine)
    assert done.status != 0 and "mine.json" in done.err and mine.read_text() == content


def edit_the_tags(path):
    run("exiftool", "-overwrite_original", "-Title=Grandmother", path)


def retouch(path):
    """Changes one byte of the pixels, and leaves the tags alone."""
    data = bytearray(path.read_bytes())
    with Image.open(path) as image:
        data[data.index(np.asarray(image)[100].tobytes())] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("changes", "reason", "words"),
    [
        ([edit_the_tags], Reason.TAGS_EDITED, "only in its tags"),
        ([retouch], Reason.NOT_AS_RECORDED, "in its picture"),
        ([edit_the_tags, retouch], Reason.NOT_AS_RECORDED, "in its picture"),
    ],
)
def test_verify_tells_edited_tags_from_a_changed_picture(tmp_path, disc, changes, reason, words):
    photocd.convert(disc, tmp_path / "out", record=(record := tmp_path / "out/record.jsonl"))
    for change in changes:
        change(tmp_path / "out/IMG0001.tif")
    done = cli("verify", "--record", record, "--json")
    [failed] = [line for line in done.records if not line["ok"]]
    assert done.status == 1 and failed["reason"] == reason.value and words in failed["findings"][0]["message"]


def in_a_shell(before, arguments, after=""):
    command = f"{before} exec {shlex.join(map(str, [*PHOTOCD, *arguments]))} {after}"
    return subprocess.run(["sh", "-c", command], capture_output=True, text=True, timeout=60, check=False)


@posix_only
def test_a_closed_standard_output_is_a_plain_error():
    done = in_a_shell("", ["convert", FIXTURE, "-o", "-"], ">&-")
    assert done.returncode != 0 and "Traceback" not in done.stderr and "standard output" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to these limits")
def test_a_zip_is_converted_where_no_thread_can_be_started(tmp_path, disc):
    with zipfile.ZipFile(archive := tmp_path / "disc.zip", "w", zipfile.ZIP_DEFLATED) as file:
        for path in disc.iterdir():
            file.write(path, path.name)
    # Each thread would need a stack that is larger than all the memory that is allowed.
    limits = "ulimit -v 3000000; ulimit -s 4000000;"
    done = in_a_shell(limits, ["convert", archive, "-o", tmp_path / "out", "--jobs", 2])
    assert done.returncode == 0, done.stderr
    assert listing(tmp_path / "out") == ["IMG0001.tif", "IMG0002.tif"]
