"""The tag files of a BagIt bag (RFC 8493), as any tool may have written them."""

import codecs
import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import PureWindowsPath

from ...disc.pictures import BAG_FILES

DECLARATION, INDEX = BAG_FILES
INFO = "bag-info.txt"
OWN_ALGORITHM = "sha256"
LARGEST_TAG_FILE = 256 << 20
_MANIFEST = re.compile(r"(tag)?manifest-([a-z0-9_-]+)\.txt")
_LINE = re.compile(r"([0-9a-fA-F]{16,})[ \t]+\*?(.+)")
_ESCAPES = {"%0a": "\n", "%0d": "\r", "%25": "%"}


def manifest_name(algorithm: str, *, of_tags: bool) -> str:
    return f"{'tag' if of_tags else ''}manifest-{algorithm}.txt"


def algorithms_among(names: Iterable[str], *, of_tags: bool) -> list[str]:
    """The algorithms of those names that are manifests, or that are tag manifests."""
    matches = filter(None, map(_MANIFEST.fullmatch, names))
    return sorted(match[2] for match in matches if bool(match[1]) == of_tags)


def is_known_algorithm(algorithm: str) -> bool:
    return algorithm in hashlib.algorithms_available and not algorithm.startswith("shake")


def checksums(pieces: Iterable[bytes], algorithms: Iterable[str]) -> dict[str, str]:
    """The checksums of some data by several algorithms, from one reading."""
    digests = {algorithm: hashlib.new(algorithm, usedforsecurity=False) for algorithm in algorithms}
    for piece in pieces:
        for digest in digests.values():
            digest.update(piece)
    return {algorithm: digest.hexdigest() for algorithm, digest in digests.items()}


def text_lines(data: bytes) -> list[str]:
    """The lines of a tag file. An editor may have added a byte-order mark, or saved a line in Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    return [_decoded(line) for line in data.removeprefix(codecs.BOM_UTF8).splitlines()]


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("windows-1252", "replace")


def parse_manifest(data: bytes) -> Iterator[tuple[int, str | None, str]]:
    """The number, the file's name and the checksum of each line. The name is None if it is no file within the bag."""
    for number, line in enumerate(text_lines(data), 1):
        if match := _LINE.fullmatch(line):
            name = re.sub("(?i)%0a|%0d|%25", lambda code: _ESCAPES[code[0].lower()], match[2]).removeprefix("./")
            yield number, name if stays_inside(name) else None, match[1].lower()
        elif line.strip():
            yield number, None, ""


def stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)
    return not (path.anchor or ".." in path.parts or "\0" in name)


def pack_manifest(files: Iterable[tuple[str, str]]) -> bytes:
    """A manifest of names with their checksums. A per cent sign stays, since the checkers in use read it so."""
    lines = (f"{checksum}  {name}".replace("\n", "%0A").replace("\r", "%0D") for name, checksum in files)
    return "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape")


def parse_info(data: bytes) -> list[tuple[str, str]]:
    """Each element of bag-info.txt: its label in small letters, and its whole text, which may have several lines."""
    elements: list[tuple[str, str]] = []
    for line in filter(str.strip, text_lines(data)):
        if line[0] in " \t" and elements:
            elements[-1] = elements[-1][0], f"{elements[-1][1]}\n{line}"
        else:
            elements.append((line.partition(":")[0].strip().lower(), line))
    return elements
