"""Runs the colour study on folders of pictures, and writes its tables and plots.

    python tools/colour_study.py FOLDER... [--out docs]

OUT/colour-study.md gets the tables, and OUT/images the plots. Error pictures show the pictures themselves, so
they go to a folder of their own.
"""

import argparse
import functools
import json
import sys
from pathlib import Path

import numpy as np
from make_fixtures import FIXTURE
from PIL import Image, ImageDraw, ImageFont
from study import jpeg2000, losses, printing, quantising
from study.neugebauer import COATED, Press
from study.report import Measured, make_tables, write_page, write_plots

import photocd
from photocd.colour.difference import error_picture
from photocd.colour.tones import TONES
from photocd.core.arrays import Array
from photocd.disc.catalogue import image_pac_in
from photocd.jobs.engine.pool import own_pool
from photocd.kernels.threads import usable_cores
from photocd.pictures.loading import load_picture
from photocd.pictures.picture import as_eight_bits
from photocd.pictures.profiles import for_tone

_LONGEST_SIDE = 768
_SHORTEST_SIDE = 16
_SHOWN_TRIALS = ("4,4,4", "5,3,3", "7 bands, coded")


def load_srgb(path: Path) -> Array:
    if image_pac_in(path):
        return photocd.read(path, tone="shoulder")
    picture, _ = for_tone(load_picture(path), TONES["clip"])
    if min(picture.pixels.shape[:2]) < _SHORTEST_SIDE:
        raise photocd.PictureError(f"{path} is under {_SHORTEST_SIDE} pixels on a side")
    return as_eight_bits(picture.pixels)


def study_size(rgb: Array) -> Array:
    """About the size of the papers' pictures, with sides that the filter bank can halve twice."""
    image = Image.fromarray(rgb)
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE), Image.Resampling.LANCZOS)
    return np.asarray(image.resize((max(4, image.width), max(4, image.height))))[
        : max(4, image.height // 4 * 4), : max(4, image.width // 4 * 4)
    ]


def quantise(rgb: Array, error_sheet: Path) -> Array:
    """The mean colour difference [space, trial]. The sheet has a column for each space."""
    height, width = rgb.shape[0], max(rgb.shape[1], 170)
    sheet = Image.new("L", (len(quantising.SPACES) * (width + 4), len(_SHOWN_TRIALS) * (height + 22)), 255)
    means = []
    for name, trial, differences in quantising.differences(rgb):
        means.append(differences.mean())
        if trial in _SHOWN_TRIALS:
            x, y = list(quantising.SPACES).index(name) * (width + 4), _SHOWN_TRIALS.index(trial) * (height + 22)
            ImageDraw.Draw(sheet).text((x, y + 3), f"{name}, {trial}", 0, ImageFont.load_default(13))
            sheet.paste(Image.fromarray(error_picture(differences)), (x, y + 22))
    sheet.save(error_sheet, optimize=True)
    return np.reshape(means, (len(quantising.SPACES), -1))


def measure(press: Press, error_folder: Path, numbered: tuple[int, Path]) -> Measured | None:
    number, path = numbered
    try:
        full = load_srgb(path)
    except photocd.PhotoCDError as error:
        print(f"passed over: {error}", file=sys.stderr)
        return None
    rgb = study_size(full)
    quantised = quantise(rgb, error_folder / f"{number:02}-{path.stem}.png")
    result = Measured(
        losses.is_large(full), jpeg2000.measure(rgb), quantised, printing.measure(rgb, press), losses.measure(full)
    )
    print(f"measured {path}", file=sys.stderr)
    return result


def read_inks(path: str) -> dict[str, list[float]]:
    try:
        given = json.loads(Path(path).read_text())
        return {name: np.array(given[name], float).reshape(3).tolist() for name in COATED}
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise argparse.ArgumentTypeError(
            f"{path}: expected [L, a, b] for each of {', '.join(COATED)} ({error})"
        ) from None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--out", type=Path, default=Path("build/colour-study"), help="default: %(default)s")
    parser.add_argument(
        "--error-pictures", type=Path, default=Path("build/colour-study/errors"), help="default: %(default)s"
    )
    parser.add_argument(
        "--inks", type=read_inks, default=COATED, metavar="FILE.json", help="CIELAB under D50 (default: coated offset)"
    )
    parser.add_argument(
        "--dot-gain", type=float, default=0.15, help="the growth of a 50%% dot, 0 to 0.25 (default 0.15)"
    )
    arguments = parser.parse_args()
    if not 0 <= arguments.dot_gain <= 0.25:
        parser.error("--dot-gain must be from 0 to 0.25")
    if missing := [str(folder) for folder in arguments.folders if not folder.is_dir()]:
        parser.error(f"not a folder: {', '.join(missing)}")
    paths = [path for folder in arguments.folders for path in sorted(folder.iterdir()) if path.is_file()]
    for folder in (arguments.out / "images", arguments.error_pictures):
        folder.mkdir(parents=True, exist_ok=True)
    work = functools.partial(measure, Press(arguments.inks, arguments.dot_gain), arguments.error_pictures)
    with own_pool(max(1, min(usable_cores(), len(paths))), processes=True) as pool:
        pictures = [picture for picture in pool.map(work, enumerate(paths, 1)) if picture]
    if not pictures:
        parser.error("the folders hold no picture")
    write_page(arguments.out / "colour-study.md", make_tables(pictures))
    write_plots(arguments.out / "images", pictures)
    quantise(photocd.read(FIXTURE, "base/16", tone="clip"), arguments.out / "images/errors.png")
    print(arguments.out / "colour-study.md")
    return 0


if __name__ == "__main__":
    sys.exit(main())
