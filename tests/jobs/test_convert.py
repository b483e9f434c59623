"""`photocd convert` and `photocd.convert`: batches, the record, and what a broken-off run leaves."""

import contextlib
import hashlib
import json
import os
import select
import signal
import subprocess
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from PIL import Image
from support import (
    FIXTURE,
    PHOTOCD,
    cli,
    listing,
    macbinary,
    make_tree,
    posix_only,
    run,
    zeroed,
)

import photocd


def test_an_output_is_replaced_only_when_asked_and_an_input_never(tmp_path):
    make_tree(tmp_path, {"old.png": b"mine", "picture.png": FIXTURE.read_bytes()})
    result = cli("convert", FIXTURE, "-o", tmp_path / "old.png")
    assert result.status == 1 and "--overwrite" in result.err and (tmp_path / "old.png").read_bytes() == b"mine"
    assert cli("convert", FIXTURE, "-o", tmp_path / "old.png", "--overwrite").status == 0
    assert Image.open(tmp_path / "old.png").size == (1536, 1024)
    for arguments in (("convert", tmp_path / "picture.png"), ("convert", tmp_path, "--format", "png")):
        output = tmp_path / "picture.png" if len(arguments) == 2 else tmp_path
        cli(*arguments, "-o", output, "--overwrite")
        assert (tmp_path / "picture.png").read_bytes() == FIXTURE.read_bytes()
    assert (
        cli("convert", FIXTURE, "-o", tmp_path / "old.png", "--overwrite", "--record", tmp_path / "picture.png").status
        == 2
    )


@pytest.fixture
def collection(tmp_path, small_pacs):
    files = {
        "one/IMAGES/IMG0001.PCD": small_pacs[0],
        "one/IMAGES/img0001.pct": small_pacs[1],
        "two/IMAGES/IMG0001.PCD": macbinary(small_pacs[2]),
        "two/IMAGES/IMG0002.PCD": b"not a picture",
        "two/IMAGES/IMG0003.PCD": zeroed(small_pacs[3], 200),
    }
    return make_tree(tmp_path / "in", files)


OUTPUTS = ["one/IMAGES/IMG0001.tif", "one/IMAGES/img0001-2.tif", "two/IMAGES/IMG0001.tif", "two/IMAGES/IMG0003.tif"]


def test_a_batch_keeps_structure_goes_on_and_keeps_a_record(collection, tmp_path):
    sources = (collection / "one", collection / "two", collection / "missing")
    done = subprocess.run(
        [*PHOTOCD, "convert", *sources, "-o", "out", "--record", "record"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1 and listing(tmp_path / "out") == OUTPUTS
    assert sorted(done.stdout.split()) == [os.path.normpath(f"out/{name}") for name in OUTPUTS]
    assert (
        done.stderr.endswith("4 pictures converted (1 of them damaged), 2 failed\n") and "Traceback" not in done.stderr
    )
    lines = {line["source"]: line for line in map(json.loads, (tmp_path / "record").read_text().splitlines())}
    assert len(lines) == 6
    for path in collection.glob("*/*/*"):
        assert lines[str(path)]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    line = lines[str(collection / "two/IMAGES/IMG0003.PCD")]
    assert (line["level"], line["tone"], line["output"]) == ("base", "print", os.path.normpath(f"out/{OUTPUTS[3]}"))
    assert line["findings"][0]["sectors"] == [200]


def test_running_again_does_only_what_is_missing(collection, tmp_path):
    photocd.convert(collection, tmp_path / "out")
    (tmp_path / "out" / OUTPUTS[1]).unlink()
    make_tree(tmp_path / "out", {"one/IMAGES/.img0001-2.tif.0123abcd.photocd-part": b"left by a kill"})
    outcomes = photocd.convert(collection, tmp_path / "out")
    assert sorted(outcome.status for outcome in outcomes) == ["converted", "damaged", "failed", "skipped", "skipped"]
    assert listing(tmp_path / "out") == OUTPUTS


@pytest.mark.parametrize("format", ["tiff", "png", "jpeg", "webp"])
def test_another_discs_picture_of_the_same_name_is_not_taken_for_done(collection, tmp_path, format):
    cli("convert", collection / "one", "-o", tmp_path / "out", "--format", format)
    result = cli("convert", collection / "two/IMAGES/IMG0001.PCD", "-o", tmp_path / "out/IMAGES", "--format", format)
    assert result.status == 1 and "another picture" in result.err


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_any_executor_gives_the_same_files(collection, tmp_path, pool):
    photocd.convert(collection, tmp_path / "alone", jobs=1)
    arrived = []
    with pool(2) as executor:
        assert photocd.convert([collection], tmp_path / "out", executor=executor, on_outcome=arrived.append) == arrived
        assert len(arrived) == executor.submit(abs, -5).result()
    assert all((tmp_path / "out" / n).read_bytes() == (tmp_path / "alone" / n).read_bytes() for n in OUTPUTS)


@pytest.mark.parametrize("format", ["tiff", "png", "jpeg", "webp", "bmp"])
@pytest.mark.parametrize("short_by", [10, 9000])
def test_a_full_disk_leaves_no_output(tmp_path, format, short_by):
    resource = pytest.importorskip("resource")
    [whole] = photocd.convert(FIXTURE, tmp_path / "whole", format=format)
    room = whole.output.stat().st_size - short_by
    done = subprocess.run(
        [*PHOTOCD, "convert", FIXTURE, "-o", tmp_path / "out", "--format", format],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and listing(tmp_path / "out") == []
    assert "chart" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("how", ["Ctrl-C", "terminate", "kill"])
@posix_only
def test_a_run_that_is_broken_off_leaves_whole_files_and_is_finished_by_the_next(tmp_path, how):
    make_tree(tmp_path / "in", {f"IMG{number:04}.PCD": FIXTURE.read_bytes() for number in range(40)})
    command = [*PHOTOCD, "convert", tmp_path / "in", "-o", tmp_path / "out", "--format", "png", "--jobs", "2"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        env={name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"},
    ) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT) if how == "Ctrl-C" else getattr(process, how)()
        _, messages = process.communicate(timeout=60)  # returns only when the workers have gone too
    finished = list((tmp_path / "out").glob("*.png"))
    assert b"Traceback" not in messages and 0 < len(finished) < 40
    assert how == "kill" or (process.returncode, len(listing(tmp_path / "out"))) == (130, len(finished))
    assert len(run(*command).splitlines()) == 40 - len(finished)
    assert len({Image.open(path).tobytes() for path in (tmp_path / "out").iterdir()}) == 1


def test_a_terminal_gets_a_progress_bar(collection, tmp_path):
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run(
        [*PHOTOCD, "convert", collection / "one", "-o", tmp_path / "out"],
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    shown = b""
    with contextlib.ExitStack() as stack:
        for descriptor in (ours, theirs):
            stack.callback(os.close, descriptor)
        while select.select([ours], [], [], 0.2)[0]:
            shown += os.read(ours, 9999)
    assert b"1/2" in shown and b"2 pictures converted" in shown
