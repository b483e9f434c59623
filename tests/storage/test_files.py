"""Safe replacing, and the folders that it makes."""

import os
from pathlib import Path

import pytest
from support import listing

from photocd.storage.files import atomic_write, remove_leftovers, temporary_name, write_file


def test_missing_folders_are_made(tmp_path):
    write_file(tmp_path / "a/b/c", b"whole")
    assert listing(tmp_path) == ["a/b/c"] and (tmp_path / "a/b/c").read_bytes() == b"whole"


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_takes_back_the_new_folders_and_no_others(tmp_path, failure):
    (tmp_path / "mine").mkdir()
    with pytest.raises(type(failure)), atomic_write(tmp_path / "mine/a/b/c") as file:
        file.write(b"half")
        raise failure
    assert list(tmp_path.rglob("*")) == [tmp_path / "mine"]


def test_a_folder_that_another_output_has_come_into_stays(tmp_path):
    with pytest.raises(ValueError, match="mine"), atomic_write(tmp_path / "new/a"):
        write_file(tmp_path / "new/b", b"whole")
        raise ValueError("mine")
    assert listing(tmp_path) == ["new/b"]


def test_a_folder_that_another_worker_takes_back_is_made_again(tmp_path, monkeypatch):
    (tmp_path / "new").mkdir()
    taken_back = []

    def open_too_late(path, mode):
        monkeypatch.undo()
        os.rmdir(tmp_path / "new")
        taken_back.append(path.parent)
        return path.open(mode)

    monkeypatch.setattr(Path, "open", open_too_late)
    write_file(tmp_path / "new/a", b"whole")
    assert taken_back == [tmp_path / "new"]
    assert listing(tmp_path) == ["new/a"]


@pytest.mark.parametrize("shared", [40, 48, 49, 200])
def test_a_sweep_spares_the_temporary_file_of_a_name_that_starts_alike(tmp_path, shared):
    ours, theirs = (tmp_path / f"{'x' * shared}{end}.tif" for end in "ab")
    (leftover := temporary_name(ours)).touch()
    with atomic_write(theirs) as file:
        remove_leftovers([ours])
        file.write(b"whole")
    assert theirs.read_bytes() == b"whole" and not leftover.exists()
