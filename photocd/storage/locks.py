"""A lock between processes, and with it a run's claim on its outputs.

The system drops a lock when its process ends in any way. The locked file stays empty and is never read, since on an SMB
mount that would be refused.

`filelock` lacks a way to load its plain lock alone. Loading all of it takes about a tenth of the time of converting one
picture, which would make that slower than FFmpeg, and every run takes this lock.
"""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from .files import PARTIAL_SUFFIX, making_folders, temporary_name
from .windows import long_path

_TRIES = 4


@contextlib.contextmanager
def locked(path: Path, wait: float = 0) -> Iterator[None]:
    """Holds the lock of this file, which is made if need be. Raises TimeoutError after `wait` seconds."""
    deadline = time.monotonic() + wait
    with open(long_path(path), "ab", buffering=0) as file:
        while not _try_to_lock(file.fileno()):
            if time.monotonic() >= deadline:
                raise TimeoutError(errno.ETIMEDOUT, "another program holds this lock", str(path))
            time.sleep(0.02)
        yield


def _try_to_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt  # noqa: PLC0415 - only this system has it

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        elif sys.platform != "emscripten":  # there, no other process sees the files
            import fcntl  # noqa: PLC0415 - only this system has it

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno and not isinstance(error, BlockingIOError | PermissionError):  # Wine gives no cause
            raise
        return False
    return True


class Claim(NamedTuple):
    """A run's claim.

    `contested` counts the outputs that another run has claimed. Workers give up once `stop_file` exists.
    """

    contested: int = 0
    stop_file: str | None = None

    def ask_to_stop(self) -> bool:
        with contextlib.suppress(OSError):
            if self.stop_file:
                Path(self.stop_file).touch()
                return True
        return False


@contextlib.contextmanager
def claiming(folder: Path, targets: Iterable[str]) -> Iterator[Claim]:
    """Claims the targets until the block ends, unless another run has claimed any. Raises if the folder cannot be made.

    A run lists its outputs in a hidden file beside a lock, and then reads the lists of the other runs. Where no claim
    can be made, the run goes on without a claim: it may have nothing to write, and otherwise it will report the same
    fault.
    """
    ours = b"\0".join(os.fsencode(os.path.relpath(target, folder)) for target in targets)
    folder = long_path(folder)
    with making_folders(folder, only_if_used=True):
        for attempt in range(_TRIES):
            with contextlib.ExitStack() as stack:
                claim, lock = Claim(), temporary_name(folder / "lock")
                with contextlib.suppress(OSError):
                    stack.callback(_remove, lock)
                    stack.enter_context(locked(lock))
                    _beside(lock, "claims").write_bytes(ours)
                    contested = _claimed_by_others(lock).intersection(ours.split(b"\0"))
                    claim = Claim(len(contested), str(_beside(lock, "stop")))
                if not claim.contested or attempt == _TRIES - 1:
                    yield claim
                    return
            time.sleep(os.urandom(1)[0] / 2550)  # two runs that start together see each other, and one must go first


def _beside(lock: Path, kind: str) -> Path:
    return lock.with_name(f".{kind}.{lock.name.split('.', 2)[2]}")


def _remove(lock: Path) -> None:
    for kind in ("claims", "stop", "lock"):
        with contextlib.suppress(OSError):
            _beside(lock, kind).unlink()


def _claimed_by_others(own: Path) -> set[bytes]:
    claimed: set[bytes] = set()
    for claims in own.parent.glob(f".claims.{'?' * 8}{PARTIAL_SUFFIX}"):
        if (lock := _beside(claims, "lock")) != own:
            try:
                with locked(lock):
                    pass
            except OSError:
                with contextlib.suppress(FileNotFoundError):
                    claimed.update(claims.read_bytes().split(b"\0"))
            else:
                _remove(lock)  # its run was killed
    return claimed
