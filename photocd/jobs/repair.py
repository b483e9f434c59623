"""Gathers the copies of each picture from all sources, and writes the best of them as a PHOTO_CD folder."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..core.errors import OptionError, PhotoCDError
from ..core.findings import Finding, summary
from ..core.text import abridged, explain, explain_about, printable
from ..disc.folders import find_extension
from ..disc.pictures import PictureRef
from ..merging.copies import load_copy
from ..merging.extension import in_memory, merge_extension
from ..merging.image_pac import merge_image_pac
from ..merging.matching import Summary, group_copies, summarise
from ..reader.decoder import open_picture
from ..storage.byte_sources import as_byte_source, read_all
from ..storage.files import identity, sweep
from ..storage.names import folded
from ..writer.disc import DiscWriter
from ..writer.targets import store
from .outcome import Outcome
from .sources import open_sources


class _Listed(NamedTuple):
    """A copy, and which of the sources lists it."""

    source: int
    ref: PictureRef

    @property
    def folder(self) -> object:
        return self.source, self.ref.parts[:-1]


def repair(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    on_outcome: Callable[[Outcome], object] | None = None,
) -> list[Outcome]:
    """Do what `photocd repair` does: write `output`/PHOTO_CD, and return an Outcome for each picture.

    Its status is "converted" if the picture is whole, and "damaged" if `findings` names what is still lost.
    Only a bad option raises.
    """
    job = Repair([sources] if isinstance(sources, str | os.PathLike) else list(sources), output, overwrite)
    outcomes = []
    for outcome in job.run():
        outcomes.append(outcome)
        if on_outcome:
            on_outcome(outcome)
    return outcomes


class Repair:
    """Reads every copy once to match them, and again as its picture is merged, so that memory stays flat."""

    def __init__(self, sources: Sequence[str | os.PathLike[str]], output: str | os.PathLike[str], overwrite: bool):
        if os.path.exists(output) and not os.path.isdir(output):
            raise OptionError(f"{printable(os.fspath(output))} is a file, where a folder is needed")
        self._disc, self._overwrite = DiscWriter(output), overwrite
        self._opened = open_sources(sources)
        self.remarks = [remark for source in self._opened for remark in source.remarks]
        listed = [_Listed(n, ref) for n, source in enumerate(self._opened) for ref in source.contents.pictures]
        origins = {file for _, ref in listed for byte_source in ref.byte_sources for file in byte_source.files()}
        self._inputs = set(map(identity, origins | {source.path for source in self._opened})) - {None}

        readable: list[tuple[_Listed, Summary]] = []
        unreadable: list[tuple[_Listed, str]] = []
        for copy in listed:
            try:
                readable.append((copy, summarise(load_copy(copy.ref))))
            except (PhotoCDError, OSError) as error:
                unreadable.append((copy, explain_about(error, copy.ref.name)))
        groups = group_copies([mark for _, mark in readable], lambda index: load_copy(readable[index][0].ref))
        self._pictures = [[readable[index][0] for index in group] for group in groups]
        self._settled = [*self._source_troubles(), *self._unreadable(unreadable)]
        self.total = len(self._settled) + len(self._pictures)

    def _source_troubles(self) -> Iterator[Outcome]:
        """A problem with one rip is only a remark if a source without any has all of its pictures."""
        held = [
            {index for index, copies in enumerate(self._pictures) if any(copy.source == number for copy in copies)}
            for number in range(len(self._opened))
        ]
        clean = [pictures for source, pictures in zip(self._opened, held, strict=True) if not source.contents.problems]
        for source, pictures in zip(self._opened, held, strict=True):
            name, problems = printable(source.path), source.contents.problems
            if pictures and any(pictures <= theirs for theirs in clean):
                self.remarks += problems
            else:
                yield from (Outcome(name, "damaged", message=problem) for problem in problems)
            yield from (Outcome(name, "failed", message=message) for name, _, message in source.contents.failures)
            if source.failure:
                yield Outcome(name, "failed", message=source.failure)

    def _unreadable(self, copies: list[tuple[_Listed, str]]) -> Iterator[Outcome]:
        """Such a copy has only its name to go by. It is taken as replaced if another rip of the same disc has that."""
        peers = {(a.source, b.source) for picture in self._pictures for a in picture for b in picture}
        named = {(copy.source, folded(copy.ref.parts[-1])) for picture in self._pictures for copy in picture}
        for copy, reason in copies:
            others = (other for ours, other in peers if ours == copy.source != other)
            if any((other, folded(copy.ref.parts[-1])) in named for other in others):
                self.remarks.append(f"{reason}; another source has a picture of that name")
            else:
                yield Outcome(copy.ref.name, "failed", message=reason)

    def _numbers(self) -> list[list[int]]:
        """A picture keeps its number if that is free, and each of them if one folder has it twice."""
        taken: set[int] = set()
        numbers = []
        for copies in self._pictures:
            named = [copy for copy in copies if copy.ref.number and copy.ref.number not in taken]
            numbers.append(
                sorted({copy.ref.number for copy in named if copy.ref.number and copy.folder == named[0].folder})
            )
            taken.update(numbers[-1])
        # A gap in a disc's numbers may be a picture that is missing, so others go after them all.
        free = itertools.count(max(taken, default=0) + 1)
        return [kept or [next(free)] for kept in numbers]

    def run(self) -> Iterator[Outcome]:
        yield from self._settled
        written = False
        for numbers, copies in sorted(zip(self._numbers(), self._pictures, strict=True), key=lambda pair: pair[0]):
            name = copies[0].ref.name
            try:
                for outcome in self._mend([copy.ref for copy in copies], numbers):
                    written |= outcome.status != "failed"
                    yield outcome
            except (PhotoCDError, OSError) as error:
                yield Outcome(name, "failed", message=explain_about(error, name))
        overview = self._disc.overview
        if written and not (os.path.lexists(overview) and (not self._overwrite or self._holds_inputs())):
            try:
                self._disc.write_overview()
            except OSError as error:
                yield Outcome(printable(str(overview)), "failed", message=printable(explain(error)))

    def _holds_inputs(self) -> bool:
        return any(identity(path) in self._inputs for path in (self._disc.overview, *self._disc.images.iterdir()))

    def _mend(self, ref: list[PictureRef], numbers: list[int]) -> Iterator[Outcome]:
        copies = [load_copy(each) for each in ref]
        data, disputes = merge_image_pac(copies)
        extensions = [each.extension for each in ref if each.extension is not None]
        files, extension_disputes = merge_extension(extensions)
        with open_picture(PictureRef((), as_byte_source(data), in_memory(files) if extensions else None)) as pac:
            findings, level = (*pac.verify(1), *disputes, *extension_disputes), pac.levels[-1]
        names = [each.byte_source.name for each in ref]
        for target in map(self._disc.target, numbers):
            outcome = Outcome(
                names[0],
                "damaged" if findings else "converted",
                target,
                level,
                findings=findings,
                source_path=ref[0].byte_source.path,
            )
            if _already_holds(target, data, files):
                outcome = replace(outcome, status="damaged" if findings else "skipped")
            elif refusal := self._refusal(target):
                yield Outcome(names[0], "failed", message=f"{names[0]}: {refusal}")
                continue
            else:
                sweep([target])
                store(target, data, files)
                outcome = replace(outcome, written=True)
            yield replace(outcome, message=_account(target, names, findings, any(copy.findings for copy in copies)))

    def _refusal(self, target: Path) -> str | None:
        replaced: list[str | Path] = [
            target,
            *(file for byte_source in (find_extension(target) or {}).values() for file in byte_source.files()),
        ]
        if any(identity(path) in self._inputs for path in replaced):
            return f"{printable(str(target))} is an input, and inputs are never changed; choose another folder"
        if (os.path.lexists(target) or len(replaced) > 1) and not self._overwrite:
            return f"{printable(str(target))} exists with other content; choose another folder, or --overwrite it"
        return None


def _already_holds(target: Path, data: bytes, files: dict[str, bytes]) -> bool:
    if not (target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data):
        return False
    present = find_extension(target) or {}
    wanted = {folded(name): content for name, content in files.items()}
    return present.keys() == wanted.keys() and all(
        byte_source.size == len(wanted[name]) and read_all(byte_source) == wanted[name]
        for name, byte_source in present.items()
    )


def _account(target: Path, names: list[str], findings: Sequence[Finding], was_damaged: bool) -> str | None:
    made = f"{printable(str(target))}, from {abridged(names, 3, ' and ')},"
    if findings:
        return f"{made} is still damaged: {summary(findings)}"
    return f"{made} is whole again" if was_damaged else None
