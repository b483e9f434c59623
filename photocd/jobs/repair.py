"""The job that gathers the copies of each picture from all sources, and writes the best of them as a disc."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError
from ..core.findings import Finding
from ..core.levels import Level
from ..core.text import abridged, printable
from ..disc.folders import Extension
from ..disc.pictures import PictureRef
from ..merging.copies import Copy, load_copy
from ..merging.editions import distinct_editions, in_form_of, join_editions
from ..merging.extension import in_memory, merge_extension
from ..merging.image_pac import merge_image_pac
from ..merging.matching import group_copies, summarise
from ..reader.decoder import open_picture
from ..storage.byte_sources import as_byte_source
from ..storage.names import folded
from ..writer.disc import disc_writer, names_an_image
from ..writer.targets import already_holds, is_occupied, store
from .disc_output import complete_as_disc
from .engine import Plan, Run, plan_for
from .outcome import Outcome, Reason
from .sources import Opened, Sources, open_sources
from .task import Result, Task, perform, writing
from .workers import Workers, bounded_map


class _Copy(NamedTuple):
    """A copy of a picture, and which of the sources lists it."""

    source: int
    ref: PictureRef

    @property
    def folder(self) -> object:
        return self.source, self.ref.parts[:-1]


def repair(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    record: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
) -> list[Outcome]:
    """Do what `photocd repair` does: write `output`/PHOTO_CD, and return an Outcome for each picture.

    Its status is "converted" if the picture is whole, and "damaged" if `findings` names what is still lost.
    Only a bad option raises. The other arguments are those of `convert`.
    """
    run = Run(Workers(jobs, executor), record)
    return run.collect(plan_repair(sources, output, run.workers, overwrite=overwrite), on_outcome)


def plan_repair(sources: Sources, output: str | os.PathLike[str], workers: Workers, *, overwrite: bool) -> Plan:
    """Every copy is read once to match them, and again as its picture is merged, so that memory stays flat."""
    if not names_an_image(output) and os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{printable(os.fspath(output))} is a file, where a folder is needed")
    disc, opened = disc_writer(output), open_sources(sources)
    copies = [_Copy(number, ref) for number, source in enumerate(opened) for ref in source.contents.pictures]
    tasks = [Task(_summarise, copy.ref) for copy in copies]
    with bounded_map(perform, tasks, workers, in_order=True) as results:
        read = list(zip(copies, results, strict=True))
    readable = [(copy, result.product) for copy, result in read if result.product]
    summaries = [summary for _, summary in readable]

    def load(index: int) -> Copy:
        return load_copy(readable[index][0].ref)

    groups = join_editions(group_copies(summaries, load), summaries, load)
    pictures = [[readable[index][0] for index in group] for group in groups]

    plan = plan_for("repair", opened)
    plan.in_order, plan.settled = True, []
    plan.inputs += [file for task in tasks for file in task.files()]
    _add_source_troubles(plan, opened, pictures)
    _add_unreadable(plan, [(copy, result.outcome) for copy, result in read if not result.product], pictures)
    for number, refs in sorted(_numbered(pictures), key=lambda pair: pair[0]):
        plan.tasks.append(Task(functools.partial(_mend, refs, overwrite), refs[0]).writing_to(disc.target(number)))
    complete_as_disc(plan, disc, output, opened, overwrite=overwrite)
    return plan


def _summarise(task: Task, threads: int) -> Result:
    return Result(task.outcome("sound", Reason.DONE), summarise(load_copy(task.ref)))


def _add_source_troubles(plan: Plan, opened: list[Opened], pictures: list[list[_Copy]]) -> None:
    """A problem with one rip is only a remark if a source without any has all of its pictures."""
    stand_ins: dict[int, set[int]] = {}
    for copies in pictures:
        clean = {copy.source for copy in copies if not opened[copy.source].contents.problems}
        for copy in copies:
            stand_ins[copy.source] = stand_ins.get(copy.source, clean) & clean
    for number, source in enumerate(opened):
        plan.remarks += source.contents.problems if stand_ins.get(number) else []
        plan.settled += ([] if stand_ins.get(number) else source.problems()) + source.failures()


def _add_unreadable(plan: Plan, unreadable: list[tuple[_Copy, Outcome]], pictures: list[list[_Copy]]) -> None:
    """Such a copy has only its name to go by. It is taken as replaced if another rip of the same disc has that."""
    peers: dict[int, set[int]] = {copy.source: set() for copy, _ in unreadable}
    for copies in pictures:
        for source in peers.keys() & {copy.source for copy in copies}:
            peers[source].update(copy.source for copy in copies if copy.source != source)
    named = {(copy.source, folded(copy.ref.parts[-1])) for copies in pictures for copy in copies}
    for copy, failure in unreadable:
        if any((other, folded(copy.ref.parts[-1])) in named for other in peers[copy.source]):
            plan.remarks.append(f"{failure.detail}; another source has a picture of that name")
        else:
            plan.settled.append(failure)


def _numbered(pictures: list[list[_Copy]]) -> Iterator[tuple[int, list[PictureRef]]]:
    """A picture keeps its number if that is free, and each of them if one folder has it twice."""
    taken: set[int] = set()
    numbers = []
    for copies in pictures:
        named = [copy for copy in copies if copy.ref.number and copy.ref.number not in taken]
        numbers.append({copy.ref.number for copy in named if copy.ref.number and copy.folder == named[0].folder})
        taken.update(numbers[-1])
    # A gap in a disc's numbers may be a picture that is missing, so others go after them all.
    free = itertools.count(max(taken, default=0) + 1)
    for kept, copies in zip(numbers, pictures, strict=True):
        for number in kept or [next(free)]:
            # Where a folder has two editions of a picture, each number keeps its own.
            ordered = sorted(copies, key=lambda copy: copy.ref.number != number) if len(kept) > 1 else copies
            yield number, [copy.ref for copy in ordered]


class _Merged(NamedTuple):
    """A picture as it has been put together, with what is still wrong with it."""

    image_pac: bytes
    extension: dict[str, bytes]
    level: Level
    findings: tuple[Finding, ...]


def _merge(copies: list[Copy], extensions: list[Extension], threads: int) -> _Merged:
    """The first edition that can be made whole, or else the one that loses the fewest sectors."""
    files, extension_disputes = merge_extension(extensions)
    attempts = []
    for lead in distinct_editions(copies):
        data, disputes = merge_image_pac([lead, *(in_form_of(lead, copy) for copy in copies if copy is not lead)])
        with open_picture(PictureRef((), as_byte_source(data), in_memory(files) if extensions else None)) as pac:
            attempts.append(
                _Merged(data, files, pac.levels[-1], (*pac.verify(threads), *disputes, *extension_disputes))
            )
        if not attempts[-1].findings:
            break
    return min(attempts, key=lambda merged: sum(len(finding.sectors) or 1 for finding in merged.findings))


def _mend(refs: list[PictureRef], overwrite: bool, task: Task, threads: int) -> Result:
    copies = [load_copy(ref) for ref in refs]
    extensions = [ref.extension for ref in refs if ref.extension is not None]
    data, files, level, findings = _merge(copies, extensions, threads)
    if written := not already_holds(task.target, data, files):
        if is_occupied(task.target) and not overwrite:
            return Result(task.outcome("failed", Reason.OUTPUT_EXISTS))
        with writing():
            store(task.target, data, files)
    was_damaged = any(copy.findings for copy in copies)
    reason = Reason.STILL_DAMAGED if findings else Reason.MENDED if was_damaged else Reason.DONE
    outcome = task.outcome(
        "damaged" if findings else "converted" if written else "skipped",
        reason if written or findings else Reason.UP_TO_DATE,
        output=Path(task.named or ""),
        level=level,
        findings=findings,
        written=written,
        detail=abridged([ref.name for ref in refs], 3, " and "),
    )
    return Result(outcome)
