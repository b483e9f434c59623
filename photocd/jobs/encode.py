"""The job that turns ordinary pictures into one Image Pac, a PHOTO_CD folder or a disc image."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.errors import OptionError
from ..core.levels import Level
from ..core.text import counted, printable
from ..storage.files import Inputs
from ..writer.disc import DiscWriter, disc_writer, names_an_image
from ..writer.pac import Encoded, Report, encode_picture
from ..writer.targets import extension_target
from .engine import Plan
from .naming import names_a_folder
from .outcome import Outcome, Reason
from .task import Result, Task, writing


def plan_encode(
    pictures: Sequence[str],
    output: str,
    options: dict[str, Any],
    on_report: Callable[[str, Report], None],
    *,
    overwrite: bool,
    other_inputs: Sequence[str] = (),
) -> Plan:
    """The workers encode, and the pictures are stored in order, so that one that fails takes no number.

    `options` are those of `photocd.write`.
    """
    plan = Plan("encode", inputs=[*pictures, *other_inputs], in_order=True)
    plan.tasks = [Task(functools.partial(_encode_one, options), picture) for picture in pictures]
    is_image = names_an_image(output)
    if len(pictures) == 1 and not is_image and not names_a_folder(output):
        if options["level"] is Level.X64_BASE:
            extension_target(Path(output))
        plan.shared_targets = [Path(output)]
        put: Callable[[Encoded], Report] = lambda encoded: encoded.store(Path(output))  # noqa: E731
    elif not is_image and not os.path.isdir(output) and (os.path.exists(output) or output.upper().endswith(".PCD")):
        raise OptionError(
            f"{output} names a file, but {counted(len(pictures), 'picture')} need a folder, an .iso or a .cue"
        )
    else:
        disc = disc_writer(output)
        disc.refuse_inputs(plan.inputs)
        plan.shared_targets, put = disc.outputs(len(pictures)), disc.put
        plan.resources, plan.finish = disc, functools.partial(finish_image, disc, Path(output) if is_image else None)
    plan.folder = plan.shared_targets[0].absolute().parent
    inputs = Inputs(plan.inputs)
    for target in plan.shared_targets:
        inputs.refuse(target, overwrite=overwrite)

    def commit(result: Result) -> Result:
        outcome, encoded, _ = result
        if not encoded:
            return result
        with writing():
            report = put(encoded)
        on_report(outcome.source, report)
        remarks = tuple(f"{outcome.source}: {note}" for note in report.notes)
        file = None if is_image else report.path
        return Result(replace(outcome, output=file, target=report.path, written=True, remarks=remarks))

    plan.commit = commit
    return plan


def _encode_one(options: dict[str, Any], task: Task, threads: int) -> Result:
    assert isinstance(task.source, str)
    encoded = encode_picture(task.source, **options)
    return Result(task.outcome("converted", Reason.DONE, level=encoded.report.level), encoded)


def finish_image(disc: DiscWriter, image: Path | None) -> list[Outcome]:
    """Completes a disc. An image is an output of its own, and so are its files for the record."""
    with writing():
        notes = disc.complete()
    name = printable(str(image))
    remarks = tuple(f"{name}: {note}" for note in notes)
    files = disc.outputs(0) if image and disc.count else []
    return [
        Outcome(name, "sound", file, target=file, written=True, remarks=remarks * (file == image)) for file in files
    ]
