"""The job that gathers the copies of each picture from all sources, and writes the best of them as a disc."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..core.errors import OptionError
from ..core.text import abridged, printable
from ..disc.folders import find_extension
from ..disc.pictures import PictureRef
from ..merging.copies import load_copy
from ..merging.extension import in_memory, merge_extension
from ..merging.image_pac import merge_image_pac
from ..merging.matching import group_copies, summarise
from ..reader.decoder import open_picture
from ..storage.byte_sources import as_byte_source, read_all
from ..storage.files import Inputs
from ..storage.names import folded
from ..writer.disc import DiscWriter
from ..writer.targets import store
from .engine import Plan, Run, plan_for
from .outcome import Outcome, Reason
from .sources import Opened, Sources, open_sources
from .task import Result, Task, perform, writing
from .workers import Workers, bounded_map

if TYPE_CHECKING:
    from concurrent.futures import Executor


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
    if os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{printable(os.fspath(output))} is a file, where a folder is needed")
    disc, opened = DiscWriter(output), open_sources(sources)
    copies = [_Copy(number, ref) for number, source in enumerate(opened) for ref in source.contents.pictures]
    tasks = [Task(_summarise, copy.ref) for copy in copies]
    with bounded_map(perform, tasks, workers, in_order=True) as results:
        read = list(zip(copies, results, strict=True))
    readable = [(copy, result.product) for copy, result in read if result.product]
    groups = group_copies([summary for _, summary in readable], lambda index: load_copy(readable[index][0].ref))
    pictures = [[readable[index][0] for index in group] for group in groups]

    plan = plan_for("repair", opened)
    plan.folder, plan.in_order, plan.settled = Path(os.path.abspath(disc.root)), True, []
    plan.inputs += [file for task in tasks for file in task.files()]
    _add_source_troubles(plan, opened, pictures)
    _add_unreadable(plan, [(copy, result.outcome) for copy, result in read if not result.product], pictures)
    for number, refs in sorted(_numbered(pictures), key=lambda pair: pair[0]):
        plan.tasks.append(Task(functools.partial(_mend, refs, overwrite), refs[0]).writing_to(disc.target(number)))
    plan.finish = functools.partial(_write_overview, disc, Inputs(plan.inputs), overwrite)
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
        yield from ((number, [copy.ref for copy in copies]) for number in kept or [next(free)])


def _mend(refs: list[PictureRef], overwrite: bool, task: Task, threads: int) -> Result:
    copies = [load_copy(ref) for ref in refs]
    data, disputes = merge_image_pac(copies)
    extensions = [ref.extension for ref in refs if ref.extension is not None]
    files, extension_disputes = merge_extension(extensions)
    with open_picture(PictureRef((), as_byte_source(data), in_memory(files) if extensions else None)) as pac:
        findings, level = (*pac.verify(threads), *disputes, *extension_disputes), pac.levels[-1]
    if written := not _already_holds(task.target, data, files):
        if (os.path.lexists(task.target) or find_extension(task.target)) and not overwrite:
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


def _already_holds(target: Path, data: bytes, files: dict[str, bytes]) -> bool:
    if not (target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data):
        return False
    present = find_extension(target) or {}
    wanted = {folded(name): content for name, content in files.items()}
    return present.keys() == wanted.keys() and all(
        file.size == len(wanted[name]) and read_all(file) == wanted[name] for name, file in present.items()
    )


def _write_overview(disc: DiscWriter, inputs: Inputs, overwrite: bool) -> list[Outcome]:
    among_inputs = any(path in inputs for path in (disc.overview, *disc.images.glob("*")))
    if not os.path.lexists(disc.overview) or (overwrite and not among_inputs):
        with writing():
            disc.write_overview()
    return []
