"""`photocd inspect`, which shows an Inspection as text or as JSON."""

import argparse
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..core.errors import PhotoCDError
from ..core.levels import Level, title
from ..core.text import abridged, counted, explain_about
from ..inspection.inspection import inspect_picture
from ..jobs.sources import scan_sources
from . import common

EXAMPLES = """\
examples:
  photocd inspect IMG0001.PCD
  photocd inspect disc.iso:IMG0001.PCD --rows
  photocd inspect IMG0001.PCD --json

A damaged file is shown as far as it can be parsed, and the exit status is then 1."""

Facts = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_sources(parser)
    parser.add_argument("--rows", action="store_true", help="also give the place and length of every row")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each picture")


def run(arguments: argparse.Namespace) -> int:
    has_trouble = False
    for source in scan_sources(arguments.sources):
        has_trouble |= common.report_source(source)
        for ref in source.contents.pictures:
            try:
                facts = inspect_picture(ref).as_dict(rows=arguments.rows)
            except (PhotoCDError, OSError) as error:
                facts = {"source": ref.name, "sound": False, "error": explain_about(error, ref.name)}
                common.complain(facts["error"])
            has_trouble |= not facts["sound"]
            if arguments.json:
                common.say_json(facts)
            elif "error" not in facts:
                _show_picture(facts)
    return int(has_trouble)


def _heading(text: str) -> None:
    common.say()
    common.say(text)


def _show_columns(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """A table whose numbers are set to the right, and its text to the left."""
    cells = [list(headings), *([f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    are_numbers = [any(isinstance(row[column], int) for row in rows) for column in range(len(headings))]
    for line in cells:
        columns = zip(line, widths, are_numbers, strict=True)
        set_out = (cell.rjust(width) if is_number else cell.ljust(width) for cell, width, is_number in columns)
        common.say(f"  {'  '.join(set_out)}".rstrip())


def _show_records(keys: Sequence[str], records: Sequence[Facts]) -> None:
    """A table of some keys of each record."""
    rows = [["" if record[key] is None else record[key] for key in keys] for record in records]
    _show_columns([key.replace("_", " ") for key in keys], rows)


def _show_picture(facts: Facts) -> None:
    common.say(f"{facts['source']}: {facts['size']:,} bytes, {'sound' if facts['sound'] else 'damaged'}")
    _heading("Sectors")
    _show_records(("first_sector", "sectors", "name"), facts["parts"])
    header = facts["header"]
    _heading("Header")
    fields = header["attributes"] | header["metadata"]
    common.say_table((name.replace("_", " "), value) for name, value in fields.items())
    _heading("Copies of the attributes")
    _show_records(("sector", "byte", "form", "kind", "index", "record", "state"), header["copies"])
    for level in facts["levels"]:
        if "planes" in level:
            _show_level(level)
    if facts["extension"]:
        _show_extension(facts["extension"])
    _show_damage(facts)


def _show_level(level: Facts) -> None:
    name = title(Level(level["level"]))
    _heading(f"{name}, {level['width']} x {level['height']}")
    end_mark = level["end_mark"]
    common.say_table(
        [
            ("whole rows", f"{level['whole_rows']:,} of {level['expected_rows']:,}"),
            ("end mark", _describe_place(end_mark) if end_mark else "not found"),
            *((f"{copy['form']} line pointers", _describe_pointers(copy)) for copy in level["line_pointers"]),
        ]
    )
    for plane in level["planes"]:
        _show_plane(name, plane)
    if "rows" in level:
        _heading(f"{name} rows")
        _show_records(("plane", "row", "sector", "byte", "bit", "bits"), level["rows"])


def _describe_place(place: Facts) -> str:
    return f"sector {place['sector']:,}, byte {place['byte']:,}, bit {place['bit']}"


def _describe_pointers(copy: Facts) -> str:
    if copy["empty"]:
        return "empty"
    counts = Counter(right=copy["right"], wrong=len(copy["wrong"]), unchecked=copy["unchecked"])
    wrong = [f"{each['plane']} row {each['row']} says {each['stored']} for {each['true']}" for each in copy["wrong"]]
    summary = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    return f"{summary}: {abridged(wrong, 3, '; ')}" if wrong else summary


def _show_plane(level_name: str, plane: Facts) -> None:
    _heading(f"{level_name} {plane['plane']}")
    if plane["samples"]:
        rate = f"{plane['bits_per_sample']:.3f}, where the entropy of the residuals is {plane['entropy']:.3f}"
        clamped = None
        if plane["clamped_low"] is not None:
            clamped = f"{plane['clamped_low']:,} at 0, and {plane['clamped_high']:,} at 255"
        common.say_table([("bits per sample", rate), ("clamped samples", clamped)])
    numbered = [{"entry": number} | entry for number, entry in enumerate(plane["table"])]
    _show_records(("entry", "length", "code", "residual", "uses"), numbered)


def _show_extension(extension: Facts) -> None:
    _heading("64Base files")
    _show_records(("number", "name", "size", "listed_size", "segments"), extension["files"])
    if layers := extension["layers"]:
        _heading("64Base layers")
        keys = ("plane", "colour", "width", "height", "left", "segment_samples", "segments", "whole_segments")
        _show_records(keys, layers)
    for layer in layers:
        _show_plane("64Base", layer)
        if "rows" in layer:
            _heading(f"64Base {layer['plane']} segments")
            _show_records(("row", "segment", "file", "byte", "bytes"), layer["rows"])


def _show_damage(facts: Facts) -> None:
    if stop := facts["stop"]:
        within = f" of {stop['file']}" if stop["file"] else ""
        level = f", in {title(Level(stop['level']))}" if stop["level"] else ""
        _heading(f"Parsing stops at {_describe_place(stop)}{within}{level}: {stop['cause']}")
    if facts["findings"]:
        _heading(f"Damage: {counted(len(facts['findings']), 'finding')}")
        for finding in facts["findings"]:
            common.say(f"  {finding['text']}")
