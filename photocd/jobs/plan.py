"""Gives every picture of every source an output of its own."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..core.errors import OptionError
from ..core.text import counted, printable
from ..disc.found import Found
from ..pictures.formats import format_of_file, is_picture_name, named_format
from ..storage.files import identity, sweep
from ..storage.names import folded, safe_name, stem
from .request import Request
from .sources import Opened, open_sources
from .task import Outcome, Task


@dataclass
class Plan:
    """`settled` are the outcomes that are known before any work."""

    tasks: list[Task] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    return os.path.isdir(output) or os.fspath(output).endswith(("/", os.sep)) or not Path(output).suffix


def make_plan(
    sources: Sequence[str | os.PathLike[str]], output: str | os.PathLike[str], format: str | None, request: Request
) -> Plan:
    maybe_file = not names_a_folder(output)
    named_as_picture = maybe_file and is_picture_name(output)
    chosen = named_format(format) if format else request.default_format
    chosen = format_of_file(output, format) if named_as_picture else chosen
    recipe = request.recipe(chosen)

    opened = list(open_sources(sources))
    plan = Plan()
    for source in opened:
        name = printable(source.path)
        plan.remarks += source.remarks
        plan.settled += [Outcome(name, "damaged", message=problem) for problem in source.contents.problems]
        plan.settled += [Outcome(name, "failed", message=source.failure)] if source.failure else []
    pictures = list(_named(opened))
    single = len(opened) == 1 and opened[0].contents.kind == "image pac"
    if named_as_picture and len(pictures) > 1:
        raise OptionError(f"{output} names one file, but there are {counted(len(pictures), 'picture')}; name a folder")
    if to_file := named_as_picture or (maybe_file and single):
        format_of_file(output, format)  # refuses a suffix that means nothing
    elif os.path.exists(output) and not os.path.isdir(output):
        raise OptionError(f"{output} is a file, where a folder is needed")

    taken: set[str] = set()
    inputs = {identity(source.path) for source in opened}
    for found, parts in pictures:
        path = Path(output) if to_file else _unused(Path(output, *parts), chosen.suffix, taken)
        task = Task(found, path, path.absolute(), chosen, recipe, request)
        if refusal := _refusal(task, inputs, to_file=to_file):
            plan.settled.append(Outcome(task.place.name, "failed", message=refusal))
        else:
            plan.tasks.append(task)
    sweep([task.target for task in plan.tasks])
    return plan


def _named(opened: Sequence[Opened]) -> Iterator[tuple[Found, list[str]]]:
    """Each picture with its path below the output, without a suffix. Several sources keep what tells them apart."""
    paths = [Path(os.path.abspath(source.path)).parts for source in opened]
    folders_by_depth = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = sum(1 for _ in itertools.takewhile(lambda names: len(set(names)) == 1, folders_by_depth))
    for source, parts in zip(opened, paths, strict=True):
        prefix = list(parts[shared:]) if len(opened) > 1 else []
        if prefix and source.contents.kind != "folder":
            prefix[-1:] = [] if source.contents.kind == "image pac" else [stem(prefix[-1])]
        for found in source.contents.pictures:
            *folders, name = found.parts
            kept = stem(name) if folded(name).endswith((".PCD", ".PCT", ".PICT", ".BIN")) else name
            yield found, [safe_name(part) for part in (*prefix, *folders, kept)]


def _unused(path: Path, suffix: str, taken: set[str]) -> Path:
    """Names that differ only in letter case would collide on many disks."""
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    free = next(name for ending in endings if folded(name := f"{path}{ending}{suffix}") not in taken)
    taken.add(folded(free))
    return Path(free)


def _refusal(task: Task, inputs: set[object], *, to_file: bool) -> str | None:
    existing = identity(task.target)
    if existing is None:
        return None
    if existing in inputs or any(
        identity(run.origin) == existing for run in task.place.runs if isinstance(run.origin, str)
    ):
        return f"{task.output} is an input, and inputs are never changed"
    return f"{task.output} exists; --overwrite replaces it" if to_file and not task.request.overwrite else None
