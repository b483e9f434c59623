"""MAME's CHD disc images, through its program chdman."""

import shutil
from collections.abc import Iterator

from .archives import Spend, broken_archive_error, not_installed_error
from .byte_sources import ByteSource, Reader
from .programs import copy_to_sink, on_disk, running
from .unpacking import Sink, unpack_whole

_CUE_ROOM = 1 << 14


def read_chd(reader: Reader, spend: Spend) -> tuple[ByteSource, ByteSource]:
    """Unpacks a CHD image, and returns a cue sheet and the one file that the sheet names."""
    if not shutil.which("chdman"):
        how = "apt install mame-tools, brew install rom-tools, or chdman.exe from MAME"
        raise not_installed_error(reader.name, "a CHD disc image", "the program chdman", how)
    header = reader.read(0, 40)
    spend(int.from_bytes(header[32:40] if header[12:16] == b"\0\0\0\5" else header[28:36]), 1)
    whole, _ = unpack_whole(reader.byte_source, _unpack, lambda size: None)
    return whole.part(0, _CUE_ROOM), whole.part(_CUE_ROOM, whole.size)


def _unpack(packed: ByteSource, sink: Sink) -> Iterator[None]:
    with on_disk(packed, ".chd") as (path, folder):
        cue, sectors = folder / "disc.cue", folder / "disc.bin"
        # An image that was not made as a CD's has no tracks, but may hold an ISO all the same.
        for arguments in (["extractcd", "-o", str(cue), "-ob", str(sectors)], ["extractraw", "-o", str(sectors), "-f"]):
            with running(["chdman", *arguments, "-i", path]) as process:
                process.communicate()
            if process.returncode == 0:
                break
            cue.write_text('FILE "disc.bin" BINARY\nTRACK 01 MODE1/2048\n')
        else:
            raise broken_archive_error(packed.name, "a CHD disc image", "chdman cannot unpack it")
        sink(cue.read_bytes()[:_CUE_ROOM].ljust(_CUE_ROOM, b"\n"))
        with sectors.open("rb") as file:
            copy_to_sink(file, sink)
    yield
