"""`photocd lut`."""

import argparse
from pathlib import Path

from ..colour.display_tables import DEFAULT_SIZE, PACKERS, transform_for
from ..core.errors import OptionError
from ..core.options import OPTIONS, files_named_by
from ..storage.files import Inputs, write_file
from . import common
from .options import add_look_options, given_options

EXAMPLES = """\
examples:
  photocd lut -o print.cube
  photocd lut -o bright.icc --exposure 0.5 --size 33
  photocd lut -o shoulder.json --tone shoulder

Each file takes the stored Y, C1 and C2 of a Photo CD picture to the colours that `photocd convert` gives."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    common.add_output(parser, "a 3D table named .cube, a profile named .icc, or matrices and curves named .json")
    add("--size", type=int, default=DEFAULT_SIZE, metavar="N", help=f"nodes to a side (default {DEFAULT_SIZE})")
    add_look_options(parser, *(name for name, option in OPTIONS.items() if option.group != "frame"))
    add("--overwrite", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> int:
    output, options = Path(arguments.output), given_options(arguments)
    if (pack := PACKERS.get(output.suffix.lower())) is None:
        raise OptionError(f"{arguments.output} must end in .cube, .icc or .json, to say what kind of table it is")
    data = pack(transform_for(options), arguments.size)
    Inputs(files_named_by(options)).refuse(output, overwrite=arguments.overwrite)
    write_file(output, data)
    common.say(arguments.output)
    return 0
