"""The SHA-256 of a source, as a record keeps it."""

import hashlib

from ...disc.folders import Extension
from ...storage.byte_sources import ByteSource, chunks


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
