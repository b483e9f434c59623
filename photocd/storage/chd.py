"""MAME's CHD disc images, through its program chdman."""

import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import DiscError
from .archives import Spend, broken_archive_error, not_installed_error, not_readable_error
from .byte_sources import ByteSource, Reader, read_all
from .programs import Complaint, ProgramError, copy_to_sink, find_program, on_disk, run_program
from .unpacking import Sink, no_room, unpack_whole

_KIND = "a CHD disc image"
_CUE_ROOM = 1 << 14
_HEADER = 48
#: Every chdman that reads version 5 has these.
_FIRST_CODECS = {b"\0\0\0\0", b"zlib", b"lzma", b"huff", b"flac", b"cdzl", b"cdlz", b"cdfl", b"avhu"}


def read_chd(reader: Reader, spend: Spend) -> tuple[ByteSource, ByteSource]:
    """Unpacks a CHD image, and returns a cue sheet and the one file that the sheet names."""
    if not find_program("chdman"):
        how = "apt install mame-tools, brew install rom-tools, or chdman.exe from MAME"
        raise not_installed_error(reader.name, _KIND, "the program chdman", how)
    spend(_unpacked_size(reader.read(0, _HEADER)), 1)
    whole, _ = unpack_whole(reader.byte_source, _unpack, lambda size: None)
    return whole.part(0, _CUE_ROOM), whole.part(_CUE_ROOM, whole.size)


def _is_version_5(header: bytes) -> bool:
    return header[12:16] == b"\0\0\0\5"


def _unpacked_size(header: bytes) -> int:
    return int.from_bytes(header[32:40] if _is_version_5(header) else header[28:36])


def _unpack(packed: ByteSource, sink: Sink) -> Iterator[None]:
    with on_disk(packed, ".chd") as (path, folder):
        cue, sectors = folder / "disc.cue", folder / "disc.bin"
        try:
            run_program(["chdman", "extractcd", "-o", str(cue), "-ob", str(sectors), "-i", path])
            sheet = cue.read_bytes()
        except ProgramError:
            # An image that was not made as a CD's has no tracks, but may hold an ISO all the same.
            sheet = b'FILE "disc.bin" BINARY\nTRACK 01 MODE1/2048\n'
            try:
                run_program(["chdman", "extractraw", "-o", str(sectors), "-f", "-i", path])
            except ProgramError as error:
                raise _explain_failure(packed, folder, error.complaint) from None
        sink(sheet[:_CUE_ROOM].ljust(_CUE_ROOM, b"\n"))
        with sectors.open("rb") as file:
            copy_to_sink(file, sink)
    yield


def _explain_failure(packed: ByteSource, folder: Path, complaint: Complaint) -> DiscError:
    """chdman has one exit status for every failure, so the cause is told from the header and from the disk."""
    header = read_all(packed.part(0, _HEADER))
    if len(header) < _HEADER or (_is_version_5(header) and int.from_bytes(header[40:48]) >= packed.size):
        return broken_archive_error(packed.name, _KIND, f"its map is missing; {complaint}")
    if shutil.disk_usage(folder).free < _unpacked_size(header):
        return no_room(packed.name, OSError(errno.ENOSPC, f"{os.strerror(errno.ENOSPC)}; {complaint}"))
    codecs = {header[at : at + 4] for at in range(16, 32, 4)} if _is_version_5(header) else set()
    if newer := sorted(codec.decode("latin-1") for codec in codecs - _FIRST_CODECS):
        advice = f"it has the codec {newer[0]!r}, which may need a newer chdman"
        return not_readable_error(packed.name, _KIND, [complaint], advice)
    return not_readable_error(packed.name, _KIND, [complaint], "`chdman verify` tells whether it is damaged")
