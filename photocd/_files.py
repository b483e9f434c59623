"""Writing files so that no final name ever holds part of one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PARTIAL_SUFFIX = ".photocd-part"


def temporary_name(target: Path) -> Path:
    # The name is cut so that the longest legal target still has a legal companion.
    return target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[BinaryIO]:
    """A file that takes the name `target` when the block ends well, and vanishes otherwise."""
    temporary = temporary_name(target)
    try:
        with temporary.open("xb+") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        temporary.replace(target)
    except OSError as error:
        if error.errno is None:
            raise OSError(None, f"could not be written ({error})", str(target)) from None
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_file(target: Path, data: bytes) -> None:
    with replacing(target) as file:
        file.write(data)


def same_file(a: str | os.PathLike[str], b: str | os.PathLike[str]) -> bool:
    try:
        return os.path.samefile(a, b)
    except OSError:
        return False
