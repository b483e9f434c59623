"""`photocd archive`."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..jobs.archive.bag import REPORT
from ..jobs.archive.building import build_bag, specify_masters
from ..jobs.convert.planning import ConvertOptions
from ..jobs.messages import with_message
from ..jobs.outcome import Outcome
from . import common
from .options import add_look_options, given_options
from .running import show_outcomes, show_output, workers

EXAMPLES = """\
examples:
  photocd info discs/ --csv > captions.csv
  photocd archive discs/ -o bag --captions captions.csv
  photocd archive one-more.iso -o bag
  photocd verify bag

Running it again finishes an interrupted run, brings captions up to date, or adds discs."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    common.add_sources(parser)
    common.add_output(parser, "the bag's folder")
    common.add_captions(parser)
    add("--edits", metavar="FILE", help="give each picture the corrections that `photocd view` saved in this file")
    add("--restore", action="store_true", help="find how each disc or folder has faded, and undo it")
    add("--compression", choices=("none", "deflate", "lzw"), help="of the masters; nothing is lost (default: none)")
    add("--size", type=common.positive, metavar="PIXELS", help="the JPEGs' long side (default in a new bag: 1536)")
    add_look_options(parser)
    add("--jobs", type=common.positive, metavar="N", help="pictures at a time (default: two more than the cores)")


def run(arguments: argparse.Namespace) -> int:
    masters = specify_masters(given_options(arguments), arguments.compression)
    options = ConvertOptions(masters, captions=arguments.captions, edits=arguments.edits, restore=arguments.restore)
    bag = Path(arguments.output)
    outcomes = build_bag(arguments.sources, bag, options, arguments.size, workers(arguments))
    last: object = None

    def show(outcome: Outcome) -> str:
        """Prints an outcome. A picture's damage is told once, though its master and its JPEG both have it."""
        nonlocal last
        is_told, last = (outcome.source, outcome.findings) == last, (outcome.source, outcome.findings)
        return show_output(with_message(replace(outcome, findings=())) if is_told else outcome)

    tally = show_outcomes(outcomes, None, show)
    common.complain(f"the bag is complete; its report is {bag / REPORT}")
    return int(bool(tally["failed"] or tally["damaged"]))
