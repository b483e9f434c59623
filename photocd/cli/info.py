from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from .._errors import PhotoCDError
from .._levels import title
from .._text import counted, explain
from . import common

if TYPE_CHECKING:
    from ..reader.disc import Disc
    from ..reader.pac import ImagePac

_EXAMPLES = """\
examples:
  photocd info IMG0001.PCD
  photocd info disc.cue
  photocd info /media/PCD0123 --json

Only headers are read; `photocd verify` looks for damage."""
_TURNS = ("none", "a quarter anticlockwise", "a half", "a quarter clockwise")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument("sources", nargs="+", metavar="SOURCE", help=common.SOURCE_HELP)
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each disc and each picture")


def run(arguments: argparse.Namespace) -> int:
    from ..batch.sources import open_sources

    trouble = False
    for source in open_sources(arguments.sources):
        trouble |= common.report_source(source)
        if source.failure and arguments.json:
            common.say_json({"source": source.path, "error": source.failure})
        if not source.disc:
            continue
        alone = source.disc.kind == "image pac"
        if not alone:
            _show_disc(source.disc, arguments.json)
        for entry in source.disc:
            try:
                with entry.open() as pac:
                    if arguments.json:
                        common.say_json({"source": pac.name, "name": entry.name} | _record(pac))
                    elif alone:
                        _show_picture(pac)
                    else:
                        common.say(f"  {entry.path}  {_one_line(pac)}")
            except (PhotoCDError, OSError) as error:
                trouble = True
                common.complain(explain(error, entry.path))
                if arguments.json:
                    common.say_json({"source": entry._found.place.name, "name": entry.name, "error": explain(error)})
    return int(trouble)


def _record(pac: ImagePac) -> dict[str, Any]:
    width, height = pac.size() if pac.levels else (None, None)
    return {
        "kind": "image pac",
        "levels": [level.value for level in pac.levels],
        "width": width,
        "height": height,
        "metadata": pac.metadata.as_dict(),
        "notes": pac._notes(),
    }


def _one_line(pac: ImagePac) -> str:
    size = "{} x {} ({})".format(*pac.size(), title(pac.levels[-1])) if pac.levels else None
    date = f"scanned {pac.metadata.scan_time:%Y-%m-%d}" if pac.metadata.scan_time else None
    return "  ".join(filter(None, (size, date, pac.metadata.film, *pac._notes())))


def _show_picture(pac: ImagePac) -> None:
    values = pac.metadata.as_dict()
    del values["quarter_turns"]
    for name in ("scan_time", "modification_time"):
        values[name] = values[name] and f"{getattr(pac.metadata, name):%Y-%m-%d %H:%M:%S} UTC"
    values["scanner_pixel_size"] = values["scanner_pixel_size"] and f"{values['scanner_pixel_size']} microns"
    values["copyright_restricted"] = values["copyright_restricted"] and "yes"
    common.say(pac.name)
    common.say_table(
        [
            ("size", "{} x {}".format(*pac.size()) if pac.levels else None),
            ("levels", ", ".join(map(title, pac.levels)) or None),
            ("turn to stand upright", _TURNS[pac.metadata.quarter_turns]),
            *((name.replace("_", " "), value) for name, value in values.items()),
            *(("note", note) for note in pac._notes()),
        ]
    )


def _show_disc(disc: Disc, as_json: bool) -> None:
    details = {"label": disc.label} | (disc.info.as_dict() if disc.info else {})
    if as_json:
        remarks = {"problems": disc.problems, "notes": disc.notes, "passed_over": disc.passed_over}
        common.say_json({"source": disc.name, "kind": disc.kind, "pictures": len(disc)} | details | remarks)
    else:
        common.say(f"{disc.name}: {disc.kind}, {counted(len(disc), 'picture')}")
        common.say_table((name.replace("_", " "), value) for name, value in details.items())
