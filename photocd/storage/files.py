"""Writing files so that no final name ever holds part of one."""

import contextlib
import errno
import functools
import itertools
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from ..core.errors import OptionError
from ..core.text import printable
from .names import is_reserved_on_windows
from .page_cache import create
from .windows import long_path, resolved, retry

PARTIAL_SUFFIX = ".photocd-part"


def temporary_name(target: Path) -> Path:
    return target.with_name(f"{_prefix(target)}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")


def _prefix(target: Path) -> str:
    # The name is cut so that the longest legal target still has a legal companion.
    return f".{target.name[:48]}"


def sweep(targets: Iterable[str | Path]) -> None:
    """Remove what a killed run left behind on its way to these targets."""
    prefixes: dict[Path, set[str]] = {}
    for target in (long_path(Path(target)) for target in targets):
        prefixes.setdefault(target.parent, set()).add(_prefix(target))
    for folder, ours in prefixes.items():
        with contextlib.suppress(OSError):
            for name in os.listdir(folder):
                if name.endswith(PARTIAL_SUFFIX) and name.rsplit(".", 2)[0] in ours:
                    (folder / name).unlink()


@contextlib.contextmanager
def making_folders(folder: Path, *, only_if_used: bool = False) -> Iterator[None]:
    """Make the folder, and take back those that this made if the block fails (or just ends) and leaves them empty."""
    folder = long_path(folder)
    missing = list(itertools.takewhile(lambda path: not os.path.lexists(path), (folder, *folder.parents)))
    try:
        if missing:
            folder.mkdir(parents=True, exist_ok=True)
        yield
        missing = missing if only_if_used else []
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
                file = create(temporary)
            except FileNotFoundError:  # another worker has failed, and taken the folder back just now
                stack.enter_context(making_folders(target.parent))
                file = create(temporary)
            stack.callback(temporary.unlink, missing_ok=True)
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
            if time is not None:
                with contextlib.suppress(OSError):  # FAT has no time before 1980, and the tags have it anyway
                    os.utime(temporary, (time, time))
            _name_if_new(temporary, target) if only_if_new else retry(lambda: temporary.replace(target))
    except OSError as error:
        if error.errno is None:
            raise OSError(None, f"could not be written ({error})", str(target)) from None
        raise OSError(error.errno, error.strerror, str(target)) from None


def _name_if_new(temporary: Path, target: Path) -> None:
    """A link fails if the name is taken, where renaming would replace what another program has just put there."""
    with contextlib.suppress(OSError, AttributeError):  # not every system or file system has links
        return os.link(temporary, target)
    if os.path.lexists(target):
        raise OSError(errno.EEXIST, "another run has just written it; give each run a folder of its own")
    retry(lambda: temporary.replace(target))


def write_file(target: Path, data: bytes) -> None:
    with atomic_write(target) as file:
        file.write(data)


def identity(path: str | os.PathLike[str]) -> object:
    """Equal for all the names of one file; None if there is no such file."""
    try:
        status = os.stat(long_path(path))
    except OSError:
        return None
    return status.st_dev, status.st_ino or resolved(path)


def file_state(path: str | os.PathLike[str]) -> tuple[int, ...]:
    """Differs once the file is replaced or changed. It is empty if the file is gone."""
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
            raise FileExistsError(f"{printable(os.fspath(target))} exists; --overwrite replaces it")
