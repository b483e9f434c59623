"""Builds a bag: it plans the copies of the sources and the files of each picture, notes each, and seals the bag."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Generator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from ...core.errors import PhotoCDError
from ...core.loss import LOST
from ...core.options import Options, checked_options, takes_options
from ...core.text import abridged, printable
from ...kernels.threads import usable_cores
from ...storage.names import folded
from ..convert.planning import ConvertOptions, start_plan
from ..convert.specification import OutputSpec, specify_output
from ..engine.run import Engine, collect_outcomes
from ..engine.task import Result, Task, classify_write_errors
from ..engine.workers import Workers
from ..inventory import STANDARD_FOLDERS, Inventory, InventoryPicture, take_inventory
from ..messages import with_message
from ..naming import UniqueNames
from ..outcome import Outcome, Reason
from ..provenance.checksums import file_sha256
from ..sources import Sources
from .bag import DECLARATION, RECORD, REPORT, Bag
from .deposits import Deposit, bag_name, plan_deposits, refuse_nesting
from .payload import access_spec, copy_source_file, make_master_and_jpeg
from .report import write_report

_DEFAULT_JPEG_SIZE = 1536
_JPEG_SIZE_IF_UNSTATED = 3072  # in a bag whose index does not say
_SPARE_WORKERS = 2  # which keep the cores busy while others wait for a master to reach the disk
#: After these, running again may do better. A source that cannot be read stays so, and the report names it.
_WORTH_ANOTHER_RUN = (Reason.CANNOT_WRITE, Reason.NO_MEMORY, Reason.WORKER_FAILED)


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
    masters = specify_masters(options, compression)
    asked = ConvertOptions(masters, captions=captions, edits=edits, restore=restore)
    return collect_outcomes(build_bag(sources, Path(bag), asked, size, Workers(jobs, executor)), on_outcome)


def specify_masters(look: Options, compression: str | None) -> OutputSpec:
    checked_options(look)  # refuses the options for outputs, which a bag decides for itself
    return specify_output({**look, "depth": 16, "compression": compression}, "tiff")


def build_bag(
    sources: Sources, folder: Path, options: ConvertOptions, jpeg_size: int | None, workers: Workers
) -> Generator[Outcome, None, None]:
    """Each outcome as it arrives. After the last, the bag is sealed, or else a PhotoCDError says why it is not."""
    # The JPEGs must be able to hold the look too, and it is better to learn that now.
    access_spec(options.spec, _DEFAULT_JPEG_SIZE if jpeg_size is None else jpeg_size).render_settings()
    inventory = take_inventory(sources)
    refuse_nesting(inventory.sources, folder)
    if not inventory.pictures and not any(os.path.exists(source.path) for source in inventory.sources):
        raise PhotoCDError("; ".join(source.failure or "" for source in inventory.sources) or "there is no source")
    if workers.jobs is None:
        workers = workers._replace(jobs=usable_cores() + _SPARE_WORKERS)
    builder = _BagBuilder(folder, inventory, options, jpeg_size)
    with contextlib.closing(Engine(workers, builder.bag.folder / RECORD).run(builder.plan)) as outcomes:
        for outcome in outcomes:
            if outcome.reason is Reason.LOCKED:
                raise PhotoCDError(printable(f"another run is writing {folder}; wait for it"))
            yield outcome
    if obstacle := builder.obstacle():
        raise PhotoCDError(printable(f"{builder.bag.folder} {obstacle}"))


class _BagBuilder:
    """The steps of the plan that builds a bag. The engine calls them while it holds the bag's lock."""

    def __init__(self, folder: Path, inventory: Inventory, options: ConvertOptions, jpeg_size: int | None) -> None:
        self.bag = Bag(folder.absolute())
        self._folder, self._inventory, self._jpeg_size = folder, inventory, jpeg_size
        self.plan, self._planner = start_plan("archive", inventory, replace(options, update=True))
        self.plan.folder, self.plan.shared_targets = self.bag.folder, [self.bag.folder / DECLARATION]
        self.plan.prepare, self.plan.commit, self.plan.finish = self._add_tasks, self._note_result, self._seal
        self._deposits: list[Deposit] = []
        #: Each picture with its key in the index, by the path of its master.
        self._pictures: dict[str | None, tuple[InventoryPicture, str]] = {}
        #: What went wrong with each output that failed, by its absolute path.
        self._failures: dict[Path, Outcome] = {}
        self._is_worth_another_run = False
        self._strays: list[str] = []
        self._is_sealed = False

    def obstacle(self) -> str | None:
        """Why the bag is not sealed after its run, as the rest of a sentence that starts with its name."""
        if self._is_sealed:
            return None
        if self._strays:
            strays = abridged(self._strays, 5, ", ")
            return f"holds files that are not from its sources; move them out and run again: {strays}"
        waiting = self._waiting_sources()
        return "is not complete; run the command again" + (f" for {abridged(waiting, 5, ', ')}" if waiting else "")

    def _waiting_sources(self) -> list[str]:
        return [source["path"] for source in self.bag.all("source") if not source["done"]]

    def _add_tasks(self) -> None:
        bag = self.bag
        bag.load()
        unstated = _JPEG_SIZE_IF_UNSTATED if any(bag.all("picture")) else _DEFAULT_JPEG_SIZE
        jpeg_size = int(self._jpeg_size or bag.get("setting", "size").get("pixels", unstated))
        deposits, names = list(plan_deposits(self._inventory, bag)), UniqueNames("")
        copies: dict[str, list[Task]] = {}
        for deposit in deposits:
            for name, path in deposit.files.items():
                copy = Task(copy_source_file, path).writing_to(self._folder / deposit.key(name))
                copies.setdefault(path, []).append(copy)
        for deposit in deposits:
            for picture in deposit.pictures:
                # A file is copied just before its first picture is made, so that a drive reads it only once.
                self.plan.tasks += [copy for file in sorted(picture.ref.files()) for copy in copies.pop(file, [])]
                folders = (part for part in picture.ref.parts[:-1] if folded(part) not in STANDARD_FOLDERS)
                wanted = Path(deposit.name, *map(bag_name, (*folders, picture.stem)))
                self._add_picture(picture, names.take(wanted, picture.ref.name).as_posix(), jpeg_size)
        self.plan.tasks += [copy for rest in copies.values() for copy in rest]

        self._deposits = [deposit for deposit in deposits if deposit.files]
        bag.unseal()
        bag.note("setting", "size", pixels=jpeg_size)
        for deposit in self._deposits:
            bag.note("source", deposit.name, path=printable(deposit.sources[0].path), done=False)

    def _add_picture(self, picture: InventoryPicture, key: str, jpeg_size: int) -> None:
        jpeg = str(self._folder / f"data/access/{key}.jpg")
        work = functools.partial(make_master_and_jpeg, self._planner.spec_for(picture), jpeg, jpeg_size)
        task = Task(work, picture.ref).writing_to(self._folder / f"data/masters/{key}.tif")
        self.plan.tasks.append(task)
        self._pictures[task.given_target] = picture, key

    def _note_result(self, result: Result) -> Result:
        """Adds a task's files and its picture to the bag's index."""
        was_worth_another_run, self._is_worth_another_run = self._is_worth_another_run, True  # unless all goes well
        if result.outcome.reason in _WORTH_ANOTHER_RUN:
            return result
        with classify_write_errors():
            for outcome in (result.outcome, *result.further_outcomes):
                self._note_file(outcome)
            if listed := self._pictures.get(str(result.outcome.target)):
                self._note_picture(*listed, result.product)
        self._is_worth_another_run = was_worth_another_run
        return result

    def _note_file(self, outcome: Outcome) -> None:
        if outcome.target and outcome.status == "failed":
            self._failures[outcome.target.absolute()] = outcome
        if outcome.target and outcome.output_sha256:
            key = outcome.target.absolute().relative_to(self.bag.folder).as_posix()
            # A killed run may have made the file again. Had it been touched since, the outcome would have a remark.
            is_untouched = outcome.stamp and not outcome.remarks
            if outcome.written or is_untouched or not self.bag.get("file", key):
                self.bag.note("file", key, sha256=outcome.output_sha256, size=outcome.target.stat().st_size)

    def _note_picture(self, picture: InventoryPicture, key: str, facts: dict[str, object] | None) -> None:
        """`facts` are for the report. A picture that has none is lost, unless an earlier run has saved it."""
        if facts is None:
            if self.bag.get("picture", key):
                return
            facts = {**LOST._asdict(), "caption": self._planner.spec_for(picture).spec.caption._asdict()}
        name = printable(picture.ref.parts[-1])
        self.bag.note("picture", key, label=picture.disc.label, number=picture.number, name=name, **facts)

    def _seal(self) -> list[Outcome]:
        """Seals the bag, unless a source is not done or the payload holds a file that nobody has noted."""
        if self._is_worth_another_run:
            return []
        bag = self.bag
        with classify_write_errors():
            for deposit in self._deposits:
                path = printable(deposit.sources[0].path)
                bag.note("source", deposit.name, path=path, done=True, troubles=self._troubles_of(deposit))
            if self._waiting_sources():
                return []
            write_report(bag, bag.folder / REPORT)
            for key in (RECORD, REPORT):
                bag.note("file", key, sha256=file_sha256(bag.folder / key), size=(bag.folder / key).stat().st_size)
            self._strays = bag.strays()
            if not self._strays:
                bag.seal()
                self._is_sealed = True
        return []

    def _troubles_of(self, deposit: Deposit) -> list[str]:
        """A line for each trouble with the deposit's sources, and for each of their files that was not copied."""
        troubles = [line for source in deposit.sources for line in source.troubles]
        failed = (self._failures.get(self.bag.folder / deposit.key(name)) for name in deposit.files)
        return troubles + [str(with_message(outcome).message) for outcome in failed if outcome]
