"""The job that turns Image Pacs into ordinary pictures: gives each an output of its own."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from ..core.errors import OptionError
from ..core.levels import Level
from ..core.options import Options
from ..core.text import counted
from ..disc.pictures import SourceKind
from ..pictures.formats import JPEG, TIFF, format_of_file, is_picture_name, named_format
from .caption import NO_CAPTION, Caption
from .convert_one import ConvertOne
from .dates import Dating
from .engine import Plan, plan_for
from .naming import Names, by_structure, home, names_a_folder
from .outcome import Reason
from .request import Request
from .rolls import NamedDisc, named_discs
from .sources import Opened, Sources, open_sources
from .task import Task

if TYPE_CHECKING:
    from .edits import Edits


class Order(NamedTuple):
    """The arguments of `convert` that say what is to be made. The flags of the command have the same names."""

    options: Options
    format: str | None = None
    level: Level | None = None
    depth: int | None = None
    quality: int | None = None
    hdr: bool = False
    name: str | None = None
    date: object = None
    edits: str | os.PathLike[str] | Edits | None = None
    restore: bool = False
    captions: str | os.PathLike[str] | None = None
    size: int | None = None
    dpi: float | None = None
    compression: str | None = None
    overwrite: bool = False
    update: bool = False
    record: str | os.PathLike[str] | None = None

    def request(self, output: str | os.PathLike[str] | None = None) -> Request:
        """What is asked of every picture. It is checked here, so that a bad option is only one error."""
        format = named_format(self.format) if self.format else JPEG if self.hdr else TIFF
        if output is not None and _names_a_picture(output):
            format = format_of_file(output, self.format)
        request = Request(self.options, format, level=self.level, depth=self.depth, quality=self.quality, hdr=self.hdr)
        request = request._replace(size=self.size, dpi=self.dpi, compression=self.compression)
        request.settings()
        return request._replace(compression=None) if self.compression == "none" else request

    def plan(self, sources: Sources, output: str | os.PathLike[str]) -> Plan:
        self.request(output), Dating(self.date)  # before the sources are searched, which may take long
        opened, template = open_sources(sources), None
        if self.name is not None:
            from .template import Template

            template = Template(self.name, Dating(self.date))
        pictures = [(source, ref) for source in opened for ref in source.contents.pictures]
        to_file = self._is_one_file(opened, output)
        plan = plan_for("convert", opened)
        plan.folder = Path(output).absolute().parent if to_file else Path(output).absolute()
        names, recorded = Names(self.request(output).format.suffix), self._recorded()
        each = zip(pictures, by_structure(opened), self.works(opened, plan, output), strict=True)
        for (source, ref), structure, work in each:
            wanted = Path(output, *(template.names(source, ref) if template else structure))
            path, rival = (Path(output), None) if to_file else names.give(wanted, ref.name)
            task = Task(work._replace(recorded=recorded.get(os.path.abspath(path))).convert, ref).writing_to(path)
            if template and rival:  # an added number would depend on what else is in the run
                plan.settled.append(task.outcome("failed", Reason.NAME_TAKEN, detail=rival))
            elif to_file and task.target.exists() and not (self.overwrite or self.update):
                plan.settled.append(task.outcome("failed", Reason.OUTPUT_EXISTS))
            else:
                plan.tasks.append(task)
        return plan

    def plan_to_stream(self, sources: Sources, stream: IO[bytes]) -> Plan:
        """The plan that writes the one picture of the sources to a binary file."""
        self.request(), Dating(self.date)
        opened = open_sources(sources)
        plan, refs = plan_for("convert", opened), [ref for source in opened for ref in source.contents.pictures]
        if len(refs) > 1 or self.name:
            raise OptionError(f"a pipe takes one picture and no name, but there are {counted(len(refs), 'picture')}")
        for ref, work in zip(refs, self.works(opened, plan), strict=True):
            plan.tasks.append(Task(work._replace(stream=stream).convert, ref))
        return plan

    def works(self, opened: list[Opened], plan: Plan, output: str | os.PathLike[str] | None = None) -> list[ConvertOne]:
        """The work for each picture. The plan gets the remarks on them, and the files that say what is to be done."""
        edits, request, dating, discs = self.edits, self.request(output), Dating(self.date), named_discs(opened)
        if isinstance(edits, str | os.PathLike):
            from .edits import read_edits

            edits = read_edits(edits)
        common = ConvertOne(request, edits, overwrite=self.overwrite, update=self.update, hashed=bool(self.record))
        captions, works, undated = self._captions(discs, plan), [], 0
        for disc in discs:
            estimate = _estimate(disc, plan) if self.restore else None
            for _, ref in disc.pictures:
                taken = dating.time_of(ref, home(disc.source, ref)) if dating.is_wanted else None
                undated += dating.is_wanted and taken is None and not ref.error
                own = request._replace(taken=taken, caption=next(captions), disc=ref.byte_source.path and disc.name)
                works.append(common._replace(request=own, estimate=estimate))
        plan.remarks += request.warnings
        if undated:
            plan.remarks.append(f"no date is set for {counted(undated, 'picture')} with no scan time")
        return works

    def _captions(self, discs: list[NamedDisc], plan: Plan) -> Iterator[Caption]:
        if self.captions is None:
            return itertools.repeat(NO_CAPTION)
        from .captions import captions_for

        captions, remarks = captions_for(self.captions, discs)
        plan.remarks += remarks
        plan.inputs.append(os.fspath(self.captions))
        return iter(captions)

    def _is_one_file(self, opened: list[Opened], output: str | os.PathLike[str]) -> bool:
        count = sum(len(source.contents.pictures) for source in opened)
        if _names_a_picture(output) and self.name is not None:
            raise OptionError(f"{output} names one file, so there is nothing for a name template to do; name a folder")
        if _names_a_picture(output) and count > 1:
            raise OptionError(f"{output} names one file, but there are {counted(count, 'picture')}; name a folder")
        is_single = len(opened) == 1 and opened[0].contents.kind is SourceKind.IMAGE_PAC and self.name is None
        if to_file := _names_a_picture(output) or (is_single and not names_a_folder(output)):
            format_of_file(output, self.format)  # refuses a suffix that means nothing
        elif os.path.exists(output) and not os.path.isdir(output):
            raise OptionError(f"{output} is a file, where a folder is needed")
        return to_file

    def _recorded(self) -> dict[str, Any]:
        if self.record is None or self.overwrite:
            return {}
        from .provenance.record import recorded_outputs

        return recorded_outputs(self.record)


def _estimate(disc: NamedDisc, plan: Plan) -> Options:
    from .restoring import as_flags, estimate_roll

    estimate, count = estimate_roll(ref for _, ref in disc.pictures)
    plan.remarks.append(f"{disc.name}: judging by {counted(count, 'picture')}, restored with {as_flags(estimate)}")
    return estimate


def _names_a_picture(output: str | os.PathLike[str]) -> bool:
    return not names_a_folder(output) and is_picture_name(output)
