"""`photocd encode`."""

from __future__ import annotations

import argparse
import functools
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import LevelError, OptionError
from ..core.levels import title
from ..core.text import counted
from ..writer.options import CHROMA_METHODS, WriteOptions
from . import common, pipes
from .running import add_job_flags, run_job
from .wildcards import Expand

if TYPE_CHECKING:
    from ..jobs.outcome import Outcome
    from ..writer.report import Report

EXAMPLES = """\
examples:
  photocd encode photo.jpg -o IMG0001.PCD
  photocd encode photo.tif -o IMG0001.PCD --fit crop --max-bytes 4.5M
  photocd encode *.jpg -o disc/ --set photofinisher="Home scans" --set scan_time=2026-05-01
  photocd encode scan.tif -o disc.iso --level 64base

A folder gets PHOTO_CD/IMAGES/IMG0001.PCD and so on, OVERVIEW.PCD, and any 64Base in PHOTO_CD/IPE.
An .iso gets the same, as an ISO 9660 XA disc image, and a .cue gets raw sectors in a .bin beside it."""
_UNITS = {"": 1, "K": 10**3, "M": 10**6, "KI": 2**10, "MI": 2**20}


def _size(text: str) -> int:
    if not (found := re.fullmatch(r"(\d+(?:\.\d+)?) ?([KM]I?|)B?", text.upper().replace("_", ""))):
        raise argparse.ArgumentTypeError(f"expected a size such as 4500000, 4.5M or 4MiB; found {text!r}")
    whole, _, fraction = found[1].partition(".")
    return int(int(whole + fraction) * _UNITS[found[2]] // 10 ** len(fraction))


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pictures", nargs="+", action=Expand, metavar="PICTURE", help="what Pillow reads, any TIFF, or an Image Pac")
    common.add_output(
        parser, "an Image Pac for one picture, a folder, or a disc image named .iso or .cue", takes_pipe=True
    )
    add("--level", type=common.level, help="the top level: base, 4base, 16base (default) or 64base")
    add("--max-bytes", type=_size, metavar="N", help="the best picture within this size (default: exact, at any size)")
    add("--fit", choices=("pad", "crop", "stretch"), default="pad", help="for a shape other than 3:2 (default pad)")
    add("--chroma", choices=CHROMA_METHODS, default="fitted", help="fitted to readers (default), or only filtered")
    add("--tone", default="auto", help="the tone that the picture is in (default: clip, or linear for floats)")
    add("--ignore-alpha", action="store_true", help="leave out a fourth channel, such as a film scanner's infrared")
    add("--metadata-from", metavar="FILE", help="carry over the metadata of this Image Pac")
    add("--set", action="append", default=[], metavar="FIELD=VALUE", help="set a field that `info --json` shows")
    add("--json", action="store_true", help="print each report as a line of JSON")
    add_job_flags(parser)
    add("--overwrite", action="store_true", help="replace outputs that exist")


def _options(arguments: argparse.Namespace) -> WriteOptions:
    from ..reader import pac
    from ..writer.metadata import DonatedMetadata, GivenMetadata
    from .settings import parse_setting

    fields = dict(map(parse_setting, arguments.set))
    metadata: GivenMetadata = fields
    if arguments.metadata_from:
        with pac.open(arguments.metadata_from) as donor:
            metadata = DonatedMetadata(donor.metadata, fields)
    try:
        return WriteOptions.checked(
            arguments.level,
            arguments.max_bytes,
            arguments.tone,
            arguments.fit,
            metadata,
            arguments.ignore_alpha,
            arguments.chroma,
        )
    except LevelError as error:
        raise OptionError(str(error)) from None


def run(arguments: argparse.Namespace) -> int:
    from ..jobs.encode import plan_encode

    def show(outcome: Outcome) -> str:
        if outcome.message:
            common.complain(outcome.message)
        return outcome.status

    if pipes.PIPE in (*arguments.pictures, arguments.output):
        return _through_a_pipe(arguments)
    pictures, on_report = arguments.pictures, functools.partial(_show, as_json=arguments.json)
    choices = {"overwrite": arguments.overwrite, "other_inputs": list(filter(None, [arguments.metadata_from]))}
    tally = run_job(plan_encode(pictures, arguments.output, _options(arguments), on_report, **choices), arguments, show)
    if len(pictures) > 1:
        written = counted(tally["converted"], "picture")
        common.complain(f"{written} written, {tally['failed']} failed" if tally["failed"] else f"{written} written")
    return int(tally["failed"] > 0)


def _through_a_pipe(arguments: argparse.Namespace) -> int:
    from ..jobs.naming import names_a_folder
    from ..storage.files import Inputs
    from ..writer.disc import names_an_image
    from ..writer.pac import write_picture

    output, is_to_pipe = arguments.output, arguments.output == pipes.PIPE
    if len(arguments.pictures) > 1 or (not is_to_pipe and (names_a_folder(output) or names_an_image(output))):
        raise OptionError("with - there is one picture, and the output is one Image Pac")
    options, target = _options(arguments), pipes.output() if is_to_pipe else Path(output)
    if not is_to_pipe:
        Inputs([arguments.metadata_from]).refuse(output, overwrite=arguments.overwrite)
    [picture] = pipes.with_input(arguments.pictures)
    report = write_picture(target, picture if isinstance(picture, str) else picture.read(), options)
    for note in report.notes:
        common.complain(note)
    if not is_to_pipe:
        _show("<stdin>", report, arguments.json)
    return 0


def _show(picture: str, report: Report, as_json: bool) -> None:
    if as_json:
        common.say_json({"source": picture} | report.as_dict())
        return
    error = "exact" if report.exact else f"{report.psnr:.1f} dB, largest error {report.max_error}"
    common.say(f"{report.path}: {title(report.level)} from {picture}, {report.size:,} bytes, {error}")
    common.say_table(
        [
            ("bytes", "; ".join(f"{title(level)} {size:,}" for level, size in report.level_bytes.items())),
            ("the picture's RGB", _as_it_comes_back(report.picture_psnr)),
            ("quantisers", ", ".join(report.quantisers) or None),
            ("outside the gamut", counted(report.outside_gamut, "pixel")),
            ("extension", report.extension),
        ]
    )


def _as_it_comes_back(psnr: float | None) -> str | None:
    if psnr is None:
        return None
    return "comes back exactly" if psnr == math.inf else f"comes back at {psnr:.1f} dB"
