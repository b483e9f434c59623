"""A BagIt bag (RFC 8493) that can be added to, and is valid only when it is sealed."""

import contextlib
import datetime
import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...core.errors import OptionError
from ...core.text import printable
from ...storage.files import PARTIAL_SUFFIX, atomic_write, write_file
from ..convert.tagging import SOFTWARE
from ..provenance.checksums import file_sha256

DECLARATION, INFO, INDEX = "bagit.txt", "bag-info.txt", "photocd-index.jsonl"
MANIFEST, TAG_MANIFEST = "manifest-sha256.txt", "tagmanifest-sha256.txt"
RECORD, REPORT = "data/record.jsonl", "data/report.html"
_DECLARED = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"
_OWN_INFO = ("Bag-Software-Agent", "Bagging-Date", "Payload-Oxum")


def payload(folder: Path) -> Iterator[str]:
    """The files below `data`, as a manifest names them."""
    for parent, folders, names in os.walk(folder / "data"):
        folders.sort()
        yield from (Path(parent, name).relative_to(folder).as_posix() for name in sorted(names))


class Bag:
    """A bag that photocd makes, and its index.

    The index is a tag file with a line of JSON for each file, source, picture and setting. Of several lines for one
    thing, the last counts. A file's checksum is noted only while the file is as it was written, so that no later run
    vouches for a changed file.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._offsets: defaultdict[str, dict[str, int]] = defaultdict(dict)  # by kind and key

    def load(self) -> None:
        if not (self.folder / INDEX).is_file():
            if any(not path.name.startswith(".") for path in self.folder.glob("*")):
                raise OptionError(printable(f"{self.folder} is not empty, and is not a bag that photocd made"))
            return
        with open(self.folder / INDEX, "rb") as file:
            for line in file:
                with contextlib.suppress(ValueError, LookupError, TypeError):  # a kill has cut it short
                    entry = json.loads(line)
                    self._offsets[str(entry["kind"])][str(entry["key"])] = file.tell() - len(line)

    def unseal(self) -> None:
        with open(self.folder / INDEX, "ab") as file:
            file.write(b"\n")
        # Some checkers do without the declaration, and some without the manifest.
        for name in (DECLARATION, MANIFEST, TAG_MANIFEST):
            (self.folder / name).unlink(missing_ok=True)

    def note(self, kind: str, key: str, **values: Any) -> None:
        with open(self.folder / INDEX, "ab") as file:
            offset = file.tell()
            file.write(json.dumps({"kind": kind, "key": key, **values}).encode() + b"\n")
        self._offsets[kind][key] = offset

    def get(self, kind: str, key: str) -> dict[str, Any]:
        if key not in self._offsets[kind]:
            return {}
        with open(self.folder / INDEX, "rb") as file:
            file.seek(self._offsets[kind][key])
            return dict(json.loads(file.readline()))

    def all(self, kind: str) -> Iterator[dict[str, Any]]:
        """The entries of one kind, in the order of their keys."""
        return (self.get(kind, key) for key in sorted(self._offsets[kind]))

    def strays(self) -> list[str]:
        """The payload's files that were not noted, once what a killed run left half-written is removed."""
        for name in payload(self.folder):
            if name.endswith(PARTIAL_SUFFIX):
                (self.folder / name).unlink()
        return [name for name in payload(self.folder) if name not in self._offsets["file"]]

    def seal(self) -> None:
        """Writes the tag files, and the declaration last. Lines that someone has added to bag-info.txt stay."""
        self._write(INDEX, (json.dumps(entry) for kind in sorted(self._offsets) for entry in self.all(kind)))
        self.load()
        sizes = [entry["size"] for entry in self.all("file")]
        own = (SOFTWARE, datetime.date.today(), f"{sum(sizes)}.{len(sizes)}")
        old = (self.folder / INFO).read_text("utf-8", "replace").splitlines() if (self.folder / INFO).exists() else []
        info = [f"{name}: {value}" for name, value in zip(_OWN_INFO, own, strict=True)]
        self._write(INFO, info + [line for line in old if not line.startswith(_OWN_INFO)])
        self._write(MANIFEST, (f"{entry['sha256']}  {entry['key']}" for entry in self.all("file")))
        sums = {name: file_sha256(self.folder / name) for name in (INFO, MANIFEST, INDEX)}
        sums[DECLARATION] = hashlib.sha256(_DECLARED).hexdigest()
        self._write(TAG_MANIFEST, (f"{sha256}  {name}" for name, sha256 in sums.items()))
        write_file(self.folder / DECLARATION, _DECLARED)

    def _write(self, name: str, lines: Iterable[str]) -> None:
        with atomic_write(self.folder / name) as file:
            file.writelines(f"{line}\n".encode() for line in lines)
