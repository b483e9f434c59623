"""`photocd info`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..core.errors import PhotoCDError
from ..core.levels import title
from ..core.text import counted, explain
from ..jobs.inventory import InventoryPicture
from ..jobs.sources import ScannedSource
from . import common

if TYPE_CHECKING:
    from ..disc.pictures import Catalogue
    from ..reader.decoder import Decoder

EXAMPLES = """\
examples:
  photocd info IMG0001.PCD
  photocd info disc.cue
  photocd info /media/PCD0123/PHOTO_CD/INFO.PCD
  photocd info /media/PCD0123 --json
  photocd info discs/ --csv > captions.csv

Only headers are read; `photocd verify` looks for damage."""
_TURNS = ("none", "a quarter anticlockwise", "a half", "a quarter clockwise")


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_sources(parser)
    parser.add_argument("--passed-over", action="store_true", help="name each file that is not a picture")
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--csv", action="store_true", help="print a row for each picture, to fill in for --captions")
    forms.add_argument("--json", action="store_true", help="print a line of JSON for each disc and each picture")


def run(arguments: argparse.Namespace) -> int:
    from ..disc.pictures import SourceKind
    from ..jobs.inventory import take_inventory
    from ..reader.decoder import open_picture

    trouble, inventory = False, take_inventory(arguments.sources)
    pictures_by_source: dict[ScannedSource, list[InventoryPicture]] = {}
    for disc in inventory.discs:
        for picture in disc.pictures:
            pictures_by_source.setdefault(picture.source, []).append(picture)
    if arguments.csv:
        from ..jobs.metadata.captions import blank_captions

        troubles = [common.report_source(source) for source in inventory.sources]
        common.say_bytes(blank_captions(inventory))
        return int(any(troubles))
    for source in inventory.sources:
        if source.contents.kind is SourceKind.DESCRIPTION:
            _show_description(source.contents, arguments.json)
            continue
        trouble |= common.report_source(source)
        for noun, names in source.contents.passed_over.items() if arguments.passed_over else ():
            for name in names:
                record = {"source": name, "kind": "passed over", "noun": noun}
                if arguments.json:
                    common.say_json(record)
                else:
                    common.say(f"passed over {name}: {noun}")
        if source.failure and arguments.json:
            common.say_json({"source": source.path, "error": source.failure})
        if source.failure:
            continue
        alone = source.contents.kind is SourceKind.IMAGE_PAC
        if not alone:
            _show_disc(source.contents, arguments.json)
        pictures = pictures_by_source.get(source, [])
        has_headings = len({picture.disc for picture in pictures}) > 1 and not arguments.json
        for picture in pictures:
            ref, disc = picture.ref, picture.disc
            if has_headings and picture is disc.pictures[0]:
                common.say(f"{disc.name}: {counted(len(disc.pictures), 'picture')}")
                _show_details({"label": disc.label} | (disc.info.as_dict() if disc.info else {}))
            try:
                with open_picture(ref) as pac:
                    if arguments.json:
                        common.say_json({"source": pac.name, "name": ref.parts[-1]} | _record(pac))
                    elif alone:
                        _show_picture(pac)
                    else:
                        common.say(f"  {ref.path}  {_one_line(pac)}")
            except BrokenPipeError:
                raise
            except (PhotoCDError, OSError) as error:
                trouble = True
                common.complain(explain(error, ref.path))
                if arguments.json:
                    common.say_json({"source": ref.name, "name": ref.parts[-1], "error": explain(error)})
    return int(trouble)


def _record(pac: Decoder) -> dict[str, Any]:
    width, height = pac.size() if pac.levels else (None, None)
    return {
        "kind": "image pac",
        "levels": [level.value for level in pac.levels],
        "width": width,
        "height": height,
        "metadata": pac.metadata.as_dict(),
        "notes": pac.notes(),
    }


def _one_line(pac: Decoder) -> str:
    size = "{} x {} ({})".format(*pac.size(), title(pac.levels[-1])) if pac.levels else None
    date = f"scanned {pac.metadata.scan_time:%Y-%m-%d}" if pac.metadata.scan_time else None
    return "  ".join(filter(None, (size, date, pac.metadata.film, *pac.notes())))


def _show_picture(pac: Decoder) -> None:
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
            *(("note", note) for note in pac.notes()),
        ]
    )


def _show_disc(disc: Catalogue, as_json: bool) -> None:
    details = {"label": disc.label} | (disc.info.as_dict() if disc.info else {})
    if as_json:
        remarks = {"problems": disc.troubles, "notes": disc.notes, "passed_over": disc.passed_over_counts}
        common.say_json({"source": disc.name, "kind": disc.kind, "pictures": len(disc.pictures)} | details | remarks)
    else:
        common.say(f"{disc.name}: {disc.kind}, {counted(len(disc.pictures), 'picture')}")
        _show_details(details)


def _show_description(file: Catalogue, as_json: bool) -> None:
    details = file.info.as_dict() if file.info else {}
    if as_json:
        common.say_json({"source": file.name, "kind": file.kind} | details)
    else:
        common.say(f"{file.name}: a disc's description{'' if any(details.values()) else ', with no plausible field'}")
        _show_details(details)


def _show_details(details: dict[str, Any]) -> None:
    shown = {name: ", ".join(map(str, value)) if isinstance(value, list) else value for name, value in details.items()}
    common.say_table((name.replace("_", " "), value) for name, value in shown.items())
