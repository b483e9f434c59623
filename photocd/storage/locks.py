"""Keeps two runs from writing the same outputs.

A run lists its outputs in a hidden file, which it holds locked. The system drops the lock when the run ends in any way,
so a claim that can be locked is stale.
"""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from .files import PARTIAL_SUFFIX, making_folders, temporary_name
from .windows import long_path

_NAME = "claim"


@contextlib.contextmanager
def claiming(folder: Path, targets: Iterable[str]) -> Iterator[int]:
    """Gives how many of the targets another run has claimed. If it is none, they are ours until the block ends.

    Where a claim cannot be made, it gives 0: writing then meets the same fault, and reports it.
    """
    ours, contested = {os.fsencode(Path(target).relative_to(folder)) for target in targets}, 0
    folder = long_path(folder)
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.enter_context(making_folders(folder, only_if_used=True))
            with _one_at_a_time(folder):
                contested = len(ours & _live_claims(folder))
                if not contested:
                    path = temporary_name(folder / _NAME)
                    stack.callback(_remove, path)
                    file = stack.enter_context(path.open("xb", buffering=0))
                    _lock(file.fileno())
                    file.write(b"\0".join(ours))
        yield contested


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _live_claims(folder: Path) -> set[bytes]:
    claimed: set[bytes] = set()
    for path in folder.glob(f".{_NAME}.{'?' * 8}{PARTIAL_SUFFIX}"):
        with contextlib.suppress(OSError), path.open("rb+", buffering=0) as file:
            try:
                _lock(file.fileno())
            except (BlockingIOError, PermissionError):
                claimed.update(file.read().split(b"\0"))
                continue
        _remove(path)
    return claimed


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        os.lseek(descriptor, 1 << 30, os.SEEK_SET)  # beyond the content, since a locked byte cannot be read
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            raise BlockingIOError from error
        finally:
            os.lseek(descriptor, 0, os.SEEK_SET)

    def _one_at_a_time(folder: Path) -> contextlib.AbstractContextManager[None]:
        """A folder cannot be locked here. Runs that start in the same instant are parted file by file instead."""
        return contextlib.nullcontext()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    @contextlib.contextmanager
    def _one_at_a_time(folder: Path) -> Iterator[None]:
        """It does not wait for long, since `flock FOLDER photocd ...` holds the same lock."""
        import time

        descriptor = os.open(folder, os.O_RDONLY)
        try:
            for _ in range(100):
                with contextlib.suppress(BlockingIOError):
                    _lock(descriptor)
                    break
                time.sleep(0.01)
            yield
        finally:
            os.close(descriptor)
