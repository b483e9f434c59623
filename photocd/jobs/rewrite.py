"""The job that rewrites Image Pacs without loss: to a file, to a folder laid out like the sources, or to an image."""

import contextlib
import functools
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError, PhotoCDError
from ..core.findings import DamageError
from ..core.levels import Level
from ..core.text import counted, explain_about, printable
from ..disc.catalogue import find_image_pac
from ..disc.pictures import Parts, PictureRef, SourceKind
from ..imagepac.disc_files import LARGEST_OVERVIEW, disc_info_with_changes, overview_with_turns
from ..imagepac.layout import Attributes
from ..reader.decoder import open_picture
from ..storage.byte_sources import ByteSource, read_all
from ..storage.files import Inputs, write_file
from ..storage.names import folded, safe_name
from ..writer.disc import disc_writer, names_an_image
from ..writer.disc_description import DiscIdentity
from ..writer.rewrite import Changes, rewrite_picture
from ..writer.targets import (
    already_holds,
    files_replaced,
    has_room_for_extension,
    is_occupied,
    require_room_for_extension,
    store,
)
from .disc_output import LARGEST_COMPANION, complete_as_disc
from .engine import Plan, plan_for
from .naming import Names, by_structure, names_a_folder
from .outcome import Outcome, Reason
from .sources import Opened, Sources, open_sources
from .task import Result, Task, writing


class _Placed(NamedTuple):
    """A picture and its output. `root` is the folder of outputs that stands for the picture's source."""

    source: Opened
    ref: PictureRef
    target: Path
    root: Path


def plan_rewrite(sources: Sources, output: str | os.PathLike[str], changes: Changes, *, overwrite: bool) -> Plan:
    opened = open_sources(sources)
    refs = [ref for source in opened for ref in source.contents.pictures]
    plan = plan_for("rewrite", opened)
    plan.inputs += [file for source in opened for file in _files_read(source)]
    work = functools.partial(_rewrite_one, changes, overwrite)
    if names_an_image(output):
        disc = disc_writer(output, _identity_of(opened))
        plan.tasks = [Task(work, ref).writing_to(disc.target(number)) for number, ref in _numbered(refs)]
        plan.in_order = True
        complete_as_disc(plan, disc, output, opened, overwrite=overwrite)
        return plan
    if _is_one_file(opened, len(refs), output):
        plan.folder = Path(output).absolute().parent
        targets = [(ref, Path(output)) for ref in refs]
        if refs and _keeps_extension(refs[0], changes):
            require_room_for_extension(refs[0].name, Path(output))
    else:
        placed = _place(opened, Path(output), changes)
        plan.folder, targets = Path(output).absolute(), [(each.ref, each.target) for each in placed]
        plan.finish = functools.partial(_copy_disc_files, placed, Inputs(plan.inputs), overwrite)
    inputs = Inputs(plan.inputs)
    for ref, target in targets:
        task = Task(work, ref).writing_to(target)
        if any(file in inputs for file in files_replaced(target)):
            plan.settled.append(task.outcome("failed", Reason.OUTPUT_IS_INPUT))
        else:
            plan.tasks.append(task)
    return plan


def _files_read(source: Opened) -> Iterator[str]:
    contents = source.contents
    yield from (file for ref in contents.pictures for file in ref.files())
    yield from (file for _, each in (*contents.companions, *contents.overviews) for file in each.files())


def _is_one_file(opened: list[Opened], count: int, output: str | os.PathLike[str]) -> bool:
    name = printable(os.fspath(output))
    is_named_as_picture = not os.path.isdir(output) and os.fspath(output).upper().endswith(".PCD")
    if is_named_as_picture and count > 1:
        raise OptionError(f"{name} names one file, but there are {counted(count, 'picture')}; name a folder")
    is_single = len(opened) == 1 and opened[0].contents.kind is SourceKind.IMAGE_PAC
    if is_named_as_picture or (is_single and not names_a_folder(output)):
        return True
    if os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{name} is a file, where a folder is needed")
    return False


def _keeps_extension(ref: PictureRef, changes: Changes) -> bool:
    return ref.extension is not None and changes.top is Level.X64_BASE


def _place(opened: list[Opened], output: Path, changes: Changes) -> list[_Placed]:
    """Gives each picture the place below the output that it has in its source."""
    pictures = [(source, ref) for source in opened for ref in source.contents.pictures]
    paths = [output.joinpath(*parts) for parts in by_structure(opened)]
    # A reader finds an extension only beside a folder IMAGES, so a folder with such a picture gets one.
    homeless = {
        path.parent
        for (_, ref), path in zip(pictures, paths, strict=True)
        if _keeps_extension(ref, changes) and not has_room_for_extension(path)
    }
    names, placed = Names(".PCD"), []
    for (source, ref), path in zip(pictures, paths, strict=True):
        wanted = path.parent / "PHOTO_CD/IMAGES" / path.name if path.parent in homeless else path
        target, _ = names.give(wanted, ref.name)
        if ref.parts[-1].upper().endswith(".PCD"):
            target = target.with_suffix(ref.parts[-1][-4:])  # in the source's own letter case
        depth = 1 if source.contents.picked_from else len(ref.parts)
        placed.append(_Placed(source, ref, target, path.parents[depth - 1]))
    return placed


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


def _identity_of(opened: list[Opened]) -> DiscIdentity:
    """An image of one disc keeps its label. Its serial number comes along in INFO.PCD."""
    with contextlib.suppress(OptionError):
        if len(opened) == 1:
            return DiscIdentity.checked(opened[0].contents.label, None)
    return DiscIdentity()


def _rewrite_one(changes: Changes, overwrite: bool, task: Task, threads: int) -> Result:
    with open_picture(task.ref) as pac:
        try:
            image_pac, extension, report = rewrite_picture(pac, changes, threads)
        except DamageError as error:
            if not error.findings:
                raise
            return Result(task.outcome("failed", Reason.NEEDS_REPAIR, findings=error.findings))
    done = {"output": Path(task.named or ""), "level": report.level}
    if already_holds(task.target, image_pac, extension):
        return Result(task.outcome("skipped", Reason.UP_TO_DATE, **done))
    if is_occupied(task.target) and not overwrite:
        return Result(task.outcome("failed", Reason.OUTPUT_EXISTS))
    with writing():
        store(task.target, image_pac, extension)
    remarks = tuple(f"{task.name}: {note}" for note in report.notes)
    return Result(task.outcome("converted", Reason.DONE, written=True, remarks=remarks, **done))


def _copy_disc_files(placed: list[_Placed], inputs: Inputs, overwrite: bool) -> list[Outcome]:
    """Copies each disc's overview, description and rights files. Returns a failure for each that is not in place."""
    failures = []
    for _, group in itertools.groupby(placed, lambda each: id(each.source)):
        pictures = list(group)
        if not any(each.target.exists() for each in pictures):
            continue
        contents, root = pictures[0].source.contents, pictures[0].root
        for parts, file in (*contents.overviews, *contents.companions):
            target = root.joinpath(*map(safe_name, parts))
            try:
                data = _restated(parts, file, pictures)
            except (PhotoCDError, OSError) as error:
                detail = explain_about(error, file.name)
                failures.append(Outcome(file.name, "failed", reason=Reason.UNREADABLE, detail=detail, target=target))
                continue
            if reason := _put_disc_file(target, data, inputs, overwrite):
                failures.append(Outcome(file.name, "failed", reason=reason, target=target))
    return failures


def _restated(parts: Parts, file: ByteSource, pictures: list[_Placed]) -> bytes:
    """A disc's own file, with what it says of the pictures made true of their outputs."""
    name = folded(parts[-1])
    if file.size > (limit := LARGEST_OVERVIEW if name == "OVERVIEW.PCD" else LARGEST_COMPANION):
        raise PhotoCDError(f"{file.name} has {file.size:,} bytes, and is not copied; the limit is {limit:,}")
    data = read_all(file)
    if name not in ("OVERVIEW.PCD", "INFO.PCD"):
        return data
    changes = dict(_changed_attributes([each for each in pictures if each.ref.parts[:-2] == parts[:-1]]))
    if name == "INFO.PCD":
        return disc_info_with_changes(data, changes)
    return overview_with_turns(data, {number: new.quarter_turns for number, (_, new) in changes.items()})


def _changed_attributes(pictures: list[_Placed]) -> Iterator[tuple[int, tuple[Attributes, Attributes]]]:
    """The number of each picture that has an output, with the attributes of the source and of the output."""
    for each in pictures:
        if each.ref.number and each.ref.thumbnail_turns is None:
            with (
                contextlib.suppress(PhotoCDError, OSError),
                open_picture(each.ref) as old,
                open_picture(find_image_pac(each.target)) as new,
            ):
                pair = old.header.attributes, new.header.attributes
                yield each.ref.number, pair


def _put_disc_file(target: Path, data: bytes, inputs: Inputs, overwrite: bool) -> Reason | None:
    """Writes a file unless it is there already. Returns why it could not be, if that is so."""
    if target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data:
        return None
    if target in inputs:
        return Reason.OUTPUT_IS_INPUT
    if os.path.lexists(target) and not overwrite:
        return Reason.OUTPUT_EXISTS
    with writing():
        write_file(target, data)
    return None
