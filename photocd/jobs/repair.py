"""The job that gathers the copies of each picture from all sources, and writes the best of them as a disc."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError, PhotoCDError
from ..core.text import abridged, printable
from ..disc.folders import find_extension
from ..disc.pictures import PictureRef
from ..merging.copies import load_copy
from ..merging.extension import in_memory, merge_extension
from ..merging.image_pac import merge_image_pac
from ..merging.matching import group_copies, summarise
from ..reader.decoder import open_picture
from ..storage.byte_sources import as_byte_source, read_all
from ..storage.files import Inputs, write_file
from ..storage.names import folded, safe_name
from ..writer.disc import DiscWriter, disc_writer, names_an_image
from ..writer.targets import existing_or_new, store
from .encode import finish_image
from .engine import Plan, Run, plan_for
from .outcome import Outcome, Reason
from .sources import Opened, Sources, open_sources
from .task import Result, Task, perform, writing
from .workers import Workers, bounded_map

_LARGEST_COMPANION = 1 << 20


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
    if not (is_image := names_an_image(output)) and os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{printable(os.fspath(output))} is a file, where a folder is needed")
    disc, opened = disc_writer(output), open_sources(sources)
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
    companions = _companions(opened, plan.remarks)
    plan.finish = functools.partial(_finish_folder, disc, companions, Inputs(plan.inputs), overwrite)
    if is_image:
        _make_image(plan, disc, Path(output), overwrite)
    return plan


def _make_image(plan: Plan, disc: DiscWriter, image: Path, overwrite: bool) -> None:
    """Changes the plan for a folder into one whose folder is only a stage on the way to an image."""
    finish_folder, plan.shared_targets = plan.finish, disc.outputs(0)
    plan.folder, plan.resources = image.absolute().parent, disc
    for target in plan.shared_targets:
        if os.path.lexists(target) and not overwrite:
            plan.tasks = []
            plan.settled.append(Outcome(printable(str(image)), "failed", reason=Reason.OUTPUT_EXISTS, target=target))

    def commit(result: Result) -> Result:
        disc.count += result.outcome.written
        name = disc.public_name(result.outcome.target)
        return Result(replace(result.outcome, output=None, output_sha256=None, target=name))

    plan.commit, plan.finish = commit, lambda: finish_folder() + finish_image(disc, image)


def _companions(opened: list[Opened], remarks: list[str]) -> dict[str, bytes]:
    """INFO.PCD, INFO.IPE and the rights files, by their paths below PHOTO_CD."""
    versions: dict[str, list[bytes]] = {}
    for parts, file in (each for source in opened for each in source.contents.companions):
        name = folded(safe_name(parts[-1]))
        with contextlib.suppress(PhotoCDError, OSError):
            if file.size <= _LARGEST_COMPANION and (data := read_all(file)).strip(b"\0\x55"):
                path = {"INFO.PCD": name, "INFO.IPE": f"IPE/{name}"}.get(name, f"RIGHTS/{name}")
                versions.setdefault(path, []).append(data)
    for path in (path for path, copies in versions.items() if len(set(copies)) > 1):
        remarks.append(printable(f"the sources differ in {path}; the version that most of them have is kept"))
    return {path: max(copies, key=Counter(copies).__getitem__) for path, copies in versions.items()}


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


def _finish_folder(disc: DiscWriter, companions: dict[str, bytes], inputs: Inputs, overwrite: bool) -> list[Outcome]:
    among_inputs = any(path in inputs for path in (disc.overview, *disc.images.glob("*")))
    if not os.path.lexists(disc.overview) or (overwrite and not among_inputs):
        with writing():
            disc.write_overview()
    for path, data in companions.items() if disc.images.is_dir() else ():
        target = existing_or_new(disc.root, *path.split("/"))
        if not os.path.lexists(target) or (overwrite and not among_inputs and target not in inputs):
            with writing():
                write_file(target, data)
    return []
