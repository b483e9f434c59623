import argparse
from pathlib import Path

from ..core.errors import OptionError
from ..core.levels import Level
from . import common
from .options import add_options, given_options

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
    add_options(parser, ["tone"])
    add("--overwrite", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> int:
    from ..colour.settings import render_settings
    from ..jobs.sheet import draw_sheet, make_sections
    from ..jobs.sources import open_sources
    from ..pictures.formats import plain_format_of_file

    if arguments.level > Level.BASE_4:
        raise OptionError("an index print is made from base/16 or base/4")
    format, settings = plain_format_of_file(arguments.output), render_settings(given_options(arguments), "uint8")
    common.check_output(arguments.output, arguments.overwrite, arguments.sources)
    opened = open_sources(arguments.sources)
    trouble = any([common.report_source(source) for source in opened])  # noqa: C419 (each must be reported)
    sections = list(make_sections([source.contents for source in opened], arguments.level, settings))
    for complaint in (cell.trouble for _, cells in sections for cell in cells if cell.trouble):
        trouble = True
        common.complain(complaint)
    if sections:
        format.save_plain(Path(arguments.output), draw_sheet(sections, arguments.level.size[0], arguments.columns))
        common.say(arguments.output)
    return int(trouble)
