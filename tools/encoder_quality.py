"""Measures the encoder against Kodak's method and its quantiser designs against each other, for docs/writing.md.

PHOTOCD_SAMPLES=... python tools/encoder_quality.py [PHOTOGRAPH...]
"""

import argparse
import io
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from kodak_method import code_like_kodak, read_tables
from peers import full_frame, samples_folder
from tables import table

import photocd
from photocd.core.arrays import Array
from photocd.core.levels import title
from photocd.imagepac.encode import encode
from photocd.imagepac.pyramid import plane_error
from photocd.imagepac.rate import DESIGNS
from photocd.pictures.resizing import resized
from photocd.writer.options import CHROMA_METHODS, ChromaMethod


def decibels(psnr: float) -> str:
    return "exact" if psnr == math.inf else f"{psnr:.1f} dB"


def round_trips(rgb: Array, level: str, chroma: ChromaMethod, generations: int) -> tuple[float, float, int]:
    """The PSNR in RGB after one generation and after the last, and the size of the first file."""
    picture, results = rgb, []
    for _ in range(generations):
        photocd.write(file := io.BytesIO(), picture, level, chroma=chroma)
        picture = photocd.read(file.getvalue())
        results.append((plane_error([picture], [rgb])[0], len(file.getvalue())))
    return results[0][0], results[-1][0], results[0][1]


def chroma_table(photographs: Sequence[Path]) -> str:
    rows = []
    for level in (photocd.Level.BASE, photocd.Level.X4_BASE, photocd.Level.X16_BASE):
        pictures = [resized(full_frame(path), level.size) for path in photographs]
        for chroma in CHROMA_METHODS:
            first, last, sizes = np.transpose([round_trips(rgb, level.value, chroma, 10) for rgb in pictures])
            losses = f"{(first - last).mean():.2f} dB", f"{(first - last).max():.2f} dB"
            rows.append(
                (title(level), f"`{chroma}`", f"{first.mean():.2f} dB", *losses, f"{sizes.mean() / 1e6:.3f} MB")
            )
    return table(("Top level", "`chroma`", "RGB round trip", "Lost in ten generations", "At worst", "File"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("photographs", nargs="*", type=Path, help="default: the sample photographs")
    parser.add_argument("--tables", default="IMG0023.PCD", help="the sample whose code tables stand for Kodak's")
    arguments = parser.parse_args()
    if (samples := samples_folder()) is None:
        parser.error("PHOTOCD_SAMPLES must name the folder of sample files")
    print(chroma_table(arguments.photographs or sorted(samples.glob("photos-more/*.jpg"))[2:]) + "\n")
    tables = read_tables(samples / "kodak" / arguments.tables)
    against_kodak, by_design = [], []
    for path in arguments.photographs or sorted(samples.glob("photos/*.jpg")):
        name, rgb, file = path.stem.partition("-")[0], full_frame(path), io.BytesIO()
        exact_size = photocd.write(file, rgb).size
        with photocd.open(file) as pac:
            planes, round_trip = pac.planes(), plane_error([pac.render()], [rgb])[0]
        size, decoded = code_like_kodak(planes, tables)
        photocd.write(file := io.BytesIO(), planes, max_bytes=size)
        with photocd.open(file) as pac:
            ours = plane_error(pac.planes(), planes)[0]
        kodak = f"{size / 1e6:.2f} MB, {decibels(plane_error(decoded, planes)[0])}"
        against_kodak.append((name, f"{exact_size / 1e6:.2f} MB", decibels(round_trip), kodak, decibels(ours)))
        for share in (0.9, 0.7):
            pools = [{key: design} for key, design in DESIGNS.items()] + [dict(DESIGNS)]
            results = (encode(planes, photocd.Level.X16_BASE, int(share * exact_size), pool) for pool in pools)
            by_design.append((name, f"{share:.0%}", *(decibels(plane_error(r.decoded, planes)[0]) for r in results)))
    print(table(("Photograph", "Exact size", "RGB round trip", "Kodak's method", "Ours at that size"), against_kodak))
    print("\n" + table(("Photograph", "Share of the exact size", *DESIGNS, "all three"), by_design))


if __name__ == "__main__":
    main()
