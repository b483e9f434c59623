"""Checks a bag's files against its manifests."""

import functools
import re
from pathlib import Path, PureWindowsPath

from ...core.findings import Finding, FindingKind
from ...core.text import explain, printable
from ..engine.plan import Plan
from ..engine.task import Result, Task
from ..outcome import Outcome, Reason
from ..provenance.checksums import file_sha256
from .bag import DECLARATION, MANIFEST, TAG_MANIFEST, payload

_LINE = re.compile(r"([0-9a-fA-F]{64})[ \t]+\*?(.+)")
_ESCAPES = {"%0a": "\n", "%0d": "\r", "%25": "%"}
_LONGEST_LINE = 1 << 16


def plan_bag_check(folder: Path) -> Plan:
    plan, listed = Plan("verify-record", in_order=True), set()
    if absent := [name for name in (DECLARATION, MANIFEST) if not (folder / name).is_file()]:
        words = "is missing, so the bag is not complete; `photocd archive` with the same sources finishes it"
        plan.settled.append(_fault(folder / absent[0], FindingKind.MISSING, words))
    for manifest in filter(Path.is_file, (folder / MANIFEST, folder / TAG_MANIFEST)):
        with open(manifest, encoding="utf-8-sig", errors="surrogateescape") as file:
            for number, line in enumerate(iter(functools.partial(file.readline, _LONGEST_LINE), ""), 1):
                match = _LINE.fullmatch(line.rstrip("\n"))
                name = re.sub("(?i)%0a|%0d|%25", lambda code: _ESCAPES[code[0].lower()], match[2]) if match else ""
                path = PureWindowsPath(name)
                if match and not (path.anchor or ".." in path.parts or "\0" in name):
                    listed.add(name)
                    plan.tasks.append(Task(functools.partial(_check_file, match[1].lower()), str(folder / name)))
                elif line.strip():
                    plan.settled.append(
                        _fault(manifest, FindingKind.CHANGED, f"names no file of the bag in line {number}")
                    )
    extras = [] if MANIFEST in absent else [name for name in payload(folder) if name not in listed]
    plan.settled += [_fault(folder / name, FindingKind.FOREIGN, "is extra: the manifest lacks it") for name in extras]
    return plan


def _fault(path: Path, kind: FindingKind, words: str) -> Outcome:
    name = printable(str(path))
    findings = (Finding(kind, f"{name} {words}", file=str(path)),)
    return Outcome(name, "failed", findings=findings, reason=Reason.NOT_AS_RECORDED, source_path=str(path.absolute()))


def _check_file(sha256: str, task: Task, threads: int) -> Result:
    path = Path(str(task.source))
    try:
        if not path.is_file():
            return Result(_fault(path, FindingKind.MISSING, "is missing"))
        if file_sha256(path) != sha256:
            return Result(_fault(path, FindingKind.CHANGED, "has changed"))
    except OSError as error:
        return Result(_fault(path, FindingKind.MISSING, f"cannot be read: {error.strerror or explain(error)}"))
    return Result(task.outcome("sound", Reason.DONE, sha256=sha256))
