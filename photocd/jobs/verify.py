"""The job that checks pictures for damage, and files against a record."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from ..core.findings import Finding, FindingKind
from ..core.text import counted, printable
from ..disc.catalogue import Picker
from ..disc.pictures import FoundBag
from ..reader.decoder import open_picture
from .archive.bag_check import is_our_bag, plan_bag_check
from .engine.plan import Plan, plan_for
from .engine.run import Engine
from .engine.task import Result, Task
from .engine.workers import Workers
from .outcome import Outcome, Reason
from .provenance.record import read_record
from .record_check import CheckLine
from .sources import ScannedSource, Sources, list_sources, scan_sources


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

    Every file of a BagIt bag is checked against its manifests. If `archive` made the bag, no more is checked.

    against: a record whose sources and outputs are to be checked too; with `outputs_only`, only its outputs.
    record: a JSON Lines file to which each outcome is added. It may be the one that is checked against.
    jobs, executor, on_outcome: as for `convert`.
    """
    plans = [] if against is None else [plan_record_check(against, outputs_only=outputs_only)]
    plans.append(plan_verify(sources))
    engine = Engine(Workers(jobs, executor), record)
    return [outcome for plan in plans for outcome in engine.collect(plan, on_outcome)]


def plan_verify(sources: Sources) -> Plan:
    """The plan that checks pictures for damage, and the files of any bag against its manifests.

    The pictures in a bag are checked too only if another program made it.
    """
    bags: dict[str, FoundBag] = {}
    others = []
    for source in list_sources(sources):
        if isinstance(source, str | os.PathLike) and is_our_bag(bag := FoundBag(str(Path(source)))):
            bags[bag.name] = bag
        else:
            others.append(source)
    scanned = scan_sources(others)
    bags |= {bag.name: bag for source in scanned for bag in source.contents.bags}
    scanned = [_without_our_bags(source) for source in scanned]
    plan = replace(plan_for("verify", scanned), in_order=True, settled=[])
    for check in map(plan_bag_check, bags.values()):
        plan.settled += check.settled
        plan.tasks += check.tasks
    for source in scanned:
        plan.settled += _problems_as_one_outcome(source) + source.failures()
        plan.tasks += [Task(_verify_one, ref) for ref in source.contents.pictures]
    return plan


def _without_our_bags(source: ScannedSource) -> ScannedSource:
    """The source without the pictures and the troubles within our own bags, whose reports have those already."""
    contents = source.contents
    if not contents.bags:
        return source
    ours = filter(is_our_bag, contents.bags)
    starts = tuple(printable(os.path.join(bag.name, "") if bag.members is None else bag.name) for bag in ours)
    rest = replace(
        contents,
        pictures=[each for each in contents.pictures if not each.name.startswith(starts)],
        problems=[each for each in contents.problems if not each.name.startswith(starts)],
        failures=[each for each in contents.failures if not each.name.startswith(starts)],
    )
    return source._replace(
        contents=rest, failure=source.failure if contents.error else None, remarks=() if starts else source.remarks
    )


def _problems_as_one_outcome(source: ScannedSource) -> list[Outcome]:
    """An outcome with a finding for each problem of the source, if it has any."""
    if not source.contents.problems:
        return []
    findings = tuple(Finding(FindingKind.DISC, str(problem)) for problem in source.contents.problems)
    return [replace(source.problems()[0], findings=findings, detail="; ".join(map(str, findings)))]


def _verify_one(task: Task, threads: int) -> Result:
    with open_picture(task.ref) as pac:
        findings, level = tuple(pac.verify(threads)), max(pac.levels, default=None)
    outcome = task.outcome("damaged", Reason.DAMAGED) if findings else task.outcome("sound", Reason.DONE)
    return Result(replace(outcome, findings=findings, level=level))


def plan_record_check(path: str | os.PathLike[str], *, outputs_only: bool) -> Plan:
    """The plan that checks the sources and outputs that a record lists."""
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
