"""`photocd verify`."""

from __future__ import annotations

import argparse
import functools
from collections import Counter
from typing import TYPE_CHECKING

from ..core.errors import OptionError
from . import common
from .running import add_job_flags, run_job

if TYPE_CHECKING:
    from ..jobs.outcome import Outcome

EXAMPLES = """\
examples:
  photocd verify IMG0001.PCD
  photocd verify disc.iso --json
  photocd verify bag/
  photocd verify --record archive/record.jsonl --log archive/record.jsonl

Each level is checked against the others, and a raw disc image against its check codes. `repair` mends what is found."""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_sources(parser, "*")
    add = parser.add_argument
    add("--record", metavar="FILE", help="check the sources and outputs of a conversion against its record")
    add("--outputs-only", action="store_true", help="with --record: leave out the sources, which may be put away")
    add("--json", action="store_true", help="print a line of JSON for each picture")
    add_job_flags(parser, "--log")


def run(arguments: argparse.Namespace) -> int:
    from ..jobs.verify import plan_record_check, plan_verify

    if not (arguments.sources or arguments.record) or (arguments.outputs_only and not arguments.record):
        raise OptionError("name a SOURCE to verify, or a record with --record")
    tally: Counter[str] = Counter()
    if arguments.record:
        plan = plan_record_check(arguments.record, outputs_only=arguments.outputs_only)
        tally += run_job(plan, arguments, functools.partial(_show_checked, arguments), processes=False)
    if arguments.sources:
        tally += run_job(plan_verify(arguments.sources), arguments, functools.partial(_show, arguments))
    if tally.total() > 1:
        common.complain(", ".join(f"{count:,} {status}" for status, count in tally.items()))
    return int(tally.total() > tally["sound"])


def _say_json(outcome: Outcome, **more: object) -> None:
    values = outcome.as_dict()
    shown = {name: values[name] for name in ("source", "status", "reason", "findings")}
    common.say_json(shown | {"ok": outcome.status == "sound"} | more)


def _show(arguments: argparse.Namespace, outcome: Outcome) -> str:
    error = outcome.message if outcome.status == "failed" else None
    if outcome.message and (outcome.detail or error):
        common.complain(outcome.message)
    if arguments.json:
        _say_json(outcome, error=error)
    elif not error:
        common.say(f"{outcome.source}: {outcome.status}")
        for finding in outcome.findings:
            common.say(f"  {finding}{' (no pixel is lost)' if finding.harmless else ''}")
    return outcome.status


def _show_checked(arguments: argparse.Namespace, outcome: Outcome) -> str:
    """Prints the outcome of checking a line of a record, with a verdict each for the source and the output."""
    output = outcome.output and str(outcome.output)
    if arguments.json:
        _say_json(outcome, output=output, error=outcome.message)
        return outcome.status
    faults = {outcome.source: [str(finding) for finding in outcome.findings if not output or finding.file != output]}
    faults |= {output: [str(finding) for finding in outcome.findings if finding.file == output]} if output else {}
    if outcome.message and not outcome.findings:
        faults[output or outcome.source] = [outcome.message]
    for name, lines in list(faults.items())[1 if arguments.outputs_only else 0 :]:
        common.say(f"{name}: {outcome.status if lines else 'sound'}")
        for line in lines:
            common.say(f"  {line}")
    return outcome.status
