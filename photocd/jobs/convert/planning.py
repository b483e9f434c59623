"""Plans conversions: it gives each picture its own specification, and a task that writes it under a name."""

import functools
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from ...core.errors import OptionError
from ...core.options import Options
from ...core.text import counted
from ...disc.pictures import SourceKind
from ...pictures.formats import format_of_file
from ..engine.plan import Plan, plan_for
from ..engine.task import Task
from ..inventory import Inventory, InventoryDisc, InventoryPicture, take_inventory
from ..metadata.caption import NO_CAPTION, Caption
from ..metadata.dates import Dating
from ..metadata.edits import Edits, read_edits
from ..naming import SourceLayout, UniqueNames, names_a_folder
from ..outcome import Reason
from ..provenance.record import recorded_outputs
from ..sources import Sources
from .restoring import describe_estimate, estimate_roll
from .saving import PictureSpec, SavePolicy, convert_to_file, convert_to_stream
from .specification import OutputSpec, names_a_picture
from .template import Template


@dataclass(frozen=True)
class ConvertOptions:
    """What a run is asked for: the specification of its outputs, and what differs from picture to picture.

    The other fields are the arguments of `photocd.convert` of the same names.
    """

    spec: OutputSpec
    format: str | None = None
    name: str | None = None
    date: object = None
    edits: str | os.PathLike[str] | Edits | None = None
    restore: bool = False
    captions: str | os.PathLike[str] | None = None
    captions_encoding: str | None = None
    overwrite: bool = False
    update: bool = False
    record: str | os.PathLike[str] | None = None

    def validate(self) -> None:
        """Raises for a bad date or template. This is done before the sources are searched, which may take long."""
        self.template()

    def template(self) -> Template | None:
        dating = Dating(self.date)
        return None if self.name is None else Template(self.name, dating)

    @property
    def files(self) -> list[str]:
        """The files that say what is to be done. Like the sources, they are never to be changed."""
        named = (self.edits, self.captions)
        return [*self.spec.files, *(os.fspath(path) for path in named if isinstance(path, str | os.PathLike))]


class OutputPlanner:
    """Works out the specification of each picture of an inventory, for `convert`, `export` and the viewer.

    `remarks` are lines for a person on what was found, such as rows of the captions that match no picture.
    """

    def __init__(self, inventory: Inventory, options: ConvertOptions) -> None:
        self.remarks: list[str] = []
        self.policy = SavePolicy(options.overwrite, options.update, with_checksum=options.record is not None)
        self._specs: dict[InventoryPicture, PictureSpec] = {}
        edits = read_edits(options.edits) if isinstance(options.edits, str | os.PathLike) else options.edits
        captions: dict[InventoryPicture, Caption] = {}
        if options.captions is not None:
            from ..metadata.captions import read_captions  # noqa: PLC0415 - only for captions

            captions, self.remarks = read_captions(options.captions, inventory, options.captions_encoding)
        dating, undated = Dating(options.date), 0
        for disc in inventory.discs:
            estimate = self._estimate_fade(disc) if options.restore else None
            of_disc = NO_CAPTION if edits is None else Caption(**edits.discs.of(disc.name, disc.is_read_of))
            for picture in disc.pictures:
                ref = picture.ref
                taken = dating.time_of(ref, roll=disc) if dating.is_wanted else None
                if dating.is_wanted and not dating.date and taken is None and not ref.error:
                    undated += 1
                disc_name = disc.name if ref.byte_source.path else None  # a picture in memory has no disc
                caption = captions[picture].over(of_disc) if picture in captions else of_disc
                date = dating.date.text if dating.date else ""
                spec = replace(options.spec, taken=taken, caption=caption, disc=disc_name, date=date)
                self._specs[picture] = PictureSpec(spec, edits, estimate)
        self.remarks += options.spec.warnings
        if undated:
            self.remarks.append(f"no date is set for {counted(undated, 'picture')} with no scan time")
        self._recorded = {} if options.record is None or options.overwrite else recorded_outputs(options.record)

    def _estimate_fade(self, disc: InventoryDisc) -> Options:
        estimate, count = estimate_roll(picture.ref for picture in disc.pictures)
        self.remarks.append(f"{disc.name}: {describe_estimate(estimate, count)}")
        return estimate.options

    def spec_for(self, picture: InventoryPicture) -> PictureSpec:
        return self._specs[picture]

    def task_for(self, picture: InventoryPicture, target: Path) -> Task:
        """The task that converts a picture to a file."""
        recorded = self._recorded.get(os.path.abspath(target))
        work = functools.partial(convert_to_file, self._specs[picture], self.policy, recorded)
        return Task(work, picture.ref).writing_to(target)


def start_plan(job: str, inventory: Inventory, options: ConvertOptions) -> tuple[Plan, OutputPlanner]:
    """A plan that has no tasks yet, and the planner that makes them."""
    plan, planner = plan_for(job, inventory.sources), OutputPlanner(inventory, options)
    plan.remarks += planner.remarks
    plan.inputs += options.files
    return plan, planner


def plan_convert(sources: Sources, output: str | os.PathLike[str], options: ConvertOptions) -> Plan:
    """The plan that converts the pictures of some sources to one file, or into a folder."""
    options.validate()
    inventory = take_inventory(sources)
    is_one_file = _is_one_file(inventory, output, options)
    plan, planner = start_plan("convert", inventory, options)
    if is_one_file:
        _add_one_file(plan, planner, inventory, Path(output), options)
    else:
        _add_folder(plan, planner, inventory, Path(output), options)
    return plan


def plan_to_stream(sources: Sources, stream: IO[bytes], options: ConvertOptions) -> Plan:
    """The plan that writes the one picture of the sources to a binary file."""
    options.validate()
    inventory = take_inventory(sources)
    if len(inventory.pictures) > 1 or options.name:
        count = counted(len(inventory.pictures), "picture")
        raise OptionError(f"a pipe takes one picture and no name, but there are {count}")
    plan, planner = start_plan("convert", inventory, options)
    for picture in inventory.pictures:
        plan.tasks.append(Task(functools.partial(convert_to_stream, planner.spec_for(picture), stream), picture.ref))
    return plan


def _is_one_file(inventory: Inventory, output: str | os.PathLike[str], options: ConvertOptions) -> bool:
    """Whether the output is a file and not a folder. Raises if it can be neither."""
    if names_a_picture(output):
        if options.name is not None:
            raise OptionError(f"{output} names one file, so there is nothing for a name template to do; name a folder")
        if (count := len(inventory.pictures)) > 1:
            raise OptionError(f"{output} names one file, but there are {counted(count, 'picture')}; name a folder")
        return True
    is_one_picture = [source.contents.kind for source in inventory.sources] == [SourceKind.IMAGE_PAC]
    if is_one_picture and options.name is None and not names_a_folder(output):
        format_of_file(output, options.format)  # raises, unless a format is named in place of the unknown suffix
        return True
    if os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{output} is a file, where a folder is needed")
    return False


def _add_one_file(
    plan: Plan, planner: OutputPlanner, inventory: Inventory, output: Path, options: ConvertOptions
) -> None:
    plan.folder = output.absolute().parent
    for picture in inventory.pictures:
        task = planner.task_for(picture, output)
        if task.target.exists() and not (options.overwrite or options.update):
            plan.settled.append(task.outcome("failed", Reason.OUTPUT_EXISTS))
        else:
            plan.tasks.append(task)


def _add_folder(
    plan: Plan, planner: OutputPlanner, inventory: Inventory, output: Path, options: ConvertOptions
) -> None:
    plan.folder = output.absolute()
    template, layout, names = options.template(), SourceLayout(inventory), UniqueNames(options.spec.format.suffix)
    for picture in inventory.pictures:
        wanted = output.joinpath(*(template or layout).path_of(picture))
        rival = names.owner_of(wanted)
        task = planner.task_for(picture, names.take(wanted, picture.ref.name))
        if template and rival:  # an added number would depend on what else is in the run
            plan.settled.append(task.outcome("failed", Reason.NAME_TAKEN, detail=rival))
        else:
            plan.tasks.append(task)
