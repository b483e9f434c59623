"""The job that gathers the copies of each picture from all sources, and writes the best of them as a disc."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple, TypeAlias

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
from ..merging.matching import CopySummary, group_copies, summarise
from ..reader.decoder import open_picture
from ..storage.byte_sources import as_byte_source
from ..storage.names import folded
from ..writer.disc import disc_writer, names_an_image
from ..writer.targets import already_holds, is_occupied, store
from .disc_output import complete_as_disc
from .engine.plan import Plan, plan_for
from .engine.run import Engine
from .engine.task import Result, Task, classify_write_errors
from .engine.workers import Workers
from .inventory import InventoryPicture, take_inventory
from .outcome import Outcome, Reason, Status
from .sources import ScannedSource, Sources

#: The copies of one picture.
_Copies: TypeAlias = list[InventoryPicture]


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
    engine = Engine(Workers(jobs, executor), record)
    return engine.collect(plan_repair(sources, output, engine, overwrite=overwrite), on_outcome)


def plan_repair(sources: Sources, output: str | os.PathLike[str], engine: Engine, *, overwrite: bool) -> Plan:
    """The plan that merges the copies of each picture.

    The engine reads every copy now, to match them. Each is read again when it is merged, so that memory stays flat.
    """
    if not names_an_image(output) and os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{printable(os.fspath(output))} is a file, where a folder is needed")
    disc, inventory = disc_writer(output), take_inventory(sources)
    summaries, unreadable = {}, {}
    surveyed = engine.survey([Task(_summarise, copy.ref) for copy in inventory.pictures])
    for copy, result in zip(inventory.pictures, surveyed, strict=True):
        if result.product:
            summaries[copy] = result.product
        else:
            unreadable[copy] = result.outcome
    pictures = _match_copies(summaries)

    plan = plan_for("repair", inventory.sources)
    plan.in_order, plan.settled = True, []
    plan.inputs += [file for copy in inventory.pictures for file in copy.ref.files()]
    _add_source_troubles(plan, inventory.sources, pictures)
    _add_unreadable(plan, unreadable, pictures)
    for number, refs in sorted(_number_pictures(pictures), key=lambda pair: pair[0]):
        plan.tasks.append(Task(functools.partial(_mend, refs, overwrite), refs[0]).writing_to(disc.target(number)))
    complete_as_disc(plan, disc, output, inventory.sources, overwrite=overwrite)
    return plan


def _summarise(task: Task, threads: int) -> Result:
    return Result(task.outcome("sound", Reason.DONE), summarise(load_copy(task.ref)))


def _match_copies(summaries: dict[InventoryPicture, CopySummary]) -> list[_Copies]:
    """The copies of each picture."""
    copies, listed = list(summaries), list(summaries.values())

    def load(index: int) -> Copy:
        return load_copy(copies[index].ref)

    return [[copies[index] for index in group] for group in join_editions(group_copies(listed, load), listed, load)]


def _add_source_troubles(plan: Plan, sources: list[ScannedSource], pictures: list[_Copies]) -> None:
    """Adds each source's problems to the plan. They are only remarks if a sound source has all of its pictures."""
    stand_ins: dict[ScannedSource, set[ScannedSource]] = {}
    for copies in pictures:
        sound = {copy.source for copy in copies if not copy.source.contents.problems}
        for copy in copies:
            stand_ins[copy.source] = stand_ins.get(copy.source, sound) & sound
    for source in sources:
        if stand_ins.get(source):
            plan.remarks += map(str, source.contents.problems)
        else:
            plan.settled += source.problems()
        plan.settled += source.failures()


def _add_unreadable(plan: Plan, unreadable: dict[InventoryPicture, Outcome], pictures: list[_Copies]) -> None:
    """Adds the copies that cannot be read to the plan.

    Such a copy has only its name to go by. It is only a remark if another rip of the same disc has that name.
    """
    other_rips: dict[ScannedSource, set[ScannedSource]] = {copy.source: set() for copy in unreadable}
    for copies in pictures:
        sources = {copy.source for copy in copies}
        for source in other_rips.keys() & sources:
            other_rips[source] |= sources - {source}
    readable = {(copy.source, folded(copy.ref.parts[-1])) for copies in pictures for copy in copies}
    for copy, failure in unreadable.items():
        if any((other, folded(copy.ref.parts[-1])) in readable for other in other_rips[copy.source]):
            plan.remarks.append(f"{failure.detail}; another source has a picture of that name")
        else:
            plan.settled.append(failure)


def _number_pictures(pictures: list[_Copies]) -> Iterator[tuple[int, list[PictureRef]]]:
    """Each number of the new disc, with the copies of its picture.

    A picture keeps its number if that is free. If one disc has the picture twice, it keeps both numbers.
    """
    taken: set[int] = set()
    numbers = []
    for copies in pictures:
        numbered = [copy for copy in copies if copy.ref.number and copy.ref.number not in taken]
        numbers.append({copy.ref.number for copy in numbered if copy.ref.number and _lie_together(copy, numbered[0])})
        taken.update(numbers[-1])
    # A gap in a disc's numbers may be a picture that is missing, so others go after them all.
    free = itertools.count(max(taken, default=0) + 1)
    for kept, copies in zip(numbers, pictures, strict=True):
        for number in kept or [next(free)]:
            # Where a disc has two editions of a picture, each number keeps its own.
            ordered = sorted(copies, key=lambda copy: copy.ref.number != number) if len(kept) > 1 else copies
            yield number, [copy.ref for copy in ordered]


def _lie_together(first: InventoryPicture, second: InventoryPicture) -> bool:
    return first.source is second.source and first.disc is second.disc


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
    with classify_write_errors():
        if written := not already_holds(task.target, data, files):
            if is_occupied(task.target) and not overwrite:
                return Result(task.outcome("failed", Reason.OUTPUT_EXISTS))
            store(task.target, data, files)
    status: Status
    if findings:
        status, reason = "damaged", Reason.STILL_DAMAGED
    elif not written:
        status, reason = "skipped", Reason.UP_TO_DATE
    else:
        status, reason = "converted", Reason.MENDED if any(copy.findings for copy in copies) else Reason.DONE
    outcome = task.outcome(
        status,
        reason,
        output=task.output,
        level=level,
        findings=findings,
        written=written,
        detail=abridged([ref.name for ref in refs], 3, " and "),
    )
    return Result(outcome)
