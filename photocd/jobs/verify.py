"""The job that checks pictures for damage, and files against a record."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from ..core.findings import Finding, FindingKind
from ..core.text import counted, printable
from ..reader.decoder import open_picture
from .bag import DECLARATION, INDEX, MANIFEST
from .bag_check import plan_bag_check
from .engine import Plan, Run, plan_for
from .outcome import Outcome, Reason
from .sources import Sources, listed, open_sources
from .task import Result, Task
from .workers import Workers

_OF_A_BAG = (DECLARATION, MANIFEST)


def verify(
    sources: Sources = (),
    *,
    against: str | os.PathLike[str] | None = None,
    outputs_only: bool = False,
    record: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
) -> list[Outcome]:
    """Check every level of every picture, and return an Outcome for each: "sound", "damaged" or "failed".

    Of a bag that `archive` made, every file is checked against its checksum instead.

    against: a record whose sources and outputs are to be checked too; with `outputs_only`, only its outputs.
    record: a JSON Lines file to which each outcome is added. It may be the one that is checked against.
    jobs, executor, on_outcome: as for `convert`.
    """
    plans = [] if against is None else [plan_record_check(against, outputs_only=outputs_only)]
    run = Run(Workers(jobs, executor), record)
    return [outcome for plan in (*plans, plan_verify(sources)) for outcome in run.collect(plan, on_outcome)]


def plan_verify(sources: Sources) -> Plan:
    """A bag's files are checked against its manifests. If another program made it, its pictures are checked too."""
    given = listed(sources)
    folders = [Path(source) for source in given if isinstance(source, str | os.PathLike)]
    own_bags = [folder for folder in folders if os.path.isfile(folder / INDEX)]
    bags = [
        folder for folder in folders if folder in own_bags or all(os.path.isfile(folder / name) for name in _OF_A_BAG)
    ]
    opened = open_sources([s for s in given if not (isinstance(s, str | os.PathLike) and Path(s) in own_bags)])
    plan = replace(plan_for("verify", opened), in_order=True, settled=[])
    for check in map(plan_bag_check, bags):
        plan.settled += check.settled
        plan.tasks += check.tasks
    for source in opened:
        findings = tuple(Finding(FindingKind.DISC, problem) for problem in source.contents.problems)
        problems = [
            replace(first, findings=findings, detail="; ".join(map(str, findings))) for first in source.problems()[:1]
        ]
        plan.settled += problems + source.failures()
        plan.tasks += [Task(_verify_one, ref) for ref in source.contents.pictures]
    return plan


def _verify_one(task: Task, threads: int) -> Result:
    with open_picture(task.ref) as pac:
        findings, level = tuple(pac.verify(threads)), max(pac.levels, default=None)
    outcome = task.outcome("damaged", Reason.DAMAGED) if findings else task.outcome("sound", Reason.DONE)
    return Result(replace(outcome, findings=findings, level=level))


def plan_record_check(path: str | os.PathLike[str], *, outputs_only: bool) -> Plan:
    from ..disc.catalogue import Picker
    from .provenance.record import read_record
    from .record_check import CheckLine

    lines, remarks = read_record(path)
    lines = sorted((line for line in lines if line.output or not outputs_only), key=lambda line: line.source)
    if unhashed := sum(bool(line.output and not line.output_sha256) for line in lines):
        name = printable(os.fspath(path))
        remarks.append(
            f"{name} has no checksum for {counted(unhashed, 'output')}, which could only be seen to be whole"
        )
    folder, picker = Path(os.path.abspath(path)).parent, Picker()
    tasks = [Task(CheckLine(line, folder, picker, outputs_only), printable(line.source)) for line in lines]
    return Plan("verify-record", tasks=tasks, remarks=remarks, in_order=True)
