"""`photocd repair`."""

import argparse
from typing import TYPE_CHECKING

from ..jobs.engine.run import Engine
from . import common
from .running import add_job_flags, run_job, workers

if TYPE_CHECKING:
    from ..jobs.outcome import Outcome

EXAMPLES = """\
examples:
  photocd repair disc.iso -o repaired/
  photocd repair /media/PCD0123 drive-a.bin drive-b.bin -o repaired/

Copies are matched by their content. Nothing is estimated: what no copy has stays blank and is named, and the
exit status is then 1. `convert` heals what is left."""

_WORDS = {"converted": "whole", "damaged": "still damaged", "skipped": "already there", "failed": "failed"}


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_sources(parser)
    common.add_output(parser, "a folder, in which PHOTO_CD is written, or a disc image named .iso or .cue")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each picture")
    add_job_flags(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace outputs that exist")


def run(arguments: argparse.Namespace) -> int:
    from ..jobs.repair import plan_repair

    def show(outcome: "Outcome") -> str:
        if outcome.message:
            common.complain(outcome.message)
        if arguments.json:
            common.say_json(outcome.as_dict())
        elif outcome.output and outcome.status != "skipped":
            common.say(str(outcome.output))
        return outcome.status

    plan = plan_repair(arguments.sources, arguments.output, Engine(workers(arguments)), overwrite=arguments.overwrite)
    tally = run_job(plan, arguments, show)
    if plan.total > 1 or tally["skipped"]:
        common.complain(", ".join(f"{tally[status]:,} {word}" for status, word in _WORDS.items() if tally[status]))
    return int(bool(tally["damaged"] or tally["failed"]))
