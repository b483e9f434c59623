"""What the jobs share that write their pictures as a numbered disc: a PHOTO_CD folder, or an image of one."""

import contextlib
import functools
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ..core.errors import PhotoCDError
from ..core.text import printable
from ..storage.byte_sources import ByteSource, read_all
from ..storage.files import Inputs, write_file
from ..storage.names import folded, safe_name
from ..writer.disc import DiscWriter, names_an_image
from ..writer.targets import existing_or_new
from .engine.plan import Plan
from .engine.task import Result, classify_write_errors
from .outcome import Outcome, Reason
from .sources import ScannedSource

LARGEST_COMPANION = 1 << 20


def complete_as_disc(
    plan: Plan, disc: DiscWriter, output: str | os.PathLike[str], sources: list[ScannedSource], *, overwrite: bool
) -> None:
    """Has a plan, whose tasks store pictures in the disc's folder, end with the disc's other files or its image."""
    companions = _gather_companions(sources, plan.remarks)
    plan.folder = Path(os.path.abspath(disc.root))
    plan.finish = functools.partial(_finish_folder, disc, companions, Inputs(plan.inputs), overwrite)
    if names_an_image(output):
        _end_in_image(plan, disc, Path(output), overwrite)


def finish_image(disc: DiscWriter, image: Path | None) -> list[Outcome]:
    """Completes a disc. An image is an output of its own, and so are its files for the record."""
    with classify_write_errors():
        notes = disc.complete()
    if image is None or not disc.count:
        return []
    name = printable(str(image))
    remarks = tuple(f"{name}: {note}" for note in notes)
    return [
        Outcome(name, "sound", file, target=file, written=True, remarks=remarks if file == image else ())
        for file in disc.outputs(0)
    ]


def _end_in_image(plan: Plan, disc: DiscWriter, image: Path, overwrite: bool) -> None:
    """Changes the plan for a folder into one whose folder is only a stage on the way to an image."""
    finish_folder, plan.shared_targets = plan.finish, disc.outputs(0)
    plan.folder, plan.resources = image.absolute().parent, disc
    for target in plan.shared_targets:
        if os.path.lexists(target) and not overwrite:
            plan.tasks = []
            plan.settled.append(Outcome(printable(str(image)), "failed", reason=Reason.OUTPUT_EXISTS, target=target))

    def commit(result: Result) -> Result:
        disc.count += result.outcome.written
        name = disc.public_name(result.outcome.target)
        return Result(replace(result.outcome, output=None, output_sha256=None, target=name))

    plan.commit, plan.finish = commit, lambda: finish_folder() + finish_image(disc, image)


def _gather_companions(sources: list[ScannedSource], remarks: list[str]) -> dict[str, bytes]:
    """INFO.PCD, INFO.IPE and the rights files, by their paths below PHOTO_CD."""
    versions: dict[str, list[bytes]] = {}
    for parts, file in (each for source in sources for each in source.contents.companions):
        name = folded(safe_name(parts[-1]))
        if data := _read_companion(file):
            path = {"INFO.PCD": name, "INFO.IPE": f"IPE/{name}"}.get(name, f"RIGHTS/{name}")
            versions.setdefault(path, []).append(data)
    for path in (path for path, copies in versions.items() if len(set(copies)) > 1):
        remarks.append(printable(f"the sources differ in {path}; the version that most of them have is kept"))
    return {path: max(copies, key=Counter(copies).__getitem__) for path, copies in versions.items()}


def _read_companion(file: ByteSource) -> bytes | None:
    """None for a file that cannot be read, is too large to be genuine, or holds only a ripper's filler."""
    with contextlib.suppress(PhotoCDError, OSError):
        if file.size <= LARGEST_COMPANION and (data := read_all(file)).strip(b"\0\x55"):
            return data
    return None


def _finish_folder(disc: DiscWriter, companions: dict[str, bytes], inputs: Inputs, overwrite: bool) -> list[Outcome]:
    among_inputs = any(path in inputs for path in (disc.overview, *disc.images.glob("*")))
    if not os.path.lexists(disc.overview) or (overwrite and not among_inputs):
        with classify_write_errors():
            disc.write_overview()
    for path, data in companions.items() if disc.images.is_dir() else ():
        target = existing_or_new(disc.root, *path.split("/"))
        if not os.path.lexists(target) or (overwrite and not among_inputs and target not in inputs):
            with classify_write_errors():
                write_file(target, data)
    return []
