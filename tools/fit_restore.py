"""Fits the prior of unfaded scans that restores a roll, and measures it on pictures that were left out.

    PHOTOCD_SAMPLES=... python tools/fit_restore.py [--write] [--tune] [--sheet FILE]

The prior's mean and covariance come from whole scans and from parts of them. Its settings are `pulls` towards no
fade, `backwards_pull` against fades that age cannot cause, the degrees of `freedom` of its tails, how many stops
from its roll's median a picture is `unusual`, and the `tint_weight` of single pixels.
--tune searches those on scans/ alone.
"""

import argparse
import functools
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from peers import samples_folder
from PIL import Image, ImageOps
from tables import table
from themed_rolls import Scene

import photocd
from photocd.colour import fading
from photocd.colour.correction import PIVOT
from photocd.colour.difference import REC709_TO_XYZ, ciede2000, xyz_to_lab
from photocd.colour.equations import linear_to_ycc, rec709_encode, round_ycc, srgb_decode
from photocd.colour.tones import to_light
from photocd.core.arrays import Array, Planes
from photocd.imagepac.pyramid import reduced

#: The gain, power and flare of each.
FADES: dict[str, tuple[Any, Any, Any]] = {
    "none": (1, 1, 0),
    "red": (1, (0.62, 0.92, 0.85), 0),
    "yellow": ((1, 0.95, 0.6), 1, 0),
    "blue": ((0.7, 0.9, 1.1), (1, 0.95, 0.75), 0),
    "haze": (0.8, 1, (0.04, 0.05, 0.04)),
    "dark": ((0.35, 0.35, 0.37), 1, (0.003, 0.004, 0.003)),
}
SHRINKAGE = 0.03  # of the covariance towards its diagonal


@functools.cache
def faded(scan: Path | Scene, fade: str) -> Planes:
    """Base/16 of a scan after a fade, through 8-bit PhotoYCC."""
    gain, power, flare = map(np.array, FADES[fade])
    codes = scan.pixels((192, 128)) if isinstance(scan, Scene) else np.asarray(Image.open(scan).convert("RGB"), float)
    light = gain * to_light(codes if codes.shape[1] > len(codes) else np.rot90(codes)) ** power + flare
    y, c1, c2 = map(np.ascontiguousarray, np.moveaxis(round_ycc(linear_to_ycc(light))[0], 2, 0))
    while y.shape[1] > 192:
        y, c1, c2 = map(reduced, (y, c1, c2))
    return Planes(y, reduced(c1), reduced(c2))


def true_options(fade: str) -> dict[str, Any]:
    gain, power, flare = (np.broadcast_to(number, 3) for number in FADES[fade])
    return {
        "black": flare.tolist(),
        "contrast": (1 / power).tolist(),
        "balance": (PIVOT ** (1 - power) / gain).tolist(),
    }


@functools.cache
def summary(scan: Path, fade: str) -> fading.PictureSummary:
    found = fading.summarise(faded(scan, fade))
    assert found is not None
    return found


@functools.cache
def parts(scan: Path) -> Array:
    """The signals of the scan, counted four times, and of its corners of two thirds a side."""
    y, c1, c2 = faded(scan, "none")
    found = [summary(scan, "none").medians] * 4
    for top, left in itertools.product((0, 22), (0, 32)):
        corner = (slice(top, top + 42), slice(left, left + 64))
        part = fading.summarise(Planes(y[2 * top :, 2 * left :][:84, :128], c1[corner], c2[corner]))
        found += [] if part is None else [part.medians]
    return fading.signals(np.array(found))


def fit(scans: Sequence[Path], **settings: Any) -> fading.Prior:
    signals = np.concatenate([parts(scan) for scan in scans])
    covariance = np.cov(signals.T)
    # So few scans cannot tell one hue from another, so both colour differences share how their bands go together.
    shared = np.kron(np.eye(2), (covariance[6:12, 6:12] + covariance[12:, 12:]) / 2)
    covariance[6:, 6:] = 0.75 * covariance[6:, 6:] + 0.25 * shared
    covariance += SHRINKAGE * (np.diag(np.diag(covariance)) - covariance)
    peak, spread = fit_tints(np.concatenate([summary(scan, "none").pixels for scan in scans]))
    both = np.block([[covariance, np.zeros((18, 2))], [np.zeros((2, 18)), spread]])
    return fading.Prior(np.append(signals.mean(axis=0), peak), both, **settings)


def fit_tints(pixels: Array) -> tuple[Array, Array]:
    """The centre and scale of Student's t, by expectation-maximisation."""
    tints, freedom = fading.tints(rec709_encode(pixels))[0], fading.TINT_FREEDOM
    peak, spread = np.median(tints, axis=0), np.cov(tints.T)
    for _ in range(50):
        weights = (freedom + 2) / (freedom + ((tints - peak) @ np.linalg.inv(spread) * (tints - peak)).sum(axis=1))
        peak = weights @ tints / weights.sum()
        spread = weights * (tints - peak).T @ (tints - peak) / len(tints)
    return peak, spread


def lab(picture: Array, every: int) -> Array:
    return xyz_to_lab(srgb_decode(picture[::every, ::every] / 255) @ REC709_TO_XYZ.T)


@functools.cache
def unfaded(scan: Path | Scene, every: int) -> Array:
    return lab(photocd.render(faded(scan, "none")), every)


def error(scan: Path | Scene, picture: Array, every: int = 1) -> float:
    """The mean CIEDE2000 from the unfaded print."""
    return float(ciede2000(unfaded(scan, every), lab(picture, every)).mean())


def restored(roll: Sequence[Path], fade: str, prior: fading.Prior) -> list[Array]:
    options = fading.estimate_fade([summary(scan, fade) for scan in roll], prior).options
    return [photocd.render(faded(scan, fade), **options) for scan in roll]


def figures(rolls: Sequence[Sequence[Path]], method: Callable[..., list[Array]], every: int = 1) -> list[float]:
    """The error under each fade."""
    return [
        float(np.mean([error(*pair, every) for roll in rolls for pair in zip(roll, method(roll, fade), strict=True)]))
        for fade in FADES
    ]


def left_out(scans: Sequence[Path], **settings: Any) -> Callable[..., list[Array]]:
    """Restores a roll with a prior of the other scans."""
    prior = functools.cache(lambda *roll: fit([scan for scan in scans if scan not in roll], **settings))
    return lambda roll, fade: restored(roll, fade, prior(*roll))


def rolls_of_six(scans: Sequence[Path], count: int) -> list[list[Path]]:
    random = np.random.default_rng(1992)
    return [[scans[index] for index in random.permutation(len(scans))[:6]] for _ in range(count)]


def tune(scans: Sequence[Path]) -> None:
    """A search along one setting at a time."""

    def settings(values: Array) -> dict[str, Any]:
        return {"pulls": tuple(values[:6]), **dict(zip(fading.Prior._fields[3:], values[6:], strict=True))}

    def score(values: Array) -> float:
        total = 0.0
        for rolls, weight in ((rolls_of_six(scans, 6), 1), ([[scan] for scan in scans], 0.4)):
            unfaded, *fades = figures(rolls, left_out(scans, **settings(values)), 6)
            total += weight * (0.5 * unfaded + float(np.mean(fades)))
        return total

    start = fit(scans)
    best = np.array([*start.pulls, *start[3:]])
    least = score(best)
    for index in [*range(len(best))] * 2:
        for factor in (2, 0.5):
            if (found := score(tried := best * np.where(np.arange(len(best)) == index, factor, 1))) < least:
                best, least = tried, found
                print(f"{least:.3f}", best.tolist(), flush=True)
                break


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--write", action="store_true", help="write the prior of all the scans into the package")
    parser.add_argument("--tune", action="store_true", help="search for the prior's settings")
    parser.add_argument("--sheet", help="save the left-out roll under each fade, before and after")
    arguments = parser.parse_args()
    if (samples := samples_folder()) is None:
        parser.error("PHOTOCD_SAMPLES must name the folder of sample files")
    scans, six = (sorted(samples.glob(f"{folder}/*.png")) for folder in ("scans", "renderings"))
    if arguments.tune:
        return tune(scans)
    if arguments.write:
        prior, path = fit(scans + six), Path(fading.__file__).with_name("unfaded_scans.tsv")
        header = "The mean and covariance of unfaded scans, from tools/fit_restore.py."
        np.savetxt(path, np.vstack([prior.mean, prior.covariance]), "%.6g", "\t", header=header)

    def plain(roll: Sequence[Path], fade: str, **options: Any) -> list[Array]:
        return [photocd.render(faded(scan, fade), **options) for scan in roll]

    def pillow(roll: Sequence[Path], fade: str) -> list[Array]:
        return [np.asarray(ImageOps.autocontrast(Image.fromarray(rgb), 0.5)) for rgb in plain(roll, fade)]

    alone, every = [[scan] for scan in six], scans + six
    rows = {
        "nothing": figures([six], plain),
        "the true numbers": figures([six], lambda roll, fade: plain(roll, fade, **true_options(fade))),
        "Pillow's `autocontrast`": figures([six], pillow),
        "the six as a roll": figures([six], left_out(every)),
        "each of the six alone": figures(alone, left_out(scans)),
        "20 rolls of six from all 19": figures(rolls_of_six(every, 20), left_out(every), 3),
        "each of the 19 alone": figures([[scan] for scan in every], left_out(every), 3),
        "`autocontrast` on the 19": figures([every], pillow, 3),
    }
    cells = [[name, *(f"{x:.1f}" for x in (row[0], np.mean(row[1:]), *row[1:]))] for name, row in rows.items()]
    print(table(["Mean CIEDE2000", "Unfaded", "Five fades", *list(FADES)[1:]], cells))
    if arguments.sheet:
        methods = (plain, left_out(every), lambda roll, fade: [left_out(scans)([scan], fade)[0] for scan in roll])
        lines = [np.hstack(method(six, fade)) for fade in FADES for method in methods]
        Image.fromarray(np.hstack([np.vstack(lines[:9]), np.vstack(lines[9:])])).save(arguments.sheet)


if __name__ == "__main__":
    main()
