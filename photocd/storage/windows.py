"""What Windows does differently with files. Elsewhere, none of this changes anything."""

import ctypes
import errno
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..core.text import LONG_PATH_MARK

_LONGEST_PLAIN_PATH = 200  # of 259, which leaves room for what is made beside or just below it
_UNREADABLE = (23, 27, 1117)  # a CRC error, a sector not found, and an error of the device
_WAITS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)  # seconds
_Given = TypeVar("_Given", bound=str | os.PathLike[str])


def long_path(path: _Given) -> _Given | Path:
    """The path in a form that the system takes at any length."""
    if sys.platform == "win32":
        whole = os.path.abspath(os.fsdecode(path))
        if len(whole) > _LONGEST_PLAIN_PATH and not whole.startswith((LONG_PATH_MARK, "\\\\.\\")):
            return Path(LONG_PATH_MARK + (f"UNC{whole[1:]}" if whole.startswith("\\\\") else whole))
    return path


def resolved(path: str | os.PathLike[str]) -> Path:
    """The path with links followed, where that can be done: some virtual drives cannot say where a path leads."""
    try:
        return Path(os.path.realpath(path))
    except OSError:
        return Path(os.path.abspath(path))


def is_unreadable_sector(error: OSError) -> bool:
    """Whether a read failed on a bad sector.

    To be asked straight after the read. Windows gives these the same errno as a lack of permission.
    """
    code = getattr(error, "winerror", None)
    if sys.platform == "win32" and code is None and error.errno in (errno.EACCES, errno.EINVAL):
        # Python reads through the C runtime, and leaves the system's own code behind there.
        ctypes.cdll.ucrtbase._get_doserrno(ctypes.byref(left := ctypes.c_ulong()))  # noqa: SLF001
        code = left.value
    return error.errno == errno.EIO or code in _UNREADABLE


def retry(rename: Callable[[], Path]) -> Path:
    """Does something to a file, and on Windows tries again for a while if that is refused.

    A file that is open cannot be renamed or replaced there, and virus scanners open every new file for a moment.
    """
    if sys.platform != "win32":
        return rename()
    for wait in _WAITS:
        try:
            return rename()
        except PermissionError:
            time.sleep(wait)
    try:
        return rename()
    except PermissionError as error:
        raise OSError(errno.EBUSY, "is open in another program, or is read-only", error.filename) from None
