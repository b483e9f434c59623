"""`photocd thumbnailer`."""

import argparse
from pathlib import Path

from ..storage.files import Inputs
from . import common

EXAMPLES = """\
examples:
  photocd thumbnailer install
  photocd thumbnailer remove
  photocd thumbnailer make --size 256 IMG0001.PCD thumbnail.png"""


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    actions.add_parser("install", help="register the thumbnailer for the current user")
    actions.add_parser("remove", help="remove it again")
    make = actions.add_parser("make", help="make one thumbnail, as a file manager asks for it")
    make.add_argument("-s", "--size", type=common.positive, default=256, help="the longer side (default 256)")
    make.add_argument("source", metavar="SOURCE", help="an Image Pac or OVERVIEW.PCD")
    make.add_argument("output", type=common.output_path, metavar="OUT", help="a PNG file, which is replaced")


def run(arguments: argparse.Namespace) -> int:
    from ..plugins import thumbnailer

    if arguments.action == "install":
        common.say(f"installed {thumbnailer.install()}")
    elif arguments.action == "remove":
        removed = thumbnailer.remove()
        common.say(f"removed {removed}" if removed else "the thumbnailer is not installed")
    else:
        Inputs([arguments.source]).refuse(arguments.output)
        # File managers throw away the thumbnail of a command that fails, so damage is only mentioned.
        if damage := thumbnailer.make(arguments.source, Path(arguments.output), arguments.size):
            common.complain(damage)
    return 0
