"""What every job gets from the engine: workers, locks, stopping, remarks and a record."""

import contextlib
import functools
import json
import os
import threading
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
from PIL import Image
from support import FIXTURE, cli, listing, make_tree, posix_only, zeroed

import photocd
from photocd import Reason
from photocd.jobs.engine.plan import Plan
from photocd.jobs.engine.run import Engine
from photocd.jobs.engine.task import Result, Task
from photocd.jobs.engine.workers import Workers
from photocd.storage.locks import claiming


@pytest.fixture
def folder(tmp_path, small_pacs):
    pictures = {"IMG0001.PCD": small_pacs[0], "IMG0002.PCD": zeroed(small_pacs[1], 200), "IMG0003.PCD": b"junk"}
    return make_tree(tmp_path / "in", pictures | {"notes.txt": b"hello"})


def test_verify_gives_an_outcome_for_each_picture_and_the_remarks(folder):
    outcomes = photocd.verify(folder)
    told = [(outcome.status, outcome.reason) for outcome in outcomes]
    assert told == [("sound", Reason.DONE), ("damaged", Reason.DAMAGED), ("failed", Reason.UNREADABLE)]
    assert outcomes[1].findings[0].kind is photocd.FindingKind.BLANK and json.dumps(outcomes[1].reason) == '"damaged"'
    assert [remark.endswith("passed over 1 other file") for outcome in outcomes for remark in outcome.remarks] == [True]


@pytest.mark.parametrize(
    ("command", "output"),
    [("convert", "out"), ("repair", "out"), ("encode", "out"), ("encode", "a.iso"), ("sheet", "a.png")],
)
def test_every_job_has_workers_a_record_and_a_lock(folder, tmp_path, command, output):
    sources, record = [folder / "IMG0001.PCD", FIXTURE], tmp_path / "record"
    arguments = (command, *sources, "-o", tmp_path / output, "--jobs", 2, "--overwrite")
    assert cli(*arguments, "--record", record).status == cli("verify", "--record", record).status == 0
    written = [json.loads(line)["output"] for line in record.read_text().splitlines()]
    for path in (paths := [path for path in written if path]):
        os.truncate(path, 100)
    assert paths and cli("verify", "--record", record).status == 1
    root = {"convert": output, "sheet": "", "repair": "out/PHOTO_CD", "encode": "" if "." in output else "out/PHOTO_CD"}
    with claiming(tmp_path / root[command], paths):
        assert cli(*arguments).status == 1 and {os.path.getsize(path) for path in paths} == {100}


class Forgetful(ThreadPoolExecutor):
    """Like Dask's executor, it says that a task is cancelled while the task runs on."""

    def submit(self, *arguments):
        outer = Future()

        def pass_on(inner):
            with contextlib.suppress(Exception):
                outer.set_result(inner.result())

        super().submit(*arguments).add_done_callback(pass_on)
        return outer


def test_an_interrupted_run_records_every_output_on_any_executor(small_pacs, tmp_path):
    make_tree(tmp_path / "in", {f"IMG{number:04}.PCD": small_pacs[0] for number in range(60)})

    def interrupt(outcome):
        raise KeyboardInterrupt

    with Forgetful(3) as executor, pytest.raises(KeyboardInterrupt):
        photocd.convert(
            tmp_path / "in", tmp_path / "out", record=tmp_path / "r", executor=executor, on_outcome=interrupt
        )
    recorded = sorted(
        os.path.basename(json.loads(line)["output"]) for line in (tmp_path / "r").read_text().splitlines()
    )
    assert recorded == listing(tmp_path / "out") and 1 < len(recorded) < 60


def crash_on(name, task, threads):
    time.sleep(0.02)
    return os._exit(9) if task.source == name else Result(task.outcome("sound", Reason.DONE))


@posix_only
def test_a_worker_that_dies_costs_only_its_own_picture():
    plan = Plan("test", tasks=[Task(functools.partial(crash_on, "c"), name) for name in "abcdefghij"], in_order=True)
    outcomes = Engine(Workers(2, processes=True)).collect(plan, None)
    assert [(o.source, o.reason) for o in outcomes] == [
        (name, Reason.WORKER_FAILED if name == "c" else Reason.DONE) for name in "abcdefghij"
    ]


def test_a_folder_that_cannot_be_made_is_one_failure(folder, tmp_path):
    [outcome] = photocd.convert(folder, folder / "notes.txt/out")
    assert (outcome.reason, outcome.target) == (Reason.CANNOT_WRITE, folder / "notes.txt/out")


def test_work_in_threads_leaves_the_hosts_warning_filters_alone(folder, tmp_path, monkeypatch):
    Image.new("RGB", (30, 20)).save(tmp_path / "a.png")
    entered = []
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", lambda self: entered.append(threading.current_thread()))
    for tone in ("clip", "print"):
        photocd.convert(folder, tmp_path / "out", format="bmp", tone=tone, jobs=2)
    photocd.write(tmp_path / "a.pcd", tmp_path / "a.png", "base")
    monkeypatch.undo()
    assert entered == []


def test_running_out_of_memory_is_one_pictures_failure(tmp_path, monkeypatch):
    def write(*arguments):
        raise MemoryError

    monkeypatch.setattr("photocd.jobs.convert.conversion.Conversion.write", write)
    [outcome] = photocd.convert(FIXTURE, tmp_path / "out/")
    assert (outcome.status, outcome.reason) == ("failed", photocd.Reason.NO_MEMORY)
