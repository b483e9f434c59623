"""`photocd view`."""

import argparse
import importlib.util
import os
import threading
from pathlib import Path

from ..core.errors import PhotoCDError
from . import common

EXAMPLES = """\
examples:
  photocd view
  photocd view disc.iso
  photocd view holiday/ wedding.cue --edits edits.json -o rescued/

With no source it looks for a mounted Photo CD, and then in the current folder.
The first line printed is the page's address. Ctrl-C ends it."""
_EXTRA = ("flask", "waitress", "platformdirs", "cachetools")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    common.add_sources(parser, "*")
    add("--edits", type=common.output_path, metavar="FILE", help="keep corrections here (default: in your data folder)")
    add("-o", "--output", type=common.output_path, metavar="FOLDER", help="save below this (default: in Pictures)")
    add("--port", type=_port, default=0, metavar="N", help="listen on this port of 127.0.0.1 (default: a free one)")
    add("--no-browser", action="store_true", help="only print the address")


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"expected a port from 0 to 65535, found {text!r}")
    return int(text)


def run(arguments: argparse.Namespace) -> int:
    if missing := [name for name in _EXTRA if not importlib.util.find_spec(name)]:
        raise PhotoCDError(
            f'the viewer needs the extra "view", of which {", ".join(missing)} cannot be found. '
            'In the folder of photocd\'s source, run: pip install ".[view]"'
        )
    import webbrowser

    from ..jobs.metadata.edits import read_edits
    from ..viewer import locations
    from ..viewer.routes import Routes
    from ..viewer.server import serving
    from ..viewer.session import Session
    from ..viewer.store import Store

    store = Store(arguments.edits or locations.edits_file())
    if os.path.lexists(store.path):
        read_edits(store.path)  # so that a file that cannot be read is refused at once
    session = Session(arguments.sources or locations.mounted_discs() or [os.curdir])
    if not (arguments.sources or session.album.pictures):
        session = Session([])
    for source in session.album.inventory.sources:
        common.report_source(source)
    if not session.album.pictures:
        common.complain("there is no picture to show yet; put a Photo CD in, or open one from the page")
    output = Path(os.path.abspath(arguments.output)) if arguments.output else None
    with serving(Routes(session, store, output, has_threads=True), arguments.port) as (address, serve):
        common.say(address)
        common.complain(f"corrections are kept in {store.path}. Ctrl-C ends the viewer.")
        if not arguments.no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        serve()
    return 0
