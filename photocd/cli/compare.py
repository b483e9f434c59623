"""`photocd compare`."""

import argparse
import math
import warnings
from pathlib import Path

from ..core.findings import DamageWarning
from ..core.levels import title
from ..storage.files import Inputs
from . import common
from .options import add_look_options
from .wildcards import one_match

EXAMPLES = """\
examples:
  photocd compare exact.pcd small.pcd
  photocd compare IMG0001.PCD other-decoder.png --tone clip --map errors.png

A colour difference of about 2 can just be seen. The map shows the difference times 20, in grey."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("first", type=one_match, metavar="A", help="an Image Pac or an ordinary picture")
    add("second", type=one_match, metavar="B", help="another")
    add("--level", type=common.level, help="default: the level of the other picture's size, or the largest of both")
    add_look_options(parser, "tone")
    add("--map", type=common.output_path, metavar="OUT.png", help="write a picture of where the colours differ")
    add("--json", action="store_true", help="print a line of JSON; an infinite PSNR is null")
    add("--overwrite", action="store_true", help="replace the map if it exists")


def run(arguments: argparse.Namespace) -> int:
    from ..jobs.compare import compare
    from ..pictures.formats import plain_format_of_file

    if arguments.map:
        map_format = plain_format_of_file(arguments.map)
        Inputs((arguments.first, arguments.second)).refuse(arguments.map, overwrite=arguments.overwrite)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DamageWarning)
        result = compare(arguments.first, arguments.second, arguments.level, tone=arguments.tone, on_damage="conceal")
    damage = [str(warning.message) for warning in caught if warning.category is DamageWarning]
    for line in (*result.notes, *damage):
        common.complain(line)
    if arguments.map:
        map_format.save_plain(Path(arguments.map), result.error_picture())
    if arguments.json:
        numbers = ("psnr", "planes_psnr", "mean_delta_e", "p99_delta_e", "max_delta_e")
        common.say_json(
            {"first": arguments.first, "second": arguments.second, "width": result.size[0], "height": result.size[1]}
            | {"level": result.level and result.level.value, "identical": result.psnr == math.inf}
            | {name: None if getattr(result, name) == math.inf else getattr(result, name) for name in numbers}
        )
    else:
        level = f" ({title(result.level)})" if result.level else ""
        common.say("{} and {}: {} x {}{}".format(arguments.first, arguments.second, *result.size, level))
        common.say_table(
            [
                ("PSNR, RGB", _decibels(result.psnr)),
                ("PSNR, planes", None if result.planes_psnr is None else _decibels(result.planes_psnr)),
                ("CIELAB difference, mean", f"{result.mean_delta_e:.3f}"),
                ("99th percentile", f"{result.p99_delta_e:.3f}"),
                ("maximum", f"{result.max_delta_e:.3f}"),
            ]
        )
    return int(bool(damage))


def _decibels(psnr: float) -> str:
    return "infinite (identical)" if psnr == math.inf else f"{psnr:.2f} dB"
