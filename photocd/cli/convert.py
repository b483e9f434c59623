"""`photocd convert`."""

import argparse
from collections import Counter

from ..core.options import OPTIONS
from ..core.text import counted
from ..jobs.convert.output_options import OUTPUT_OPTIONS
from ..jobs.convert.planning import ConvertOptions, plan_convert, plan_to_stream
from ..jobs.convert.specification import specify_output
from ..jobs.outcome import Outcome
from . import common, pipes
from .options import add_look_options, add_options, given_options
from .running import add_job_flags, run_job, show_output

EXAMPLES = """\
examples:
  photocd convert IMG0001.PCD -o picture.jpg
  photocd convert /media/PCD0123 -o rescued/ --format jpeg
  photocd convert discs/*.cue -o archive/ --depth 16 --space prophoto --record archive/record.jsonl
  photocd convert holiday.zip -o library/ --format jpeg --name "{disc}-{number}" --date 1994-07
  photocd convert better-rip.cue -o rescued/ --update
  photocd convert IMG0001.PCD -o slide.jpg --mirror --crop auto --hdr
  photocd convert faded.iso -o restored/ --restore
  photocd convert IMG0001.PCD -o to-edit.dng

Exit status 0 means that every picture has a sound output. Damage is concealed and reported, on every run.
Pictures that a folder already has are skipped, so the same command finishes a run that was interrupted."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    common.add_sources(parser)
    common.add_output(parser, "a file for one picture, otherwise a folder", takes_pipe=True)
    add("--format", help="tiff, png, jpeg, webp, dng or any that Pillow writes (default: by OUT's suffix, else tiff)")
    add_options(parser, OUTPUT_OPTIONS, "the output files")
    add_look_options(parser)
    add("--name", metavar="TEMPLATE", help="name the outputs from {disc}, {number}, {name} and {date}")
    add("--date", metavar="DATE|scan", help="when the roll was taken: 1994, 1994-07, 1994-07-23, or the scan's time")
    add("--edits", metavar="FILE", help="give each picture the corrections that `photocd view` saved in this file")
    common.add_captions(parser)
    add("--restore", action="store_true", help="find how each disc or folder has faded, and undo it")
    add_job_flags(parser)
    add("--update", action="store_true", help="make again the untouched outputs whose source or options have changed")
    add("--overwrite", action="store_true", help="replace outputs that exist")


def run(arguments: argparse.Namespace) -> int:
    is_to_pipe = arguments.output == pipes.PIPE
    keywords = given_options(arguments, OUTPUT_OPTIONS | OPTIONS)
    options = ConvertOptions(
        specify_output(keywords, arguments.format, None if is_to_pipe else arguments.output),
        format=arguments.format,
        name=arguments.name,
        date=arguments.date,
        edits=arguments.edits,
        restore=arguments.restore,
        captions=arguments.captions,
        captions_encoding=arguments.captions_encoding,
        overwrite=arguments.overwrite,
        update=arguments.update,
        record=arguments.log,
    )
    if is_to_pipe:
        tally = run_job(plan_to_stream(arguments.sources, pipes.output(), options), arguments, _show)
        return 0 if tally["converted"] == 1 else 1
    plan = plan_convert(arguments.sources, arguments.output, options)
    tally = run_job(plan, arguments, _show)
    if plan.total > 1 or tally["skipped"]:
        common.complain(_summary(tally))
    return int(any(tally[heading] for heading in ("failed", "damaged", "still damaged", "disc")))


def _show(outcome: Outcome) -> str:
    if show_output(outcome) == "damaged" and not outcome.written:
        return "still damaged" if outcome.output else "disc"
    return outcome.status


def _summary(tally: Counter[str]) -> str:
    damaged = f" ({tally['damaged']:,} of them damaged)" if tally["damaged"] else ""
    parts = [f"{counted(tally['converted'] + tally['damaged'], 'picture')} converted{damaged}"]
    if tally["skipped"]:
        parts.append(f"{tally['skipped']:,} skipped as the output exists")
    if tally["still damaged"]:
        parts.append(f"{tally['still damaged']:,} already there but damaged")
    if tally["failed"]:
        parts.append(f"{tally['failed']:,} failed")
    if tally["disc"]:
        parts.append(f"{counted(tally['disc'], 'problem')} with a source as a whole")
    return ", ".join(parts)
