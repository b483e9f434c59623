import argparse
from collections import Counter

from . import common

EXAMPLES = """\
examples:
  photocd repair disc.iso -o repaired/
  photocd repair /media/PCD0123 drive-a.bin drive-b.bin -o repaired/

Copies are matched by their content. Nothing is estimated: what no copy has stays blank and is named, and the
exit status is then 1. `convert` heals what is left."""

_WORDS = {"converted": "whole", "damaged": "still damaged", "skipped": "already there", "failed": "failed"}


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_sources(parser)
    common.add_output(parser, "a folder, in which PHOTO_CD is written")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each picture")
    parser.add_argument("--overwrite", action="store_true", help="replace outputs that exist")


def run(arguments: argparse.Namespace) -> int:
    from ..jobs.repair import Repair

    job = Repair(arguments.sources, arguments.output, arguments.overwrite)
    for remark in job.remarks:
        common.complain(remark)
    tally: Counter[str] = Counter()
    with common.progress(job.total) as step:
        for outcome in job.run():
            tally[outcome.status] += 1
            with step():
                if outcome.message:
                    common.complain(outcome.message)
                if arguments.json:
                    common.say_json(outcome.as_dict())
                elif outcome.output and outcome.status != "skipped":
                    common.say(str(outcome.output))
    if tally.total() > 1 or tally["skipped"]:
        common.complain(", ".join(f"{tally[status]:,} {word}" for status, word in _WORDS.items() if tally[status]))
    return int(bool(tally["damaged"] or tally["failed"]))
