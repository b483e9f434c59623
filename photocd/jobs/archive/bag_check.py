"""Checks any BagIt bag by all its manifests and its Payload-Oxum, in a folder or in an archive."""

import functools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import PhotoCDError
from ...core.findings import Finding, FindingKind
from ...core.text import counted, explain, printable
from ...disc.pictures import FoundBag, PictureRef
from ...storage.byte_sources import ByteSource, chunks, file_source, read_all
from ...storage.names import composed
from ..engine.plan import Plan
from ..engine.task import Result, Task
from ..outcome import Outcome, Reason
from . import tag_files
from .bag import Bag
from .tag_files import DECLARATION, INDEX, INFO, OWN_ALGORITHM, algorithms_among, manifest_name


def is_our_bag(bag: FoundBag) -> bool:
    return os.path.isfile(Path(bag.name, INDEX)) if bag.members is None else INDEX in bag.members


def plan_bag_check(bag: FoundBag) -> Plan:
    return _BagCheck(bag).plan


class _BagCheck:
    """Makes the plan with a task for each file that a manifest lists, and with the faults that need no reading."""

    def __init__(self, bag: FoundBag) -> None:
        self.plan, self._bag = Plan("verify-record", in_order=True), bag
        names = Bag(Path(bag.name)).files_below(Path(bag.name)) if bag.members is None else bag.members
        #: Each file's name as it is spelt here, by its composed form (RFC 8493, section 6.1.1).
        self._spellings: dict[str, str] = {}
        for name in names:
            if self._spellings.setdefault(composed(name), name) != name:
                self._fault(name, FindingKind.FOREIGN, "is extra: another file has the same name")
        self._payload = [name for name in self._spellings if name.startswith("data/")]
        self._expected: dict[str, dict[str, str]] = {}
        self._check_completeness()
        for of_tags in (False, True):
            for algorithm in algorithms_among(self._spellings, of_tags=of_tags):
                self._read_manifest(algorithm, of_tags=of_tags)
        self._add_tasks()

    def _check_completeness(self) -> None:
        has_manifest = algorithms_among(self._spellings, of_tags=False)
        if DECLARATION not in self._spellings or not has_manifest:
            absent = manifest_name(OWN_ALGORITHM, of_tags=False) if DECLARATION in self._spellings else DECLARATION
            advice = "; `photocd archive` with the same sources finishes it" if INDEX in self._spellings else ""
            self._fault(absent, FindingKind.MISSING, f"is missing, so the bag is not complete{advice}")

    def _read_manifest(self, algorithm: str, *, of_tags: bool) -> None:
        manifest, listed = manifest_name(algorithm, of_tags=of_tags), set()
        if not tag_files.is_known_algorithm(algorithm):
            return self._fault(manifest, FindingKind.FOREIGN, "cannot be checked, since its algorithm is unknown")
        for number, name, checksum in tag_files.parse_manifest(self._read(manifest)):
            if name is None:
                self._fault(manifest, FindingKind.CHANGED, f"names no file of the bag in line {number}")
            elif self._expected.setdefault(composed(name), {}).setdefault(algorithm, checksum) != checksum:
                self._fault(manifest, FindingKind.CHANGED, f"gives a file a second checksum in line {number}")
            listed.add(composed(name or ""))
        for name in [] if of_tags else self._payload:
            if name not in listed:
                self._fault(name, FindingKind.FOREIGN, f"is extra: {manifest} lacks it")
        return None

    def _add_tasks(self) -> None:
        sizes = []
        for name, checksums in self._expected.items():
            if name not in self._spellings:
                self._fault(name, FindingKind.MISSING, "is missing")
            elif content := self._content(name):
                sizes += [content.size] if name.startswith("data/") else []
                work = functools.partial(_check_file, self._shown(name), checksums)
                self.plan.tasks.append(Task(work, PictureRef((name,), content)))
        # A file that is missing or extra would only be told twice.
        for stated in [] if self.plan.settled else self._stated_sizes():
            if stated != f"{sum(sizes)}.{len(sizes)}":
                found = f"{sum(sizes):,} bytes in {counted(len(sizes), 'file')}"
                self._fault(INFO, FindingKind.CHANGED, f"gives the Payload-Oxum {stated[:40]}, but there are {found}")

    def _stated_sizes(self) -> Iterator[str]:
        elements = tag_files.parse_info(self._read(INFO)) if INFO in self._spellings else []
        return (re.sub(r"\s", "", text.partition(":")[2]) for label, text in elements if label == "payload-oxum")

    def _read(self, name: str) -> bytes:
        if content := self._content(name):
            if content.size <= tag_files.LARGEST_TAG_FILE:
                return read_all(content)
            self._fault(name, FindingKind.CHANGED, f"is beyond the limit of {tag_files.LARGEST_TAG_FILE >> 20} MiB")
        return b""

    def _content(self, name: str) -> ByteSource | None:
        if self._bag.members is not None:
            return self._bag.members[self._spellings[name]]
        try:
            return file_source(self._shown(name))
        except (PhotoCDError, OSError) as error:
            self._fault(name, FindingKind.MISSING, _unreadable(error))
            return None

    def _shown(self, name: str) -> str:
        name = self._spellings.get(name, name)
        return str(Path(self._bag.name, name)) if self._bag.members is None else self._bag.name + name

    def _fault(self, name: str, kind: FindingKind, words: str) -> None:
        self.plan.settled.append(_fault(self._shown(name), kind, words))


def _unreadable(error: Exception) -> str:
    return f"cannot be read: {getattr(error, 'strerror', None) or explain(error)}"


def _fault(path: str, kind: FindingKind, words: str) -> Outcome:
    name = printable(path)
    findings = (Finding(kind, printable(f"{name} {words}"), file=path),)
    return Outcome(name, "failed", findings=findings, reason=Reason.NOT_AS_RECORDED, source_path=os.path.abspath(path))


def _check_file(path: str, expected: dict[str, str], task: Task, threads: int) -> Result:
    try:
        found = tag_files.checksums(chunks(task.ref.byte_source), expected)
    except (PhotoCDError, OSError) as error:
        return Result(_fault(path, FindingKind.MISSING, _unreadable(error)))
    if wrong := [algorithm for algorithm in expected if found[algorithm] != expected[algorithm]]:
        words = "has changed" if len(wrong) == len(expected) else f"does not have its {' or '.join(wrong)} checksum"
        return Result(_fault(path, FindingKind.CHANGED, words))
    return Result(task.outcome("sound", Reason.DONE, sha256=found.get(OWN_ALGORITHM)))
