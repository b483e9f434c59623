"""The lock, and a run's claim on its outputs."""

import builtins
import errno
import io
import os
import threading

import pytest
from support import listing

from photocd.storage import locks


def test_a_lock_has_one_holder_at_a_time(tmp_path):
    with locks.locked(tmp_path / "lock"), pytest.raises(TimeoutError), locks.locked(tmp_path / "lock", 0.05):
        pytest.fail("it was taken twice")
    with locks.locked(tmp_path / "lock"):
        assert listing(tmp_path) == ["lock"]


def test_a_live_claim_survives_where_a_locked_file_cannot_be_read(tmp_path, monkeypatch):
    """That is how Linux treats an SMB mount."""
    real_open = io.open

    def like_smb(path, mode="r", *arguments, **options):
        if os.path.basename(path).startswith(".lock.") and ("r" in mode or "+" in mode):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, mode, *arguments, **options)

    monkeypatch.setattr(io, "open", like_smb)
    monkeypatch.setattr(builtins, "open", like_smb)
    with locks.claiming(tmp_path, [str(tmp_path / "a.tif")]) as first:
        before = listing(tmp_path)
        for name, contested in (("a.tif", 1), ("b.tif", 0), ("a.tif", 1)):
            with locks.claiming(tmp_path, [str(tmp_path / name)]) as second:
                assert (first.contested, second.contested) == (0, contested)
        assert listing(tmp_path) == before
    assert listing(tmp_path) == []


def test_the_claim_of_a_killed_run_is_cleared_away(tmp_path):
    for kind in ("lock", "claims"):
        (tmp_path / f".{kind}.01234567.photocd-part").write_bytes(b"a.tif" * (kind == "claims"))
    with locks.claiming(tmp_path, [str(tmp_path / "a.tif")]) as claim:
        assert claim.contested == 0
    assert listing(tmp_path) == []


def test_of_two_runs_that_start_together_one_goes_ahead(tmp_path):
    start, end, results = threading.Barrier(2), threading.Barrier(2), []

    def run():
        start.wait()
        with locks.claiming(tmp_path, [str(tmp_path / "a.tif")]) as claim:
            results.append(claim.contested)
            end.wait()

    (other := threading.Thread(target=run)).start()
    run()
    other.join()
    assert sorted(results) == [0, 1]
