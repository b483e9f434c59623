"""The command line. Each command's module has EXAMPLES, `configure` and `run`, and is loaded when used."""

import argparse
import gc
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from ..core.errors import OptionError, PhotoCDError
from ..core.text import explain
from ..core.version import VERSION
from ..storage.files import OutputExistsError
from .common import Parser, complain, has_terminal
from .pipes import with_input

_COMMANDS = {
    "view": "see a disc in your browser, put its pictures right, and save them",
    "convert": "turn Image Pacs, folders and disc images into ordinary pictures",
    "archive": "make a checkable package of discs: sources, masters, JPEGs and a report",
    "encode": "turn ordinary pictures into Image Pacs",
    "rewrite": "turn, relabel, shorten or optimise Image Pacs without changing a sample",
    "info": "show the sizes and metadata of a picture, or the contents of a disc",
    "inspect": "show the sectors, code tables and rows of an Image Pac",
    "verify": "check every level for damage",
    "repair": "put the sound sectors of damaged copies together as whole Image Pacs",
    "compare": "measure the difference between two pictures",
    "sheet": "make an index print of a disc or folder",
    "lut": "write photocd's colours as a table or profile for other programs",
    "plugin": "install or remove the plug-ins for GIMP, Qt and the desktop",
    "conformance": "test another decoder or encoder",
    "thumbnailer": "show Photo CD thumbnails in Linux file managers",
}
_EXAMPLES = """\
examples:
  photocd view disc.iso
  photocd convert IMG0001.PCD -o picture.jpg
  photocd convert disc.iso -o rescued/
  photocd encode photo.jpg -o IMG0001.PCD
  photocd convert --help

exit status: 0 all well; 1 some input failed or was damaged; 2 wrong usage"""


def start() -> int:
    """`main`, in a process of its own."""
    # So that temporary files are removed. Windows has no SIGTERM to send, but has Ctrl-Break.
    signal.signal(getattr(signal, "SIGBREAK", signal.SIGTERM), signal.default_int_handler)
    # Most of a short run is imports, and these two settings shorten them. See docs/speed.md.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are 3 x 3
    gc.set_threshold(100_000)
    warnings.filterwarnings("ignore", module=r"PIL\.")  # of odd tags, and of sizes that our own limit allows
    try:
        return main()
    finally:
        gc.freeze()  # or Python searches every module for cycles on its way out


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else list(argv)
    parser = Parser(prog="photocd", description="Read, write and rescue Kodak Photo CD pictures.", epilog=_EXAMPLES)
    parser.add_argument("--version", action="store_true", help="show the version, and which kernels are in use")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    try:
        named = [name for name in argv[:1] if name in _COMMANDS]
        for name in named or _COMMANDS:  # the other commands are needed only for the help
            purpose = _COMMANDS[name]
            command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
            if named:
                module = importlib.import_module(f".{name}", __name__)
                command.epilog = module.EXAMPLES
                module.configure(command)
                command.set_defaults(run=module.run, parser=command)
        return _run(parser, parser.parse_args(argv))
    except KeyboardInterrupt:
        complain("interrupted; no output is left half-written")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on its way out
        return 1
    except OutputExistsError as error:
        complain(f"{explain(error)}; --overwrite replaces it")
        return 1
    except (PhotoCDError, OSError, MemoryError) as error:
        complain(explain(error))
        return 2 if isinstance(error, OptionError) else 1


def _run(parser: Parser, arguments: argparse.Namespace) -> int:
    if arguments.version:
        from .. import kernels

        print(f"photocd {VERSION} ({kernels.name()} kernels)")
        return 0
    if "run" not in arguments:
        parser.print_help(sys.stderr)
        return 2
    if "sources" in arguments and has_terminal():
        from .running import show_unpacking

        show_unpacking()
    if "sources" in arguments:
        arguments.sources = with_input(arguments.sources)
    status = int(arguments.run(arguments))
    if sys.stdout is not None:
        sys.stdout.flush()
    return status
