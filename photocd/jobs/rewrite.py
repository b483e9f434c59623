"""The job that rewrites Image Pacs without loss: to a file, to a folder laid out like the sources, or to an image."""

import contextlib
import functools
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import OptionError
from ..core.findings import DamageError
from ..core.levels import Level
from ..core.text import counted, printable
from ..disc.pictures import PictureRef, SourceKind
from ..reader.decoder import open_picture
from ..storage.files import Inputs
from ..writer.disc import disc_writer, names_an_image
from ..writer.disc_description import DiscLabelling
from ..writer.rewrite import Changes, rewrite_picture
from ..writer.targets import (
    already_holds,
    files_replaced,
    has_room_for_extension,
    is_occupied,
    require_room_for_extension,
    store,
)
from .disc_files import copy_disc_files
from .disc_output import complete_as_disc
from .engine.plan import Plan, plan_for
from .engine.task import Result, Task, classify_write_errors
from .inventory import Inventory, InventoryPicture, take_inventory
from .naming import SourceLayout, UniqueNames, names_a_folder
from .outcome import Reason
from .sources import ScannedSource, Sources


def plan_rewrite(sources: Sources, output: str | os.PathLike[str], changes: Changes, *, overwrite: bool) -> Plan:
    inventory = take_inventory(sources)
    scanned, refs = inventory.sources, [picture.ref for picture in inventory.pictures]
    plan = plan_for("rewrite", scanned)
    plan.inputs += [file for source in scanned for file in _files_read(source)]
    work = functools.partial(_rewrite_one, changes, overwrite)
    if names_an_image(output):
        disc = disc_writer(output, _labelling_of(scanned))
        plan.tasks = [Task(work, ref).writing_to(disc.target(number)) for number, ref in _numbered(refs)]
        plan.in_order = True
        complete_as_disc(plan, disc, output, scanned, overwrite=overwrite)
        return plan
    if _is_one_file(scanned, len(refs), output):
        plan.folder = Path(output).absolute().parent
        targets = dict.fromkeys(inventory.pictures, Path(output))
        if refs and _keeps_extension(refs[0], changes):
            require_room_for_extension(refs[0].name, Path(output))
    else:
        plan.folder, targets = Path(output).absolute(), _place_in_folder(inventory, Path(output), changes)
        plan.finish = functools.partial(
            copy_disc_files, inventory, Path(output), targets, Inputs(plan.inputs), overwrite
        )
    inputs = Inputs(plan.inputs)
    for picture, target in targets.items():
        task = Task(work, picture.ref).writing_to(target)
        if any(file in inputs for file in files_replaced(target)):
            plan.settled.append(task.outcome("failed", Reason.OUTPUT_IS_INPUT))
        else:
            plan.tasks.append(task)
    return plan


def _files_read(source: ScannedSource) -> Iterator[str]:
    contents = source.contents
    yield from (file for ref in contents.pictures for file in ref.files())
    yield from (file for _, each in (*contents.companions, *contents.overviews) for file in each.files())


def _is_one_file(scanned: list[ScannedSource], count: int, output: str | os.PathLike[str]) -> bool:
    name = printable(os.fspath(output))
    is_named_as_picture = not os.path.isdir(output) and os.fspath(output).upper().endswith(".PCD")
    if is_named_as_picture and count > 1:
        raise OptionError(f"{name} names one file, but there are {counted(count, 'picture')}; name a folder")
    is_single = len(scanned) == 1 and scanned[0].contents.kind is SourceKind.IMAGE_PAC
    if is_named_as_picture or (is_single and not names_a_folder(output)):
        return True
    if os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{name} is a file, where a folder is needed")
    return False


def _keeps_extension(ref: PictureRef, changes: Changes) -> bool:
    return ref.extension is not None and changes.top is Level.X64_BASE


def _place_in_folder(inventory: Inventory, output: Path, changes: Changes) -> dict[InventoryPicture, Path]:
    """The target of each picture: the place below the output that it has in its source."""
    layout = SourceLayout(inventory)
    paths = {picture: output.joinpath(*layout.path_of(picture)) for picture in inventory.pictures}
    # A reader finds an extension only beside a folder IMAGES, so a folder with such a picture gets one.
    lacking_images = {
        path.parent
        for picture, path in paths.items()
        if _keeps_extension(picture.ref, changes) and not has_room_for_extension(path)
    }
    names, targets = UniqueNames(".PCD"), {}
    for picture, path in paths.items():
        wanted = path.parent / "PHOTO_CD/IMAGES" / path.name if path.parent in lacking_images else path
        targets[picture] = names.take(wanted, picture.ref.name)
        if (name := picture.ref.parts[-1]).upper().endswith(".PCD"):
            targets[picture] = targets[picture].with_suffix(name[-4:])  # in the source's own letter case
    return targets


def _numbered(refs: list[PictureRef]) -> list[tuple[int, PictureRef]]:
    """The pictures of an image, by number. A picture keeps its own if that is free, and otherwise goes last."""
    kept: dict[int, PictureRef] = {}
    others = []
    for ref in refs:
        if ref.number and ref.number not in kept:
            kept[ref.number] = ref
        else:
            others.append(ref)
    return [*sorted(kept.items()), *zip(itertools.count(max(kept, default=0) + 1), others)]


def _labelling_of(scanned: list[ScannedSource]) -> DiscLabelling:
    """An image of one disc keeps its label. Its serial number comes along in INFO.PCD."""
    with contextlib.suppress(OptionError):
        if len(scanned) == 1:
            return DiscLabelling.checked(scanned[0].contents.label, None)
    return DiscLabelling()


def _rewrite_one(changes: Changes, overwrite: bool, task: Task, threads: int) -> Result:
    with open_picture(task.ref) as pac:
        try:
            image_pac, extension, report, _ = rewrite_picture(pac, changes, threads)
        except DamageError as error:
            if not error.findings:
                raise
            return Result(task.outcome("failed", Reason.NEEDS_REPAIR, findings=error.findings))
    done = {"output": task.output, "level": report.level}
    with classify_write_errors():
        if already_holds(task.target, image_pac, extension):
            return Result(task.outcome("skipped", Reason.UP_TO_DATE, **done))
        if is_occupied(task.target) and not overwrite:
            return Result(task.outcome("failed", Reason.OUTPUT_EXISTS))
        store(task.target, image_pac, extension)
    remarks = tuple(f"{task.name}: {note}" for note in report.notes)
    return Result(task.outcome("converted", Reason.DONE, written=True, remarks=remarks, **done))
