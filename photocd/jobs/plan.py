"""Gives every picture of every source an output of its own."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError
from ..core.text import counted, printable
from ..pictures.formats import format_of_file, is_picture_name, named_format
from ..storage.byte_sources import real_path
from ..storage.files import identity
from ..storage.names import folded
from .dates import Dating
from .making import Task
from .naming import Template, by_structure, home
from .outcome import Outcome
from .request import Request
from .sources import Opened, open_sources
from .task import failure


@dataclass
class Plan:
    """Every target lies below `folder`. `settled` are the outcomes that are known before any work."""

    folder: Path
    tasks: list[Task] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class Selection(NamedTuple):
    """Some pictures of sources that are open, counted through all. Each gets the name and time it has among all."""

    opened: list[Opened]
    indices: Collection[int]


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    return os.path.isdir(output) or os.fspath(output).endswith(("/", os.sep)) or not Path(output).suffix


def make_plan(
    sources: list[str | os.PathLike[str]] | Selection,
    output: str | os.PathLike[str],
    format: str | None,
    request: Request,
) -> Plan:
    maybe_file = not names_a_folder(output)
    named_as_picture = maybe_file and is_picture_name(output)
    chosen = named_format(format) if format else request.default_format
    chosen = format_of_file(output, format) if named_as_picture else chosen
    settings, dating = request.settings(chosen), Dating(request.date)
    described = request.describe(chosen, settings)
    template = None if request.name is None else Template(request.name, dating)
    if template and named_as_picture:
        raise OptionError(f"{output} names one file, so there is nothing for a name template to do; name a folder")

    opened, selected = sources if isinstance(sources, Selection) else (open_sources(sources), None)
    pictures = [(source, ref) for source in opened for ref in source.contents.pictures]
    single = len(opened) == 1 and opened[0].contents.kind == "image pac" and not template
    if named_as_picture and len(pictures) > 1:
        raise OptionError(f"{output} names one file, but there are {counted(len(pictures), 'picture')}; name a folder")
    if to_file := named_as_picture or (maybe_file and single):
        format_of_file(output, format)  # refuses a suffix that means nothing
    elif os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{output} is a file, where a folder is needed")

    plan = Plan(Path(output).absolute().parent if to_file else Path(output).absolute())
    for source in opened:
        if selected is None:  # whoever opened a selection's sources has had their remarks
            plan.remarks += source.remarks
        if selected is None or len(selected) == len(pictures):  # what else they lack only matters to "all"
            plan.settled += _source_troubles(source)
    names = _Names(chosen.suffix)
    inputs = {identity(source.path) for source in opened}
    undated = 0
    for index, ((source, ref), structure) in enumerate(zip(pictures, by_structure(opened), strict=True)):
        wanted = Path(output, *(template.names(source, ref) if template else structure))
        path, rival = (Path(output), None) if to_file else names.give(wanted, ref.name)
        taken = dating.time_of(ref, home(source, ref)) if dating.is_wanted else None
        if selected is not None and index not in selected:
            continue
        undated += dating.is_wanted and taken is None and not ref.error
        task = Task(ref, str(path), str(path.absolute()), chosen, settings, request, described, taken)
        if template and rival:  # an added number would depend on what else is in the run
            refusal: str | None = f"{ref.name} would get the same name as {rival}; add to the template"
        else:
            refusal = _refusal(task, inputs, to_file=to_file)
        if refusal:
            plan.settled.append(failure(task, printable(refusal)))
        else:
            plan.tasks.append(task)
    if undated:
        plan.remarks.append(f"no date is set for {counted(undated, 'picture')} with no scan time")
    return plan


def _source_troubles(source: Opened) -> Iterator[Outcome]:
    name, path = printable(source.path), real_path(source.path)
    yield from (Outcome(name, "damaged", message=problem, source_path=path) for problem in source.contents.problems)
    for file in source.contents.failures:
        yield Outcome(file.name, "failed", message=file.message, source_path=file.path)
    if source.failure:
        yield Outcome(name, "failed", message=source.failure, source_path=path)


class _Names:
    """Names that differ only in letter case would collide on many disks."""

    def __init__(self, suffix: str) -> None:
        self._suffix = suffix
        self._owners: dict[str, str] = {}
        self._counts: dict[str, int] = {}

    def give(self, wanted: Path, owner: str) -> tuple[Path, str | None]:
        """A free name, and who has the wanted one if that is taken."""
        key, free = folded(f"{wanted}{self._suffix}"), f"{wanted}{self._suffix}"
        rival = self._owners.get(key)
        while folded(free) in self._owners:
            self._counts[key] = self._counts.get(key, 1) + 1
            free = f"{wanted}-{self._counts[key]}{self._suffix}"
        self._owners[folded(free)] = owner
        return Path(free), rival


def _refusal(task: Task, inputs: set[object], *, to_file: bool) -> str | None:
    existing = identity(task.target)
    if existing is None:
        return None
    if existing in inputs or existing in map(identity, task.ref.byte_source.files()):
        return f"{task.output} is an input, and inputs are never changed"
    may_replace = task.request.overwrite or task.request.update
    return f"{task.output} exists; --overwrite replaces it" if to_file and not may_replace else None
