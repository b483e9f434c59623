"""What Windows does differently. Most of it is acted out here on any system, and met for real on Windows."""

import contextlib
import errno
import io
import json
import ntpath
import os
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import FIXTURE, PHOTOCD, SECTOR, cli, findings_of, listing, make_tree, python, run, zeroed

import photocd
from photocd.cli.common import say
from photocd.core.text import explain
from photocd.jobs.engine import pool
from photocd.jobs.metadata import dates
from photocd.storage import byte_sources, files, windows
from photocd.storage.names import is_reserved_on_windows, safe_name

AS_WINDOWS = SimpleNamespace(platform="win32")
RESERVED = ["CON", "nul.jpg", "Aux .tar.gz", "COM1", "LPT².png", "CONOUT$", "dot.", "space ", "a:b.jpg", "what?.jpg"]


def failing_at(data, sector, number, winerror):
    class Scratched(io.BytesIO):
        def read(self, count):
            if self.tell() < (sector + 1) * SECTOR and self.tell() + count > sector * SECTOR:
                error = OSError(number, os.strerror(number))
                error.winerror = winerror
                raise error
            return super().read(count)

    return Scratched(data)


@pytest.mark.parametrize(("number", "winerror"), [(errno.EACCES, 23), (errno.EACCES, 27), (errno.EINVAL, 1117)])
def test_an_unreadable_sector_is_damage(pac_bytes, number, winerror):
    assert findings_of(failing_at(pac_bytes, 450, number, winerror)) == findings_of(zeroed(pac_bytes, 450)) != []


@pytest.mark.parametrize("winerror", [5, 21, 32, 33])
def test_a_lack_of_permission_an_empty_drive_or_a_lock_stays_an_error(pac_bytes, winerror):
    with pytest.raises(PermissionError):
        findings_of(failing_at(pac_bytes, 450, errno.EACCES, winerror))


def test_the_code_of_a_real_failed_read_is_found(tmp_path, monkeypatch):
    """Reading a file that is open for writing is the one failure at hand. On Windows its code is 5."""
    with open(tmp_path / "file", "wb", buffering=0) as file:
        for codes, expected in (((23,), False), ((5,), sys.platform == "win32")):
            monkeypatch.setattr(windows, "_UNREADABLE", codes)
            with pytest.raises(OSError) as caught:
                os.read(file.fileno(), 1)
            caught.value.errno = errno.EACCES
            assert windows.is_unreadable_sector(caught.value) is expected


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(pool, "sys", AS_WINDOWS)
    monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", lambda count, initializer: count)
    assert [pool.own_pool(count, processes=True) for count in (8, 61, 62, 256)] == [8, 61, 61, 61]


def test_workers_that_are_spawned_and_not_forked_do_the_same(small_pacs, tmp_path):
    make_tree(tmp_path / "in", {"a.pcd": small_pacs[0], "b.pcd": small_pacs[1]})
    code = "import multiprocessing, photocd.cli; multiprocessing.set_start_method('spawn'); exit(photocd.cli.start())"
    python(code, "convert", tmp_path / "in", "-o", tmp_path / "out", "--format", "jpeg", "--jobs", 2)
    for alone in photocd.convert(tmp_path / "in", tmp_path / "alone", format="jpeg", jobs=1):
        assert alone.output.read_bytes() == (tmp_path / "out" / alone.output.name).read_bytes()


@pytest.fixture
def held_open(monkeypatch):
    """Names, with how many more times they refuse to be replaced."""
    refusals, replace = {}, Path.replace

    def refusing(temporary, target):
        refusals[target.name] = refusals.get(target.name, 0) - 1
        if refusals[target.name] >= 0:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(temporary, target)

    monkeypatch.setattr(windows, "sys", AS_WINDOWS)
    monkeypatch.setattr(windows, "_WAITS", [0] * 3)
    monkeypatch.setattr(windows, "_LONGEST_PLAIN_PATH", 9999)
    monkeypatch.setattr(Path, "replace", refusing)
    return refusals


def test_an_output_that_is_open_is_waited_for_and_then_fails_alone(small_pacs, tmp_path, held_open):
    make_tree(tmp_path / "in", {f"{name}.pcd": small_pacs[0] for name in "abc"})
    make_tree(tmp_path / "out", {f"{name}.tif": b"old" for name in "abc"})
    held_open |= {"a.tif": 99, "b.tif": 2}
    outcomes = photocd.convert(tmp_path / "in", tmp_path / "out", overwrite=True, jobs=1)
    assert [outcome.status for outcome in outcomes] == ["failed", "converted", "converted"]
    assert "a.tif: is open in another program" in outcomes[0].message
    assert listing(tmp_path / "out") == ["a.tif", "b.tif", "c.tif"] and (tmp_path / "out/a.tif").read_bytes() == b"old"


def test_an_output_that_is_really_open_is_replaced_or_named(tmp_path):
    with open(tmp_path / "a.jpg", "wb"):
        result = cli("convert", FIXTURE, "-o", tmp_path / "a.jpg", "--overwrite")
    assert (result.status, "is open in another program" in result.err) == (os.name == "nt",) * 2
    assert listing(tmp_path) == ["a.jpg"]


@pytest.mark.parametrize("name", [*RESERVED, "x" * 199 + ". and more"])
def test_no_name_from_a_disc_is_one_that_windows_reserves(name):
    assert not is_reserved_on_windows(safe_name(name))


@pytest.mark.parametrize("name", RESERVED)
def test_a_reserved_name_is_refused_as_an_output(tmp_path, monkeypatch, name):
    monkeypatch.setattr(files, "sys", AS_WINDOWS)
    with pytest.raises(OSError, match="not a name that Windows allows"):
        files.write_file(Path(f"{tmp_path}/{name}"), b"data")
    assert listing(tmp_path) == [] and not is_reserved_on_windows("CONSOLE.jpg")


@pytest.mark.parametrize(("start", "marked"), [("C:\\", "\\\\?\\C:\\"), ("\\\\nas\\a\\", "\\\\?\\UNC\\nas\\a\\")])
def test_a_long_path_is_marked_for_the_system_but_not_for_people(monkeypatch, start, marked):
    monkeypatch.setattr(windows, "sys", AS_WINDOWS)
    monkeypatch.setattr(windows, "os", SimpleNamespace(path=ntpath, fsdecode=os.fsdecode))
    long = windows.long_path(start + "x" * 250)
    assert str(long) == marked + "x" * 250 and windows.long_path(long) == long
    assert windows.long_path(start + "x") == start + "x"
    assert explain(OSError(errno.ENOENT, "No such file", str(long))) == f"{start}{'x' * 250}: No such file"


def test_a_deep_disc_is_converted_into_a_deep_folder(pro_disc, tmp_path, monkeypatch):
    deep = tmp_path.joinpath(*["a folder with a long name"] * 12)
    for name in listing(pro_disc[0]):
        files.write_file(deep / "disc" / name, (pro_disc[0] / name).read_bytes())

    def within_the_limit(call):
        """Wine does not enforce it."""

        def checked(path, *arguments, **options):
            if os.name == "nt" and len(str(path)) > 259 and not str(path).startswith("\\\\?\\"):
                raise FileNotFoundError(errno.ENOENT, "The path is too long", path)
            return call(path, *arguments, **options)

        return checked

    for name in ("stat", "lstat", "listdir", "scandir", "mkdir", "link", "replace", "unlink"):
        monkeypatch.setattr(os, name, within_the_limit(getattr(os, name)))
    monkeypatch.setattr("builtins.open", within_the_limit(open))
    monkeypatch.setattr("io.open", within_the_limit(io.open))
    for status in ("converted", "skipped"):
        [outcome] = photocd.convert(deep / "disc", deep / "out", format="jpeg", record=tmp_path / "record")
        assert (outcome.status, outcome.level) == (status, photocd.Level.X64_BASE)
        assert outcome.output == deep / "out/PHOTO_CD/IMAGES/IMG0001.jpg"
    assert cli("verify", "--record", tmp_path / "record").status == 0


def test_a_drive_letter_is_not_an_image(monkeypatch):
    there = {"C", "C:\\disc.iso"}
    path = SimpleNamespace(splitdrive=ntpath.splitdrive, isdir=lambda name: False)
    path.exists = path.lexists = lambda name: str(name) in there
    monkeypatch.setattr(byte_sources, "os", SimpleNamespace(path=path))
    assert byte_sources.image_and_path("C:\\disc.iso:IMG0001.PCD") == ("C:\\disc.iso", "IMG0001.PCD")
    assert byte_sources.image_and_path("C:\\missing.pcd") is None


def test_a_picture_is_picked_from_an_image_by_its_whole_path(small_pacs, tmp_path):
    photocd.write_disc(image := tmp_path / "disc.iso", small_pacs[:2], "base")
    for inner in ("IMG0002.PCD", "PHOTO_CD/IMAGES/IMG0002.PCD", "photo_cd\\images\\img0002.pcd"):
        assert photocd.read(f"{image}:{inner}").shape == (768, 512, 3)
    assert cli("convert", image, "-o", tmp_path / "out", "--record", tmp_path / "record").status == 0
    assert cli("verify", "--record", tmp_path / "record").status == 0


def test_a_record_names_its_outputs_as_any_system_reads_them(small_pacs, tmp_path):
    make_tree(tmp_path, {"in/roll/a.pcd": small_pacs[0]})
    photocd.convert(tmp_path / "in", tmp_path / "out", record=tmp_path / "out/record")
    assert json.loads((tmp_path / "out/record").read_bytes())["output_path"] == "roll/a.tif"


def test_a_date_before_1970_becomes_the_files_time(tmp_path):
    class Unknown(datetime):
        def timestamp(self):
            if self.tzinfo is None:
                raise OSError(errno.EINVAL, "Invalid argument")
            return super().timestamp()

    [outcome] = photocd.convert(FIXTURE, tmp_path / "a.jpg", date="1958-07-23")
    noon = (datetime(1958, 7, 23, 12) - datetime(1970, 1, 1)).total_seconds()
    for seconds in (outcome.output.stat().st_mtime, dates.file_time(Unknown(1958, 7, 23, 12))):
        assert abs(seconds - noon) <= timedelta(hours=14).total_seconds()  # in any time zone


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "cp1252"])
def test_a_console_of_any_encoding_gets_names_and_help(small_pacs, tmp_path, encoding):
    make_tree(tmp_path, {"Łódź 写真.pcd": small_pacs[0]})
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    assert b"\\u5199\\u771f.pcd: sound" in run(*PHOTOCD, "verify", tmp_path, env=environment)
    commands = ("view", "convert", "encode", "info", "verify", "repair", "compare", "sheet", "thumbnailer")
    assert all(cli(command, "--help").out.isascii() for command in commands)


def test_a_closed_pipe_ends_a_command_quietly():
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(BrokenPipeError), contextlib.redirect_stdout(Closed()):
        say("line")
    with subprocess.Popen([*PHOTOCD, "info", FIXTURE], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
