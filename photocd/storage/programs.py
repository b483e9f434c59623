"""Runs another program on a source, and keeps what it says if it fails."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from ..core.text import printable
from .byte_sources import ByteSource, chunks
from .unpacking import STEP, BrokenStreamError, Sink, no_room, unpack_whole

#: The folders below Program Files of the programs whose installers leave the PATH alone.
_INSTALLED_IN = {"7z": "7-Zip", "unrar": "WinRAR"}
#: Debian may call this `unrar`. It takes "print" for "extract", and so would write files under the archive's names.
_UNRAR_FREE = "unrar-free"
_MOST_SAID = 300  # characters


class Complaint(NamedTuple):
    """A program's failure: its exit status, and the last that it said."""

    program: str
    status: int
    words: str

    def __str__(self) -> str:
        return f"{self.program} cannot unpack it" + (f', and says "{self.words}"' if self.words else "")


class ProgramError(BrokenStreamError):
    def __init__(self, complaint: Complaint) -> None:
        super().__init__(str(complaint))
        self.complaint = complaint


def find_program(name: str) -> str | None:
    roots = filter(None, map(os.environ.get, ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)")))
    installed = (os.path.join(root, _INSTALLED_IN[name], f"{name}.exe") for root in roots if name in _INSTALLED_IN)
    return shutil.which(name) or next(filter(os.path.isfile, installed), None)


@dataclass(frozen=True)
class ExternalExtractor:
    """A command that prints all the members of an archive end to end. It is given no name from the archive."""

    command: tuple[str, ...]
    suffix: str

    @property
    def name(self) -> str:
        return self.command[0]

    def unpack(self, packed: ByteSource, size: int) -> ByteSource | Complaint:
        """The members end to end, if the program gives exactly `size` bytes. Their checksums tell the rest."""
        given = 0

        def count(more: int) -> None:
            nonlocal given
            if (given := given + more) > size:
                raise BrokenStreamError("it gives more than it lists")

        whole, fault = unpack_whole(packed, self, count)
        if given == size:
            return whole
        return fault.complaint if isinstance(fault, ProgramError) else Complaint(self.name, 0, "")

    def __call__(self, packed: ByteSource, sink: Sink) -> Iterator[None]:
        with on_disk(packed, self.suffix) as (path, _):
            run_program([*self.command, path], lambda output: copy_to_sink(output, sink))
        yield


def seven_zip(suffix: str) -> list[ExternalExtractor]:
    return [ExternalExtractor((name, "e", "-so", "-bb0", "-p"), suffix) for name in ("7zz", "7z")]


def extract_with_any(
    packed: ByteSource, size: int, programs: Iterable[ExternalExtractor]
) -> ByteSource | list[Complaint]:
    """The members of an archive end to end, from the first program that succeeds; or what each that is there said."""
    complaints = []
    for extractor in programs:
        if (path := find_program(extractor.name)) and os.path.basename(os.path.realpath(path)) == _UNRAR_FREE:
            complaints.append(Complaint(_UNRAR_FREE, 0, ""))
        elif path:
            if isinstance(result := extractor.unpack(packed, size), ByteSource):
                return result
            complaints.append(result)
    return complaints


@contextlib.contextmanager
def on_disk(byte_source: ByteSource, suffix: str) -> Iterator[tuple[str, Path]]:
    """An absolute path with the source's bytes, which no program can take for an option; and a folder to work in."""
    with tempfile.TemporaryDirectory(prefix="photocd-") as folder:
        first = byte_source.extents[0]
        # A program may take these for wildcards.
        is_plain = isinstance(first.origin, str) and not {"*", "?"} & set(first.origin)
        if is_plain and byte_source.extents == (first._replace(start=0, size=byte_source.size, framing=0),):
            yield str(first.origin), Path(folder)
            return
        try:
            with open(path := Path(folder, f"source{suffix}").absolute(), "wb") as file:
                file.writelines(chunks(byte_source))
        except OSError as error:
            raise no_room(byte_source.name, error) from None
        yield str(path), Path(folder)


def run_program(command: list[str], take_output: Callable[[IO[bytes]], object] = lambda output: output.read()) -> None:
    """Runs a program, and raises a ProgramError if it fails. It has no input, so it cannot wait for a password."""
    arguments = [find_program(command[0]) or command[0], *command[1:]]
    with subprocess.Popen(
        arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout and process.stderr
        # Its words come through a pipe and not a file, since a full disk may be what it has to tell.
        said = deque[bytes](maxlen=20)
        listener = threading.Thread(target=said.extend, args=[iter(partial(process.stderr.readline, 1 << 12), b"")])
        listener.start()
        try:
            take_output(process.stdout)
            status = process.wait()
        finally:
            process.kill()
            listener.join()
    if status:
        lines = (line.rpartition(b"\r")[2].decode(errors="replace").strip() for line in map(bytes.rstrip, said))
        words = "; ".join(list(dict.fromkeys(filter(None, lines)))[-3:])
        raise ProgramError(Complaint(command[0], status, printable(words[-_MOST_SAID:])))


def copy_to_sink(file: IO[bytes], sink: Sink) -> None:
    while data := file.read(STEP):
        sink(data)
