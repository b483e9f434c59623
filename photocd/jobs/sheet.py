"""The job that makes an index print, like the one that came in the case of every disc."""

import functools
from collections.abc import Sequence
from pathlib import Path

from ..colour.settings import RenderSettings
from ..core.arrays import Array
from ..core.errors import LimitError
from ..core.findings import Finding
from ..core.levels import Level
from ..core.loss import LOST, Condition, loss_of
from ..core.text import printable
from ..pictures.formats import PDF, plain_format_of_file
from ..pictures.index_print import IndexPrint
from ..reader.decoder import Decoder, open_picture
from ..reader.renderer import make_renderer
from ..storage.files import Inputs
from .engine.plan import Plan, plan_for
from .engine.task import Result, Task, classify_write_errors
from .inventory import take_inventory
from .outcome import Outcome, Reason
from .sources import Sources

MOST_ON_A_SHEET = 2000


def preview(pac: Decoder, level: Level | None, settings: RenderSettings) -> tuple[Array, list[Finding]]:
    """A small picture with any damage concealed, and that damage. An overview gives the one level that it has."""
    _, planes, findings = pac.decode(level if level in pac.levels else None, 1, thorough=False)
    return make_renderer(settings, pac).apply(planes), findings


def plan_sheet(
    sources: Sources,
    output: Path,
    level: Level,
    settings: RenderSettings,
    *,
    columns: int | None,
    overwrite: bool,
    paper: str = "a4",
    other_inputs: Sequence[str] = (),
) -> Plan:
    format = plain_format_of_file(output)
    inventory = take_inventory(sources)
    plan = plan_for("sheet", inventory.sources)
    plan.inputs += other_inputs
    Inputs(plan.inputs).refuse(output, overwrite=overwrite)
    pictures = [picture for disc in inventory.discs for picture in disc.pictures]
    if len(pictures) > MOST_ON_A_SHEET:
        raise LimitError(f"the sources hold {len(pictures):,} pictures; the limit for one sheet is {MOST_ON_A_SHEET:,}")
    if not pictures:
        return plan
    counts = [(printable(disc.heading), len(disc.pictures)) for disc in inventory.discs]
    has_pages = format.name == PDF.name
    sheet = IndexPrint(counts, level.size[0], columns, paper if has_pages else None)
    format.check_size(output, sheet.size)
    captions = (f"{each.number or ''}   {printable(each.ref.parts[-1])}".lstrip() for each in pictures)

    def commit(result: Result) -> Result:
        condition = (LOST if result.product is None else loss_of(result.outcome.findings)).condition
        sheet.add(next(captions), result.product, None if condition is Condition.WHOLE else condition)
        return result

    def finish() -> list[Outcome]:
        with classify_write_errors():
            format.save_plain(output, sheet.finished(), sheet.dpi, save_all=has_pages)
        return [Outcome(printable(str(output)), "converted", output, target=output, written=True)]

    plan.tasks = [Task(functools.partial(_preview_one, level, settings), picture.ref) for picture in pictures]
    plan.folder, plan.shared_targets, plan.in_order = output.absolute().parent, [output], True
    plan.commit, plan.finish = commit, finish
    return plan


def _preview_one(level: Level, settings: RenderSettings, task: Task, threads: int) -> Result:
    with open_picture(task.ref) as pac:
        pixels, findings = preview(pac, level, settings)[0], pac.decode(None, threads, thorough=True).findings
    if findings:
        return Result(task.outcome("damaged", Reason.DAMAGED, findings=tuple(findings)), pixels)
    return Result(task.outcome("sound", Reason.DONE), pixels)
