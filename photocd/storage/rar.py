"""RAR archives, listed by rarfile and unpacked in one go by whichever program it finds."""

import contextlib
from collections.abc import Iterator
from typing import Any

from ..core.errors import DiscError, PhotoCDError
from .archives import Archive, Spend, broken
from .byte_sources import ByteSource, Reader
from .programs import on_disk, pour, running
from .streams import ReaderFile
from .unpacking import Member, Sink, unpack_whole

_STORED = 0x30


def read_rar(reader: Reader, spend: Spend) -> Archive:
    with _rarfile(reader.name) as rarfile:
        listing = rarfile.RarFile(ReaderFile(reader), errors="strict", part_only=True)
        entries = [entry for entry in listing.infolist() if entry.is_file()]
        if listing.needs_password():
            raise DiscError(f"{reader.name} is encrypted; unpack it first with unar, which asks for the password")
        if any(entry.flags & (rarfile.RAR_FILE_SPLIT_BEFORE | rarfile.RAR_FILE_SPLIT_AFTER) for entry in entries):
            raise DiscError(f"{reader.name} is one part of several; unpack them first with unar")
    spend(total := sum(entry.file_size for entry in entries), len(entries))
    if listing.is_solid() or any(entry.compress_type != _STORED for entry in entries):
        whole, _ = unpack_whole(reader.byte_source, _unpack, _at_most(total, reader.name))
        starts, at = [], 0
        for entry in entries:
            starts.append(at)
            at += entry.file_size
    else:
        whole, starts = reader.byte_source, [entry.data_offset for entry in entries]
    if not entries or starts[-1] + entries[-1].file_size > whole.size:
        raise broken(reader.name, "a RAR archive", "it does not give all that it lists")
    archive = Archive()
    for entry, start in zip(entries, starts, strict=True):
        member = Member(whole.part(start, entry.file_size), entry.file_size, None, entry.CRC)
        archive.add(entry.filename, member.as_source(), reader.byte_source)
    return archive


def _at_most(total: int, name: str) -> Any:
    def spend(size: int) -> None:
        nonlocal total
        if (total := total - size) < 0:
            raise broken(name, "a RAR archive", "it gives more than it lists")

    return spend


@contextlib.contextmanager
def _rarfile(name: str) -> Iterator[Any]:
    try:
        import rarfile
    except ImportError:
        raise DiscError(f"{name} is a RAR archive, which needs the library rarfile: pip install rarfile") from None
    try:
        yield rarfile
    except PhotoCDError:
        raise
    except rarfile.RarCannotExec:
        raise DiscError(
            f"{name} is a RAR archive, which needs the program unrar, unar, 7z or bsdtar: "
            "apt install unar, brew install unar, or winget install 7zip"
        ) from None
    except Exception as error:  # on a broken file it raises errors of every kind
        raise broken(name, "a RAR archive", error) from None


def _unpack(packed: ByteSource, sink: Sink) -> Iterator[None]:
    """Asked for no member by name, each of the programs prints them all, in order."""
    with _rarfile(packed.name) as rarfile, on_disk(packed, ".rar") as (path, _):
        command = [word for word in rarfile.tool_setup().open_cmdline(None, path) if word != "--"]
        with running(command) as process:
            assert process.stdout
            pour(process.stdout, sink)
    yield
