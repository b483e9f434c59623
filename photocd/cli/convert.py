import argparse
import contextlib
from collections import Counter
from typing import TYPE_CHECKING

from .._text import counted
from . import common

if TYPE_CHECKING:
    from concurrent.futures import Executor

_EXAMPLES = """\
examples:
  photocd convert IMG0001.PCD -o picture.jpg
  photocd convert /media/PCD0123 -o rescued/ --format jpeg
  photocd convert discs/*.cue -o archive/ --depth 16 --tone full --record archive/record.jsonl
  photocd convert IMG0001.PCD -o linear.tif --depth 32

Damage is concealed and reported, and the exit status is then 1. Pictures that a folder already has are
skipped, so the same command finishes a run that was interrupted."""


def _gains(text: str) -> list[float]:
    try:
        return [float(gain) for gain in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected three gains such as 1.1,1,0.9; found {text!r}") from None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help=common.SOURCE_HELP)
    add(
        "-o",
        "--output",
        required=True,
        type=common.output_path,
        metavar="OUT",
        help="a file for one picture, otherwise a folder",
    )
    add("--format", help="tiff, png, jpeg, webp or any that Pillow writes (default: by OUT's suffix, else tiff)")
    add("--level", type=common.level, help="base/16, base/4, base, 4base, 16base or 64base (default: the largest)")
    add("--tone", default="auto", help=common.TONE_HELP)
    add("--depth", type=int, choices=(8, 16, 32), help="bits a channel (default 8); 32 is float, and linear by default")
    add("--quality", type=int, metavar="Q", help="1 to 100, for JPEG, WebP and AVIF (default 95)")
    add("--exposure", type=float, default=0.0, metavar="STOPS", help="brighten or darken, in linear light")
    add("--balance", type=_gains, metavar="R,G,B", help="three gains, in linear light")
    add("--jobs", type=common.positive, metavar="N", help="pictures at a time (default: one for each core)")
    add("--record", metavar="FILE", help="add a line of JSON for each picture to this file")
    add("--overwrite", action="store_true", help="replace outputs that exist")


def _pool(workers: int) -> "Executor":
    from ..batch.processes import process_pool

    return process_pool(workers)


def run(arguments: argparse.Namespace) -> int:
    from ..batch import run as batch
    from ..batch.plan import make_plan

    names = ("level", "tone", "depth", "quality", "exposure", "balance", "overwrite")
    options = {name: getattr(arguments, name) for name in names}
    plan = make_plan(arguments.sources, arguments.output, arguments.format, hashed=bool(arguments.record), **options)
    for remark in plan.remarks:
        common.complain(remark)
    tally: Counter[str] = Counter()
    total = len(plan.tasks) + len(plan.settled)
    outcomes = batch.run(plan, arguments.jobs, _pool, arguments.record)
    with common.progress(total) as step, contextlib.closing(outcomes):
        for outcome in outcomes:
            with step():
                if outcome.message:
                    common.complain(outcome.message)
                if outcome.output and outcome.status != "skipped":
                    common.say(str(outcome.output))
            tally["disc" if outcome.status == "damaged" and not outcome.output else outcome.status] += 1
    if total > 1 or tally["skipped"]:
        common.complain(_summary(tally))
    return int(bool(tally["failed"] or tally["damaged"] or tally["disc"]))


def _summary(tally: Counter[str]) -> str:
    damaged = f" ({tally['damaged']:,} of them damaged)" if tally["damaged"] else ""
    parts = [f"{counted(tally['converted'] + tally['damaged'], 'picture')} converted{damaged}"]
    if tally["skipped"]:
        parts.append(f"{tally['skipped']:,} skipped as the output exists (--overwrite replaces it)")
    if tally["failed"]:
        parts.append(f"{tally['failed']:,} failed")
    if tally["disc"]:
        parts.append(f"{counted(tally['disc'], 'problem')} with a source as a whole")
    return ", ".join(parts)
