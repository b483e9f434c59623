"""The SHA-256 of a file or a source, as a record and a bag keep it."""

import hashlib
import os
from typing import Any

from ...disc.folders import Extension
from ...storage.byte_sources import ByteSource, chunks
from ...storage.windows import long_path


def file_sha256(path: str | os.PathLike[str]) -> str:
    with open(long_path(path), "rb") as file:
        return open_file_sha256(file)


def open_file_sha256(file: Any) -> str:
    file.seek(0)
    return hashlib.file_digest(file, "sha256").hexdigest()


def sha256(byte_source: ByteSource) -> str | None:
    """The checksum of the whole file, where the picture lies in a wrapper. None for an empty one."""
    digest, whole = hashlib.sha256(), byte_source.wrapper or byte_source
    for chunk in chunks(whole):
        digest.update(chunk)
    return digest.hexdigest() if whole.size else None


def extension_sha256(files: Extension | None) -> str | None:
    """The checksum of the lines that `sha256sum` prints for an extension's files, by their names in capitals."""
    if files is None:
        return None
    lines = "".join(f"{sha256(files[name]) or hashlib.sha256().hexdigest()}  {name}\n" for name in sorted(files))
    return hashlib.sha256(lines.encode(errors="surrogateescape")).hexdigest()
