"""`photocd rewrite`."""

from __future__ import annotations

import argparse

from ..core.errors import LevelError, OptionError
from ..jobs.outcome import Outcome
from ..jobs.rewrite import plan_rewrite
from ..writer.rewrite import Changes, rewrite
from . import common, pipes
from .running import add_job_flags, run_job
from .settings import parse_setting

EXAMPLES = """\
examples:
  photocd rewrite IMG0001.PCD -o upright.pcd --turn 90
  photocd rewrite disc.iso -o labelled/ --set photofinisher="Home scans"
  photocd rewrite disc.iso -o small.iso --level 4base --optimise

No sample changes in any level that is kept. A folder gets the layout of the sources, with each 64Base extension
beside its picture. A damaged picture is refused: mend it with `photocd repair` first."""

_HEADINGS = {"converted": "rewritten", "skipped": "already there", "failed": "failed", "damaged": "with a problem"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    common.add_sources(parser)
    common.add_output(
        parser, "an Image Pac for one picture, a folder, or a disc image named .iso or .cue", takes_pipe=True
    )
    add("--turn", type=int, default=0, metavar="DEGREES", help="turn clockwise by 90, 180 or 270 degrees")
    add("--set", action="append", default=[], metavar="FIELD=VALUE", help="set a field that `info --json` shows")
    add("--level", type=common.level, help="drop the levels above this one: base, 4base or 16base")
    add("--optimise", action="store_true", help="code the same residuals with the shortest tables")
    add("--json", action="store_true", help="print a line of JSON for each picture")
    add_job_flags(parser)
    add("--overwrite", action="store_true", help="replace outputs that exist")


def run(arguments: argparse.Namespace) -> int:
    try:
        fields = dict(map(parse_setting, arguments.set))
        changes = Changes.checked(arguments.turn, fields, arguments.level, arguments.optimise)
    except LevelError as error:
        raise OptionError(str(error)) from None
    if arguments.output == pipes.PIPE:
        return _to_a_pipe(arguments, changes)

    def show(outcome: Outcome) -> str:
        if outcome.message:
            common.complain(outcome.message)
        if arguments.json:
            common.say_json(outcome.as_dict())
        elif outcome.written and outcome.output:
            common.say(str(outcome.output))
        return outcome.status

    plan = plan_rewrite(arguments.sources, arguments.output, changes, overwrite=arguments.overwrite)
    tally = run_job(plan, arguments, show)
    if plan.total > 1 or tally["skipped"]:
        common.complain(", ".join(f"{tally[status]:,} {words}" for status, words in _HEADINGS.items() if tally[status]))
    return int(bool(tally["damaged"] or tally["failed"]))


def _to_a_pipe(arguments: argparse.Namespace, changes: Changes) -> int:
    if len(arguments.sources) > 1 or arguments.json or arguments.log:
        raise OptionError("with -o - there is one picture, and neither --json nor --record")
    report = rewrite(arguments.sources[0], pipes.output(), **changes._asdict())
    for note in report.notes:
        common.complain(note)
    return 0
