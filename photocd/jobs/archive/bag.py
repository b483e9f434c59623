"""A bag's folder: where its files lie, and the tag files that make it valid."""

import contextlib
import datetime
import functools
import os
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import OptionError, PhotoCDError
from ...core.text import printable
from ...storage.byte_sources import chunks, file_source
from ...storage.files import PARTIAL_SUFFIX, write_file
from ...storage.names import composed
from ...storage.windows import long_path
from ..convert.tagging import SOFTWARE
from . import tag_files
from .ledger import Ledger
from .tag_files import DECLARATION, INDEX, INFO, OWN_ALGORITHM, algorithms_among, manifest_name

RECORD, REPORT = "data/record.jsonl", "data/report.html"
_DECLARED = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"
_KINDS_OF_MANIFEST = {"payload": False, "tags": True}


class Bag:
    """A bag that photocd makes. It is valid only while it is sealed, which is between runs that complete."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def refuse_foreign(self) -> None:
        if not (self.folder / INDEX).is_file() and any(not name.startswith(".") for name in os.listdir(self.folder)):
            raise OptionError(printable(f"{self.folder} is not empty, and is not a bag that photocd made"))

    def path(self, key: str) -> Path:
        """Where a file of the payload lies or is to lie. A Mac or a copy may have spelt its accents in another way."""
        if not (key.startswith("data/") and tag_files.stays_inside(key)):
            raise PhotoCDError(printable(f"{self.folder / INDEX} is damaged: it names {key}, which is not in the bag"))
        path = self.folder
        for name in key.split("/"):
            if not name.isascii() and path.is_dir() and not (path / name).exists():
                name = next((other for other in os.listdir(path) if composed(other) == name), name)
            path /= name
        return path

    def name_of(self, path: str | Path) -> str:
        """The name that a manifest has for a path in the bag."""
        return Path(path).relative_to(self.folder).as_posix()

    def files_below(self, folder: Path) -> Iterator[str]:
        """The name of each file below a folder of the bag. A link to a folder counts as a file."""
        for parent, folders, names in os.walk(folder):
            folders.sort()
            links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
            prefix = "" if Path(parent) == self.folder else f"{self.name_of(parent)}/"
            yield from (prefix + name for name in sorted(names + links))

    def delete(self, name: str) -> None:
        """Deletes a file, and the folders that it leaves empty."""
        path = self.folder / name
        long_path(path).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            while (path := path.parent) not in (self.folder, self.folder / "data"):
                path.rmdir()

    def note_algorithms(self, ledger: Ledger) -> None:
        """Takes into the ledger the manifests that another tool has added, or that someone has removed."""
        names, found = os.listdir(self.folder), {}
        for kind, of_tags in _KINDS_OF_MANIFEST.items():
            remembered = [] if DECLARATION in names else ledger.algorithms.get(kind, [])
            found[kind] = sorted({OWN_ALGORITHM, *remembered, *algorithms_among(names, of_tags=of_tags)})
            if unknown := [each for each in found[kind] if not tag_files.is_known_algorithm(each)]:
                name = self.folder / manifest_name(unknown[0], of_tags=of_tags)
                raise PhotoCDError(printable(f"{name} cannot be kept true, as its algorithm is unknown; move it out"))
        ledger.algorithms = found

    def is_sealed(self, ledger: Ledger) -> bool:
        """Whether every tag file is what sealing would make it."""
        if not (self.folder / DECLARATION).is_file() or ledger.index.is_changed:
            return False
        return all(self._read(name) == data for name, data in self._tag_files(ledger, is_new=False))

    def unseal(self, ledger: Ledger) -> None:
        # Some checkers do without the declaration, and some without the manifests.
        (self.folder / DECLARATION).unlink(missing_ok=True)
        for kind, of_tags in _KINDS_OF_MANIFEST.items():
            for algorithm in ledger.algorithms[kind]:
                (self.folder / manifest_name(algorithm, of_tags=of_tags)).unlink(missing_ok=True)
        for name in list(self.files_below(self.folder / "data")):
            if name.endswith(PARTIAL_SUFFIX):  # which a killed run has left
                self.delete(name)

    def seal(self, ledger: Ledger) -> None:
        """Writes the index and the tag files, and the declaration last."""
        others = [algorithm for algorithm in ledger.algorithms["payload"] if algorithm != OWN_ALGORITHM]
        for key, file in ledger.files.items():
            if lacking := [algorithm for algorithm in others if algorithm not in file.digests]:
                found = tag_files.checksums(chunks(file_source(self.path(key))), lacking)
                ledger.files[key] = file._replace(digests=file.digests | found)
        ledger.index.save()
        for name, data in self._tag_files(ledger, is_new=True):
            write_file(self.folder / name, data)

    def _tag_files(self, ledger: Ledger, *, is_new: bool) -> Iterator[tuple[str, bytes]]:
        """The name and content of each tag file that we write. The tag manifests take the earlier ones from disk."""
        yield INFO, self._info(ledger, is_new=is_new)
        for algorithm in ledger.algorithms["payload"]:
            listed = (
                (self._spelling(key), (file.digests | {OWN_ALGORITHM: file.sha256}).get(algorithm, ""))
                for key, file in ledger.files.items()
            )
            yield manifest_name(algorithm, of_tags=False), tag_files.pack_manifest(listed)
        of_tags = functools.partial(tag_files.checksums, algorithms=ledger.algorithms["tags"])
        sums = {name: of_tags(chunks(file_source(self.folder / name))) for name in self._other_tag_files()}
        sums[DECLARATION] = of_tags([_DECLARED])
        for algorithm in ledger.algorithms["tags"]:
            listed = ((name, found[algorithm]) for name, found in sorted(sums.items()))
            yield manifest_name(algorithm, of_tags=True), tag_files.pack_manifest(listed)
        yield DECLARATION, _DECLARED

    def _spelling(self, key: str) -> str:
        return key if key.isascii() else self.name_of(self.path(key))

    def _other_tag_files(self) -> Iterator[str]:
        """The files outside the payload, whoever made them, but for hidden ones and the tag manifests themselves."""
        for path in self.folder.iterdir():
            if path.name != "data" and not algorithms_among([path.name], of_tags=True):
                for name in self.files_below(path) if path.is_dir() else [path.name]:
                    if "/." not in f"/{name}" and (self.folder / name).is_file():
                        yield name

    def _info(self, ledger: Ledger, *, is_new: bool) -> bytes:
        """bag-info.txt, with the lines that anyone else has put there."""
        sizes = [file.size for _, file in ledger.files.items()]
        old = tag_files.parse_info(self._read(INFO) or b"")
        own = {"Bag-Software-Agent": SOFTWARE, "Bagging-Date": datetime.date.today()}
        lines = {label.lower(): f"{label}: {value}" for label, value in own.items()}
        if not is_new:
            lines |= {label: text for label, text in old if label in lines}
        lines["payload-oxum"] = f"Payload-Oxum: {sum(sizes)}.{len(sizes)}"
        others = (text for label, text in old if label not in lines)
        return "".join(f"{line}\n" for line in (*lines.values(), *others)).encode()

    def _read(self, name: str) -> bytes | None:
        path = self.folder / name
        if path.is_file() and path.stat().st_size > tag_files.LARGEST_TAG_FILE:
            raise PhotoCDError(printable(f"{path} is beyond the limit of {tag_files.LARGEST_TAG_FILE >> 20} MiB"))
        return path.read_bytes() if path.is_file() else None
