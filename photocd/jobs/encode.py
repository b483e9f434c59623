"""The job that turns ordinary pictures into one Image Pac, a PHOTO_CD folder or a disc image."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import OptionError
from ..core.levels import Level
from ..core.options import files_named_by
from ..core.text import counted
from ..disc.catalogue import image_pac_in
from ..storage.files import Inputs
from ..writer.disc import disc_writer, names_an_image
from ..writer.options import WriteOptions
from ..writer.pac import encode_picture
from ..writer.report import Encoded, Report
from ..writer.targets import extension_target, has_room_for_extension, refuse_replacing
from .disc_output import finish_image
from .engine.plan import Plan
from .engine.task import Result, Task, classify_write_errors
from .naming import names_a_folder
from .outcome import Reason


def plan_encode(
    pictures: Sequence[str],
    output: str,
    options: WriteOptions,
    on_report: Callable[[str, Report], None],
    *,
    overwrite: bool,
    other_inputs: Sequence[str] = (),
) -> Plan:
    """The plan that encodes pictures. They are stored in order, so that a picture that fails takes no number."""
    plan = Plan("encode", inputs=[*pictures, *other_inputs, *files_named_by({"tone": options.tone})], in_order=True)
    is_image = names_an_image(output)
    is_one_file = len(pictures) == 1 and not is_image and not names_a_folder(output)
    room_for_extension = not is_one_file or has_room_for_extension(Path(output))
    plan.tasks = [Task(functools.partial(_encode_one, options, room_for_extension), picture) for picture in pictures]
    if is_one_file:
        refuse_replacing(Path(output), Inputs(ref.files() if (ref := image_pac_in(pictures[0])) else ()))
        if options.level is Level.X64_BASE:
            extension_target(Path(output))
        plan.shared_targets = [Path(output)]
        put: Callable[[Encoded], Report] = functools.partial(Encoded.store, path=Path(output))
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
        outcome, encoded = result.outcome, result.product
        if not encoded:
            return result
        with classify_write_errors():
            report = put(encoded)
        on_report(outcome.source, report)
        remarks = tuple(f"{outcome.source}: {note}" for note in report.notes)
        file = None if is_image else report.path
        return Result(replace(outcome, output=file, target=report.path, written=True, remarks=remarks))

    plan.commit = commit
    return plan


def _encode_one(options: WriteOptions, room_for_extension: bool, task: Task, threads: int) -> Result:
    assert isinstance(task.source, str)
    encoded = encode_picture(task.source, options, room_for_extension=room_for_extension)
    return Result(task.outcome("converted", Reason.DONE, level=encoded.report.level), encoded)
