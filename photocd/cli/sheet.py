import argparse
import itertools
from pathlib import Path

from .._errors import LimitError, OptionError, PhotoCDError
from .._levels import Level
from .._text import explain, printable
from . import common

_EXAMPLES = """\
examples:
  photocd sheet disc.iso -o index.png
  photocd sheet /media/PCD0123 -o index.jpg --level base/4 --columns 5"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help=common.SOURCE_HELP)
    add("-o", "--output", required=True, type=common.output_path, metavar="OUT.png", help="the index print")
    add("--level", type=common.level, default=Level.BASE_16, help="base/16 (default) or base/4")
    add("--columns", type=common.positive, metavar="N", help="pictures in a row")
    add("--tone", default="auto", help=common.TONE_HELP)
    add("--overwrite", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> int:
    from .._ycc import resolve_tone
    from ..batch.sources import open_sources
    from ..pictures.formats import format_of_file
    from ..pictures.saving import save_image
    from ..pictures.sheet import MOST_ON_A_SHEET, Cell, draw_sheet, heading_for, make_cell

    if arguments.level > Level.BASE_4:
        raise OptionError("an index print is made from base/16 or base/4")
    format, tone = format_of_file(arguments.output), resolve_tone(arguments.tone)
    common.check_output(arguments.output, arguments.overwrite, arguments.sources)
    opened = list(open_sources(arguments.sources))
    trouble = any([common.report_source(source) for source in opened])  # noqa: C419 (each must be reported)
    entries = [(heading_for(source.disc, entry), entry) for source in opened if source.disc for entry in source.disc]
    if len(entries) > MOST_ON_A_SHEET:
        raise LimitError(f"the sources hold {len(entries):,} pictures; the limit for one sheet is {MOST_ON_A_SHEET:,}")
    sections = []
    for heading, group in itertools.groupby(entries, lambda pair: pair[0]):
        cells = []
        for number, (_, entry) in enumerate(group, 1):
            caption = f"{number}   {printable(entry.name)}"
            try:
                cells.append(make_cell(caption, entry, arguments.level, tone))
            except (PhotoCDError, OSError) as error:
                cells.append(Cell(caption, None, explain(error, entry.path)))
            if complaint := cells[-1].trouble:
                trouble = True
                common.complain(complaint)
        sections.append((printable(heading), cells))
    if sections:
        save_image(Path(arguments.output), draw_sheet(sections, arguments.level.size[0], arguments.columns), format)
        common.say(arguments.output)
    return int(trouble)
