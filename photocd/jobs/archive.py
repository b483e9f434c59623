"""The job that makes an archive's package: the sources, a master and a copy to share of each picture, and a report."""

from __future__ import annotations

import base64
import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Generator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from ..core.errors import PhotoCDError
from ..core.levels import Level
from ..core.loss import LOST, loss_of
from ..core.options import Options, takes_options
from ..core.text import abridged, printable
from ..disc.pictures import PictureRef
from ..kernels.threads import each, usable_cores
from ..pictures import jpeg
from ..pictures.formats import JPEG
from ..reader.decoder import open_picture
from ..storage.files import atomic_write
from ..storage.locks import claiming
from ..storage.names import folded
from .bag import DECLARATION, Bag
from .conversion import prepare
from .convert import Order
from .convert_one import ConvertOne
from .deposits import Deposit, bag_name, deposits, refuse_nesting
from .engine import Plan, Run, collected, plan_for
from .naming import STRUCTURE, Names, own_name
from .outcome import Outcome, Reason
from .provenance.checksums import file_sha256
from .report import write_report
from .rolls import named_discs
from .sources import Sources, open_sources
from .task import Result, Task, writing
from .workers import Workers

RECORD, REPORT = "data/record.jsonl", "data/report.html"
SHARED_SIZE, SHARED_DPI = 1536, 300
_UNNOTED_SIZE = 3072  # of the JPEGs in a bag whose index does not say
_SPARE_WORKERS = 2  # which keep the cores busy while others wait for a master to reach the disk
#: After these, running again may do better. A source that cannot be read stays so, and the report names it.
_UNFINISHED = (Reason.CANNOT_WRITE, Reason.NO_MEMORY, Reason.WORKER_FAILED, Reason.LOCKED)


@takes_options
def archive(
    sources: Sources,
    bag: str | os.PathLike[str],
    *,
    captions: str | os.PathLike[str] | None = None,
    edits: str | os.PathLike[str] | None = None,
    restore: bool = False,
    compression: str | None = None,
    size: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
    **options: Unpack[Options],
) -> list[Outcome]:
    """Do what `photocd archive` does, and return an Outcome for each file. The arguments are those of `convert`.

    A bag that is there is finished, brought up to date or added to. PhotoCDError is raised if it cannot be completed.

    size: the long side of the JPEGs; by default what the bag has so far, and in a new one 1536 pixels.
    """
    order = Order(options, captions=captions, edits=edits, restore=restore, compression=compression, size=size)
    return collected(packing(sources, Path(bag), order, Workers(jobs, executor)), on_outcome)


def packing(sources: Sources, folder: Path, order: Order, workers: Workers) -> Generator[Outcome, None, None]:
    """Each outcome as it arrives. The bag is sealed after the last."""
    order = order._replace(format="tiff", depth=16, update=True, record=folder / RECORD)
    order.request()._replace(format=JPEG, depth=8, compression=None).settings()
    refuse_nesting(opened := open_sources(sources), folder)
    if not any(os.path.exists(source.path) or source.contents.pictures for source in opened):
        raise PhotoCDError("; ".join(source.failure or "" for source in opened) or "there is no source")
    plan, discs, bag = plan_for("archive", opened), named_discs(opened), Bag(folder.absolute())
    works = iter(order._replace(size=None).works(opened, plan))
    workers = workers._replace(jobs=usable_cores() + _SPARE_WORKERS) if workers.jobs is None else workers
    with claiming(bag.folder, [str(bag.folder / DECLARATION)]) as claim:
        if claim.contested:
            raise PhotoCDError(printable(f"another run is writing {folder}; wait for it"))
        bag.load()
        unstated = _UNNOTED_SIZE if any(bag.all("picture")) else SHARED_SIZE
        size = int(order.size or bag.get("setting", "size").get("pixels", unstated))
        placed, entries = list(deposits(opened, discs, bag)), {}
        copies: dict[str, list[Task]] = {}
        for deposit in placed:
            for name, path in deposit.files.items():
                copies.setdefault(path, []).append(Task(_copy, path).writing_to(folder / deposit.key(name)))
        deposit_of, names = {id(source): one for one in placed for source in one.sources}, Names("")
        for disc, number, ref in ((one, *picture) for one in discs for picture in one.pictures):
            deposit, work = deposit_of[id(disc.source)], next(works)
            folders = (part for part in ref.parts[:-1] if folded(part) not in STRUCTURE)
            path = names.give(Path(deposit.name, *map(bag_name, (*folders, own_name(ref)))), ref.name)[0].as_posix()
            picture = _Picture(folder, path, disc.label, number, ref, work, size)
            # A file is copied just before its first picture is made, so that a drive reads it only once.
            plan.tasks += [copy for file in sorted(ref.files()) for copy in copies.pop(file, [])]
            plan.tasks.append(Task(picture.make, ref).writing_to(folder / f"data/masters/{path}.tif"))
            entries[plan.tasks[-1].named] = picture
        plan.tasks += [copy for rest in copies.values() for copy in rest]
        del copies
        plan.folder, plan.commit = bag.folder / "data", functools.partial(_note, bag, entries)
        bag.unseal()
        bag.note("setting", "size", pixels=size)
        yield from _fill(bag, plan, placed, workers)


class _Picture(NamedTuple):
    """A picture that is to go into the bag `folder`, at `path` below `masters` and `access`. `size` is its JPEG's."""

    folder: Path
    path: str
    label: str | None
    number: int | None
    ref: PictureRef
    work: ConvertOne
    size: int

    def make(self, task: Task, threads: int) -> Result:
        """The master and the JPEG from one decode, and what the report needs."""
        shared = task.writing_to(self.folder / f"data/access/{self.path}.jpg")
        with open_picture(task.ref) as pac:
            master = prepare(pac, request := self.work.request_for(pac), threads)
            plain: Any = {"format": JPEG, "depth": 8, "compression": None, "size": self.size, "dpi": SHARED_DPI}
            copy = master.with_request(request._replace(options=request.options | {"space": "srgb"}, **plain))
            # Side by side, so that the JPEG's wait for the disk falls within the master's.
            first, second = each(lambda pair: self.work.save(*pair), [(task, master), (shared, copy)], 2)
            canvas = copy.small(Level.BASE_16)
        if second.output and not second.output_sha256:
            second = replace(second, output_sha256=file_sha256(shared.target))
        thumbnail = base64.b64encode(jpeg.encode(canvas.draw(0, canvas.height, 1), 80)).decode()
        found = {"thumbnail": thumbnail, "caption": request.caption._asdict(), "options": first.options}
        return Result(first, found | loss_of(master.findings)._asdict(), (second,))


def _fill(bag: Bag, plan: Plan, placed: list[Deposit], workers: Workers) -> Generator[Outcome, None, None]:
    placed = [deposit for deposit in placed if deposit.files]
    for deposit in placed:
        bag.note("source", deposit.name, path=printable(deposit.sources[0].path), done=False)
    uncopied, is_finished = {}, True
    with contextlib.closing(Run(workers, bag.folder / RECORD).outcomes(plan)) as outcomes:
        for outcome in outcomes:
            is_finished &= outcome.reason not in _UNFINISHED
            if outcome.status == "failed" and outcome.target:
                uncopied[outcome.target.absolute()] = outcome.message
            yield outcome
    for deposit in placed if is_finished else ():
        troubles = [line for source in deposit.sources for line in source.troubles]
        troubles += filter(None, (uncopied.get(bag.folder / deposit.key(name)) for name in deposit.files))
        bag.note("source", deposit.name, path=printable(deposit.sources[0].path), done=True, troubles=troubles)
    _seal(bag)


def _seal(bag: Bag) -> None:
    name = printable(str(bag.folder))
    if waiting := [source["path"] for source in bag.all("source") if not source["done"]]:
        raise PhotoCDError(f"{name} is not complete; run the command again for {abridged(waiting, 5, ', ')}")
    write_report(bag, bag.folder / REPORT)
    for key in (RECORD, REPORT):
        bag.note("file", key, sha256=file_sha256(bag.folder / key), size=(bag.folder / key).stat().st_size)
    if strays := bag.strays():
        listed = printable(abridged(strays, 5, ", "))
        raise PhotoCDError(f"{name} holds files that are not from its sources; move them out and run again: {listed}")
    bag.seal()


def _note(bag: Bag, entries: dict[str | None, _Picture], result: Result) -> Result:
    with writing():
        for outcome in (result.outcome, *result.also):
            if outcome.target and outcome.output_sha256:
                key = outcome.target.absolute().relative_to(bag.folder).as_posix()
                # A killed run may have made it again. If it has been touched since, its stamp gives cause for a remark.
                is_untouched = outcome.stamp and not outcome.remarks
                if outcome.written or is_untouched or not bag.get("file", key):
                    bag.note("file", key, sha256=outcome.output_sha256, size=outcome.target.stat().st_size)
        picture = entries.get(str(result.outcome.target))
        if picture and (result.product or not bag.get("picture", picture.path)):
            found = result.product or {**LOST._asdict(), "caption": picture.work.request.caption._asdict()}
            name = printable(picture.ref.parts[-1])
            bag.note("picture", picture.path, label=picture.label, number=picture.number, name=name, **found)
    return result


def _copy(task: Task, threads: int) -> Result:
    if task.target.is_file():  # `deposits` has seen that it is of this source
        return Result(task.outcome("skipped", Reason.UP_TO_DATE, output=Path(str(task.named))))
    digest = hashlib.sha256()
    time = os.path.getmtime(path := str(task.source))
    with open(path, "rb") as source, writing(), atomic_write(task.target, only_if_new=True, time=time) as copy:
        while chunk := source.read(1 << 20):
            digest.update(chunk)
            copy.write(chunk)
    sums = dict.fromkeys(("sha256", "output_sha256"), digest.hexdigest())
    return Result(task.outcome("converted", Reason.DONE, output=Path(str(task.named)), written=True, **sums))
