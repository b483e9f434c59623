"""`photocd plugin`."""

import argparse

from . import common

EXAMPLES = """\
examples:
  photocd plugin install gimp
  photocd plugin install qt
  photocd plugin remove desktop

gimp is GIMP 3. qt serves Gwenview, digiKam and other Qt 6 programs. desktop is thumbnails, and "Open with"."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("install", "remove"))
    parser.add_argument("host", choices=("gimp", "qt", "desktop"))


def run(arguments: argparse.Namespace) -> int:
    from ..plugins import installing

    if arguments.action == "remove":
        for line in [f"removed {path}" for path in installing.remove(arguments.host)] or ["it is not installed"]:
            common.say(line)
        return 0
    for path in installing.install(arguments.host):
        common.say(f"installed {path}")
    if arguments.host == "desktop" and not installing.can_register_types():
        common.complain('"Open with" may not appear without update-desktop-database: apt install desktop-file-utils')
    if arguments.host == "qt":
        common.complain(f"Qt finds it after your next login, or now with QT_PLUGIN_PATH={installing.qt_folder()}")
    return 0
