"""`photocd sheet`."""

import argparse
from pathlib import Path

from ..core.errors import OptionError
from ..core.levels import Level
from ..core.options import files_named_by
from . import common
from .options import add_look_options, given_options
from .running import add_job_flags, run_job, show_output

EXAMPLES = """\
examples:
  photocd sheet disc.iso -o index.png
  photocd sheet /media/PCD0123 -o index.jpg --level base/4 --columns 5"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    common.add_sources(parser)
    common.add_output(parser, "the index print")
    add("--level", type=common.level, default=Level.BASE_16, help="base/16 (default) or base/4")
    add("--columns", type=common.positive, metavar="N", help="pictures in a row")
    add("--paper", type=str.lower, choices=("a4", "letter"), default="a4", help="the pages of a PDF (default: a4)")
    add_look_options(parser, "tone")
    add_job_flags(parser)
    add("--overwrite", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> int:
    from ..colour.settings import render_settings
    from ..jobs.sheet import plan_sheet

    if arguments.level > Level.BASE_4:
        raise OptionError("an index print is made from base/16 or base/4")
    settings = render_settings(given_options(arguments), "uint8")
    choices = {"columns": arguments.columns, "overwrite": arguments.overwrite, "paper": arguments.paper}
    choices["other_inputs"] = files_named_by(given_options(arguments))
    plan = plan_sheet(arguments.sources, Path(arguments.output), arguments.level, settings, **choices)
    tally = run_job(plan, arguments, show_output)
    return int(bool(tally["damaged"] or tally["failed"]))
