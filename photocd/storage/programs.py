"""Running another program on a source."""

import contextlib
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from .byte_sources import ByteSource, chunks
from .unpacking import STEP, BrokenStreamError, Sink, no_room, unpack_whole


@dataclass(frozen=True)
class ExternalExtractor:
    """A command that prints all the members of an archive end to end. It is given no name from the archive."""

    command: tuple[str, ...]
    suffix: str

    @property
    def name(self) -> str:
        return self.command[0]

    def unpack(self, packed: ByteSource, size: int) -> ByteSource | None:
        """The members of an archive end to end, or None unless the program gives exactly `size` bytes."""
        given = 0

        def count(more: int) -> None:
            nonlocal given
            if (given := given + more) > size:
                raise BrokenStreamError("it gives more than it lists")

        whole, fault = unpack_whole(packed, self, count)
        return whole if whole.size == size and not fault else None

    def __call__(self, packed: ByteSource, sink: Sink) -> Iterator[None]:
        with on_disk(packed, self.suffix) as (path, _), running([*self.command, path]) as process:
            assert process.stdout
            copy_to_sink(process.stdout, sink)
        yield


def seven_zip(suffix: str) -> list[ExternalExtractor]:
    return [ExternalExtractor((name, "e", "-so", "-bb0", "-p"), suffix) for name in ("7zz", "7z")]


def extract_with_any(packed: ByteSource, size: int, extractors: Iterable[ExternalExtractor]) -> ByteSource | None:
    """The members of an archive end to end, from the first extractor that is installed and succeeds."""
    tried = (extractor.unpack(packed, size) for extractor in extractors if shutil.which(extractor.name))
    return next(filter(None, tried), None)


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


@contextlib.contextmanager
def running(command: list[str]) -> Iterator["subprocess.Popen[bytes]"]:
    """Starts a program, and kills it if the block ends first. It has no input, so it cannot wait for a password."""
    with subprocess.Popen(
        [shutil.which(command[0]) or command[0], *command[1:]],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def copy_to_sink(file: IO[bytes], sink: Sink) -> None:
    while data := file.read(STEP):
        sink(data)
