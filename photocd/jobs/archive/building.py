"""Makes a bag's files agree with its ledger: it plans the tasks, notes each result, and seals the bag."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

from ...core.errors import OptionError, PhotoCDError
from ...core.loss import LOST, Condition
from ...core.options import Options
from ...core.text import abridged, printable
from ...disc.pictures import PictureRef
from ...kernels.threads import usable_cores
from ...storage.files import write_file
from ..engine.plan import plan_for
from ..engine.run import Engine
from ..engine.task import Result, Task, classify_write_errors
from ..engine.workers import Workers
from ..inventory import Inventory, take_inventory
from ..messages import with_message
from ..metadata.caption import NO_CAPTION
from ..outcome import Outcome, Reason
from ..sources import Sources
from .bag import RECORD, REPORT, Bag
from .changes import BagChanges, change_ledger
from .copies import PictureCopies
from .deposits import Offer
from .fixity import check_files, note_file
from .index import Index
from .ledger import Content, Ledger, Picture, deposit_of, jpeg_key, master_key
from .payload import DiscRecipe, Made, PictureRecipe, copy_source_file, make_master_and_jpeg, report_damage
from .report import write_report
from .settings import CHECKSUM, specify_files, usable_options
from .source_files import refuse_nesting
from .tag_files import DECLARATION, INDEX
from .withdrawal import delete_removed_files

_SPARE_WORKERS = 2  # which keep the cores busy while others wait for a master to reach the disk
#: After these, running again may do better. A source that cannot be read stays so, and the report names it.
_WORTH_ANOTHER_RUN = (Reason.CANNOT_WRITE, Reason.NO_MEMORY, Reason.WORKER_FAILED)


def build_bag(sources: Sources, folder: Path, changes: BagChanges, workers: Workers) -> Generator[Outcome, None, None]:
    """Each outcome as it arrives. After the last, the bag is valid, or else a PhotoCDError says why it is not."""
    changes.validate()
    inventory = take_inventory(sources)
    refuse_nesting(inventory.sources, folder)
    if not inventory.sources and not (folder / INDEX).is_file():
        raise OptionError(printable(f"{folder} is not a bag yet, so it needs a source"))
    if inventory.sources and not (inventory.pictures or any(os.path.exists(each.path) for each in inventory.sources)):
        raise PhotoCDError("; ".join(source.failure or "" for source in inventory.sources))
    if workers.jobs is None:
        workers = workers._replace(jobs=usable_cores() + _SPARE_WORKERS)
    with contextlib.ExitStack() as stack:
        builder = _BagBuilder(folder, inventory, changes, stack)
        engine = Engine(workers, builder.bag.folder / RECORD)
        for outcome in stack.enter_context(contextlib.closing(engine.run(builder.plan))):
            if outcome.reason is Reason.LOCKED:
                raise PhotoCDError(printable(f"another run is writing {folder}; wait for it"))
            yield outcome
    if not builder.is_complete:
        raise PhotoCDError(printable(f"{builder.bag.folder} is not complete; {builder.advice}"))


class _Work(NamedTuple):
    """A picture whose files are to be made, with the copies that they can be made from."""

    disc: str
    picture: str
    refs: list[PictureRef]


class _BagBuilder:
    """The steps of the plan that builds a bag. The engine calls them while it holds the bag's lock."""

    _ledger: Ledger

    def __init__(self, folder: Path, inventory: Inventory, changes: BagChanges, stack: contextlib.ExitStack) -> None:
        self.bag = Bag(folder.absolute())
        self.is_complete, self.advice = False, "run the command again"
        self._folder, self._inventory, self._changes, self._stack = folder, inventory, changes, stack
        self.plan = plan_for("archive", inventory.sources)
        self.plan.folder, self.plan.shared_targets = self.bag.folder, [self.bag.folder / DECLARATION]
        self.plan.prepare, self.plan.commit, self.plan.finish = self._prepare, self._note_result, self._seal
        #: The key of the picture or the source that each task is for, by the task's target.
        self._pictures: dict[str | None, str] = {}
        self._sources: dict[str | None, str] = {}
        self._is_worth_another_run = False

    def _prepare(self) -> None:
        """Works out all that the run will do. Only its last step changes the bag, so a refusal changes nothing."""
        bag = self.bag
        bag.refuse_foreign()
        self._ledger = ledger = Ledger(self._stack.enter_context(Index(bag.folder / INDEX)))
        offer, copies = change_ledger(bag, ledger, self._inventory, self._changes)
        work = list(self._find_work(copies))
        missing = check_files(bag, ledger, offer.to_copy, copies.files_read)
        self._refuse_impossible(work, copies, missing)
        self.plan.remarks += ledger.remarks
        self._settle_the_rest(offer, {each.picture for each in work})
        self.is_complete = not (work or missing or offer.to_copy or len(ledger.removals)) and bag.is_sealed(ledger)
        self.plan.is_recorded = not self.is_complete
        if not self.is_complete:
            self._begin(work, offer, missing)
            self._add_tasks(work, offer)
        if not (self.plan.tasks or self.plan.settled):  # the remarks need an outcome to come with
            self.plan.settled.append(Outcome(printable(str(self._folder)), "skipped", reason=Reason.UP_TO_DATE))

    def _find_work(self, copies: PictureCopies) -> Iterator[_Work]:
        for disc_key, disc in self._ledger.live_discs():
            for key, picture in self._ledger.pictures_of(disc_key):
                is_stale = picture.has_files and (picture.recipe != picture.recipe_on(disc) or self._lacks_files(key))
                if is_stale or not picture.condition or picture.tried < len(picture.copies):
                    yield _Work(disc_key, key, copies.of(picture))

    def _lacks_files(self, picture: str) -> bool:
        return not all(os.path.lexists(self.bag.path(key)) for key in (master_key(picture), jpeg_key(picture)))

    def _refuse_impossible(self, work: list[_Work], copies: PictureCopies, missing: set[str]) -> None:
        """Raises if a picture needs a source that neither the bag nor the run has."""
        ledger, waiting, lacking = self._ledger, set[str](), []
        for disc, key, refs in work:
            picture = ledger.pictures[key]
            deposits = (ledger.deposits[str(deposit_of(copy))] for copy in picture.copies)
            if not picture.condition and not copies.is_offered(picture):
                waiting.update(deposit.path for deposit in deposits if not deposit.done)
            elif not refs and missing.intersection((master_key(key), jpeg_key(key))):
                lacking.append(f"{disc}:{picture.number or picture.name}")
        if waiting:
            advice = f"run the command again for {abridged(sorted(waiting), 5, ', ')}, or withdraw what it held"
            raise PhotoCDError(printable(f"{self.bag.folder} is not complete; {advice}"))
        if lacking:
            names = abridged(lacking, 5, ", ")
            advice = "name the original as a source, or else withdraw the picture"
            raise PhotoCDError(printable(f"{self.bag.folder} lacks files of {names}, and has no copy of it; {advice}"))
        for disc in {each.disc for each in work}:
            options = ledger.discs[disc].options
            if CHECKSUM in options.get("tone", ()):
                usable_options(self.bag, disc, options)  # which raises
            specify_files({name: value for name, value in options.items() if not isinstance(value, dict)})

    def _settle_the_rest(self, offer: Offer, in_work: set[str]) -> None:
        """Gives an outcome to all that the run's sources hold and that needs no work. Damage is told on every run."""
        for key, path in offer.held.items():
            self.plan.settled.append(self._up_to_date(Task(copy_source_file, path), key))
        for disc in dict.fromkeys(offer.discs.values()):
            for key, picture in self._ledger.pictures_of(disc, with_withdrawn=True):
                refs = [offer.refs[copy] for copy in picture.copies if copy in offer.refs]
                if key in in_work or not refs:
                    continue
                task = Task(report_damage, refs[-1])
                if picture.withdrawn:
                    self.plan.settled.append(task.outcome("skipped", Reason.WITHDRAWN))
                elif picture.condition == Condition.WHOLE:
                    self.plan.settled += [self._up_to_date(task, each) for each in (master_key(key), jpeg_key(key))]
                else:
                    self.plan.tasks.append(task.writing_to(self._target(master_key(key))))
            if self._ledger.discs[disc].withdrawn:
                self.plan.settled.append(Outcome(printable(disc), "skipped", reason=Reason.WITHDRAWN))

    def _up_to_date(self, task: Task, key: str) -> Outcome:
        task, sha256 = task.writing_to(self._target(key)), self._ledger.files[key].sha256
        return task.outcome("skipped", Reason.UP_TO_DATE, output=task.output, output_sha256=sha256)

    def _target(self, key: str) -> Path:
        """A file's path as the user would write it."""
        return self._folder / self.bag.name_of(self.bag.path(key))

    def _begin(self, work: list[_Work], offer: Offer, missing: set[str]) -> None:
        """Saves the ledger, breaks the seal, and does what needs no task."""
        bag, ledger = self.bag, self._ledger
        for each in work:
            ledger.pictures.change(each.picture, recipe="")
        if RECORD in missing:
            self.plan.remarks.append(f"{RECORD} was missing, so the record starts afresh")
        del ledger.files[RECORD], ledger.files[REPORT]
        for name, deposit in ledger.deposits.items():
            if not deposit.done and name not in map(deposit_of, (*offer.to_copy, *offer.held)):
                trouble = f"the copying of {deposit.path} was interrupted, and may not be complete"
                ledger.deposits[name] = deposit._replace(done=True, troubles=[*deposit.troubles, trouble])
                self.plan.remarks.append(trouble)
        ledger.index.save()
        bag.unseal(ledger)
        delete_removed_files(bag, ledger)
        for key, content in ledger.contents.items():
            data = content.as_bytes()
            if key in missing or ledger.files[key].sha256 != hashlib.sha256(data).hexdigest():
                write_file(bag.path(key), data)
                note_file(bag, ledger, key)

    def _add_tasks(self, work: list[_Work], offer: Offer) -> None:
        ledger, recipes = self._ledger, functools.cache(self._recipe_of)
        copy_tasks: dict[str, list[Task]] = {}
        for key, path in offer.to_copy.items():
            task = Task(copy_source_file, path).writing_to(self._target(key))
            copy_tasks.setdefault(path, []).append(task)
            self._sources[task.given_target] = key
        for disc, key, refs in work:
            picture = ledger.pictures[key]
            if not refs:
                self._leave_as_it_is(disc, key, picture)
                continue
            # A file is copied just before its first picture is made, so that a drive reads it only once.
            self.plan.tasks += [copy for file in sorted(refs[-1].files()) for copy in copy_tasks.pop(file, [])]
            caption = picture.caption if picture.captions else NO_CAPTION
            jpeg = str(self._target(jpeg_key(key)))
            recipe = PictureRecipe(recipes(disc), caption, picture.edit or None, tuple(refs[:-1]), jpeg)
            task = Task(functools.partial(make_master_and_jpeg, recipe), refs[-1])
            self.plan.tasks.append(task.writing_to(self._target(master_key(key))))
            self._pictures[self.plan.tasks[-1].given_target] = key
        self.plan.tasks += [copy for rest in copy_tasks.values() for copy in rest]

    def _recipe_of(self, key: str) -> DiscRecipe:
        disc = self._ledger.discs[key]
        master, jpeg_changes = specify_files(usable_options(self.bag, key, disc.options))
        return DiscRecipe(replace(master, disc=disc.name), cast(Options, disc.estimate) or None, jpeg_changes)

    def _leave_as_it_is(self, disc: str, key: str, picture: Picture) -> None:
        """Accounts for a picture of which no copy can be found."""
        self._note_picture(key, None)
        detail = f"{disc}: the bag has no copy of {picture.title} to make it from; name its original as a source"
        self.plan.settled.append(Outcome(printable(key), "failed", reason=Reason.UNREADABLE, detail=printable(detail)))

    def _note_result(self, result: Result) -> Result:
        """Takes a task's files and its picture into the ledger."""
        was_worth_another_run, self._is_worth_another_run = self._is_worth_another_run, True  # unless all goes well
        outcome = result.outcome
        if outcome.reason in _WORTH_ANOTHER_RUN:
            return result
        with classify_write_errors():
            if key := self._sources.get(str(outcome.target)):
                self._note_source(key, outcome, result.product)
            elif key := self._pictures.get(str(outcome.target)):
                outcomes = (outcome, *result.further_outcomes)
                for file, each in zip((master_key(key), jpeg_key(key)), outcomes, strict=False):
                    if each.written:
                        note_file(self.bag, self._ledger, file, each.output_sha256)
                self._note_picture(key, result.product)
        self._is_worth_another_run = was_worth_another_run
        return result

    def _note_source(self, key: str, outcome: Outcome, origin: str) -> None:
        if outcome.written:
            note_file(self.bag, self._ledger, key, outcome.output_sha256, origin)
        else:
            name, trouble = str(deposit_of(key)), str(with_message(outcome).message)
            self._ledger.deposits.change(name, troubles=[*self._ledger.deposits[name].troubles, trouble])

    def _note_picture(self, key: str, made: Made | None) -> None:
        """A picture that could not be made is lost, unless an earlier run has saved it. That one is tried again."""
        picture = self._ledger.pictures[key]
        picture = picture._replace(tried=len(picture.copies))
        if made:
            recipe = picture.recipe_on(self._ledger.discs[key.rpartition("/")[0]])
            picture = picture._replace(**made.loss._asdict(), options=made.options, recipe=recipe)
            self._ledger.thumbnails[key] = Content(made.thumbnail)
        elif not picture.has_files:
            picture = picture._replace(**LOST._asdict())
        self._ledger.pictures[key] = picture

    def _seal(self) -> list[Outcome]:
        """Seals the bag, unless a file could not be written, or the bag has been tampered with meanwhile."""
        if self.is_complete or self._is_worth_another_run:
            return []
        bag, ledger = self.bag, self._ledger
        with classify_write_errors():
            for name in ledger.deposits:
                ledger.deposits.change(name, done=True)
            write_report(ledger, bag.path(REPORT))
            for key in (RECORD, REPORT):
                note_file(bag, ledger, key)
            try:
                missing = check_files(bag, ledger, (), ())
            except PhotoCDError as error:
                self.advice = str(error)
                return []
            if not missing:
                bag.seal(ledger)
                self.is_complete = True
        return []
