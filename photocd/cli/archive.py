"""`photocd archive`."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from ..core.errors import OptionError
from ..core.options import OPTIONS
from ..core.text import printable
from ..jobs.archive.bag import REPORT
from ..jobs.archive.building import build_bag
from ..jobs.archive.changes import BagChanges
from ..jobs.archive.settings import DEFAULTS
from ..jobs.archive.withdrawal import removes_sources
from ..jobs.messages import with_message
from ..jobs.outcome import Outcome
from . import common
from .options import add_options
from .running import show_outcomes, show_output, workers

EXAMPLES = """\
examples:
  photocd info discs/ --csv > captions.csv
  photocd archive discs/ -o bag --captions captions.csv
  photocd archive one-more.iso -o bag
  photocd archive -o bag --captions captions.csv
  photocd archive -o bag --withdraw holiday:12 --reason "at the family's wish"
  photocd verify bag

A bag keeps its options and captions until you give others. Running a command again finishes an interrupted run."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    common.add_sources(parser, "*")
    common.add_output(parser, "the bag's folder")
    common.add_captions(parser)
    add("--edits", metavar="FILE", help="give each picture the corrections that `photocd view` saved in this file")
    add("--restore", action="store_true", help="find how each disc or folder has faded, and undo it")
    add("--compression", choices=("none", "deflate", "lzw"), help="of the masters; nothing is lost (default: none)")
    add("--size", type=common.positive, metavar="PIXELS", help="the JPEGs' long side (default in a new bag: 1536)")
    add_options(parser, OPTIONS, "how pictures look")
    parser.set_defaults(**dict.fromkeys(DEFAULTS))  # an option that is left out stays as the bag has it
    add("--reset", action="append", default=[], metavar="OPTION", help="put an option, or the edits, back to default")
    add("--withdraw", action="append", default=[], metavar="DISC[:NUMBER]", help="take a picture or a disc out")
    add("--reason", metavar="TEXT", help="why it is withdrawn, for the bag's history")
    add("--yes", action="store_true", help="withdraw a disc, and delete its sources, without being asked")
    add("--jobs", type=common.positive, metavar="N", help="pictures at a time (default: two more than the cores)")


def run(arguments: argparse.Namespace) -> int:
    changes = BagChanges(
        options={name: value for name, value in vars(arguments).items() if name in DEFAULTS and value is not None},
        reset=arguments.reset,
        captions=arguments.captions,
        captions_encoding=arguments.captions_encoding,
        edits=arguments.edits,
        withdraw=arguments.withdraw,
        reason=arguments.reason,
    )
    changes.validate()
    bag = Path(arguments.output)
    if (drastic := list(filter(removes_sources, arguments.withdraw))) and not arguments.yes:
        _confirm(f"Withdrawing {', '.join(drastic)} deletes sources from {bag}, which may be their only copy")
    last: object = None

    def show(outcome: Outcome) -> str:
        """Prints an outcome. A picture's damage is told once, though its master and its JPEG both have it."""
        nonlocal last
        is_told, last = (outcome.source, outcome.findings) == last, (outcome.source, outcome.findings)
        return show_output(with_message(replace(outcome, findings=())) if is_told else outcome)

    tally = show_outcomes(build_bag(arguments.sources, bag, changes, workers(arguments)), None, show)
    common.complain(f"the bag is complete; its report is {bag / REPORT}")
    return int(bool(tally["failed"] or tally["damaged"]))


def _confirm(warning: str) -> None:
    if sys.stdin is None or not sys.stdin.isatty():
        raise OptionError(f"{warning}; add --yes to go on")
    print(printable(f"{warning}. Go on? [y/N] "), end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise OptionError("nothing is withdrawn")
