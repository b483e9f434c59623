"""Opens the files of a 64Base extension."""

from typing import NamedTuple

from ..core.arrays import Array
from ..core.errors import LimitError
from ..core.findings import ExtensionError
from ..core.text import explain
from ..imagepac.extension_index import (
    INDEX_NAME,
    LARGEST_DATA,
    LARGEST_INDEX,
    MOST_FILES,
    parse_index,
    segments_by_file,
)
from ..imagepac.tables import CodeTable
from ..storage.byte_sources import ByteSource, read_all
from ..storage.names import folded
from .folders import Extension


class DataFile(NamedTuple):
    """A data file of an extension. `size` is what the index says; `byte_source` is None if the file is missing."""

    name: str
    size: int
    byte_source: ByteSource | None
    segments: Array

    def load(self) -> tuple[bytes, str | None]:
        """The bytes, and what is wrong with the file as a whole."""
        if self.byte_source is None:
            return b"", "is missing"
        try:
            data = read_all(self.byte_source.part(0, self.size))
        except OSError as error:
            return b"", f"cannot be read ({error.strerror})"
        return data, f"is cut short, at {len(data):,} of {self.size:,} bytes" if len(data) < self.size else None


def check_extension_size(files: Extension) -> None:
    """Raises if the folder of an extension holds too much to be read whole."""
    if len(files) > 2 * MOST_FILES or sum(byte_source.size for byte_source in files.values()) > 2 * LARGEST_DATA:
        name = next(iter(files.values())).name
        raise LimitError(f"{name}: its extension is beyond {2 * MOST_FILES} files or {2 * LARGEST_DATA >> 20} MiB")


def open_extension(files: Extension) -> tuple[list[CodeTable], list[DataFile]]:
    """Opens an extension. Raises an ExtensionError, which names no file, if none of it can be used."""
    byte_source = files.get(INDEX_NAME)
    if byte_source is None:
        raise ExtensionError(f"the extension has no {INDEX_NAME}")
    if byte_source.size > LARGEST_INDEX:
        raise ExtensionError(f"{INDEX_NAME} has {byte_source.size:,} bytes; the limit is {LARGEST_INDEX >> 20} MiB")
    try:
        index = parse_index(read_all(byte_source))
    except OSError as error:
        raise ExtensionError(f"{INDEX_NAME}: {explain(error)}") from None
    listed = zip(index.files, segments_by_file(index), strict=True)
    data_files = [DataFile(name, size, files.get(folded(name)), segments) for (name, size), segments in listed]
    if not any(file.byte_source and file.byte_source.size for file in data_files):
        raise ExtensionError(f"the extension has none of its data files ({', '.join(f.name for f in data_files)})")
    return [layer.table for layer in index.layers], data_files
