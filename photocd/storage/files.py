"""Writes files so that a final name never holds a partial file, and guards inputs against being replaced."""

import contextlib
import errno
import functools
import hashlib
import io
import itertools
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, BinaryIO

from ..core.errors import OptionError
from ..core.text import printable
from .names import is_reserved_on_windows
from .windows import long_path, resolved, retry

PARTIAL_SUFFIX = ".photocd-part"
_LONGEST_IN_FULL = 48  # characters of a name; even the longest legal target must have a legal temporary name
_LARGE = 1 << 20  # bytes


class OutputExistsError(FileExistsError):
    """An output's name is taken, and the caller has not asked for it to be replaced."""


def as_target(target: str | os.PathLike[str] | IO[bytes]) -> Path | IO[bytes]:
    """The path or binary file that a caller has given to write to. Raises for anything else."""
    if isinstance(target, str | os.PathLike):
        return Path(target)
    if not hasattr(target, "write") or isinstance(target, io.TextIOBase):
        raise OptionError(f"a target is a path or a binary file; this is {type(target).__name__}")
    return target


def temporary_name(target: Path) -> Path:
    """A new hidden name beside the target, under which the target can be made."""
    return target.with_name(f"{_prefix(target)}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")


def _prefix(target: Path) -> str:
    """The start of the target's temporary names. No two targets have the same prefix."""
    name = target.name
    if len(name) <= _LONGEST_IN_FULL:
        return f".{name}"
    return f".{name[: _LONGEST_IN_FULL - 16]}~{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}"


def remove_leftovers(targets: Iterable[str | Path]) -> None:
    """Removes the temporary files and folders that a killed run left on its way to these targets."""
    prefixes: dict[Path, set[str]] = {}
    for target in (long_path(Path(target)) for target in targets):
        prefixes.setdefault(target.parent, set()).add(_prefix(target))
    for folder, ours in prefixes.items():
        with contextlib.suppress(OSError):
            for name in os.listdir(folder):
                if name.endswith(PARTIAL_SUFFIX) and name.rsplit(".", 2)[0] in ours:
                    _remove(folder / name)


def _remove(leftover: Path) -> None:
    if leftover.is_dir() and not leftover.is_symlink():
        shutil.rmtree(leftover)
    else:
        leftover.unlink()


@contextlib.contextmanager
def making_folders(folder: Path, *, only_if_used: bool = False) -> Iterator[None]:
    """Makes a folder and its parents. If the block fails, those that are new and still empty are removed again.

    With `only_if_used`, that is done after a block that succeeds too.
    """
    folder = long_path(folder)
    missing = list(itertools.takewhile(lambda path: not os.path.lexists(path), (folder, *folder.parents)))
    try:
        if missing:
            folder.mkdir(parents=True, exist_ok=True)
        yield
        if not only_if_used:
            missing = []
    finally:
        for made in missing:
            with contextlib.suppress(OSError):
                made.rmdir()


@contextlib.contextmanager
def atomic_write(target: Path, *, only_if_new: bool = False, time: float | None = None) -> Iterator[BinaryIO]:
    """A file that takes the name `target` when the block ends well, and otherwise vanishes with its new folders."""
    if sys.platform == "win32" and is_reserved_on_windows(target.name):
        raise OSError(None, "is not a name that Windows allows for a file", str(target))
    target = long_path(target)
    if target.exists() and not target.is_file():
        raise OSError(errno.EEXIST, "exists, and is not a file that could be replaced", str(target))
    temporary = temporary_name(target)
    try:
        with contextlib.ExitStack() as stack:
            stack.enter_context(making_folders(target.parent))
            try:
                file = temporary.open("xb+")
            except FileNotFoundError:  # another worker has failed, and taken the folder back just now
                stack.enter_context(making_folders(target.parent))
                file = temporary.open("xb+")
            stack.callback(temporary.unlink, missing_ok=True)
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
                _drop_from_cache(file)
            if time is not None:
                with contextlib.suppress(OSError):  # FAT has no time before 1980, and the tags have it anyway
                    os.utime(temporary, (time, time))
            if only_if_new:
                _rename_unless_taken(temporary, target)
            else:
                retry(lambda: temporary.replace(target))
    except OSError as error:
        if error.errno is None:
            raise OSError(None, f"could not be written ({error})", str(target)) from None
        raise OSError(error.errno, error.strerror, str(target)) from None


def _drop_from_cache(file: BinaryIO) -> None:
    """Lets Linux use the memory that holds a large output for the next one. docs/speed.md has what this saves."""
    if sys.platform == "linux" and os.fstat(file.fileno()).st_size >= _LARGE:
        with contextlib.suppress(OSError):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _rename_unless_taken(temporary: Path, target: Path) -> None:
    """Gives the file its name by a link, which fails if another program has just taken that name."""
    with contextlib.suppress(OSError, AttributeError):  # not every system or file system has links
        return os.link(temporary, target)
    if os.path.lexists(target):
        raise OSError(errno.EEXIST, "another run has just written it; give each run a folder of its own")
    retry(lambda: temporary.replace(target))


def write_file(target: Path, data: bytes) -> None:
    with atomic_write(target) as file:
        file.write(data)


def identity(path: str | os.PathLike[str]) -> object:
    """A value that is equal for all the names of one file; None if there is no such file."""
    try:
        status = os.stat(long_path(path))
    except OSError:
        return None
    return status.st_dev, status.st_ino or resolved(path)


def file_state(path: str | os.PathLike[str]) -> tuple[int, ...]:
    """A value that differs once the file is replaced or changed. It is empty if the file is gone."""
    with contextlib.suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return ()


def same_file(a: str | os.PathLike[str], b: str | os.PathLike[str]) -> bool:
    return identity(a) is not None and identity(a) == identity(b)


class Inputs:
    """Files that must never be replaced, under whatever name."""

    def __init__(self, paths: Iterable[str | os.PathLike[str] | None]) -> None:
        self._paths = {path for path in paths if path is not None}

    @functools.cached_property
    def _identities(self) -> set[object]:
        return set(map(identity, self._paths))

    def __contains__(self, path: str | os.PathLike[str]) -> bool:
        return (existing := identity(path)) is not None and existing in self._identities

    def refuse(self, target: str | os.PathLike[str], *, overwrite: bool = True) -> None:
        """Raises if the target is an input, or if it exists and is not to be overwritten."""
        if target in self:
            raise OptionError(f"{printable(os.fspath(target))} is an input, and inputs are never changed")
        if os.path.lexists(target) and not overwrite:
            raise OutputExistsError(f"{printable(os.fspath(target))} exists")
