"""Fits the tone `print` to measurements through Kodak's print profile, and prints its constants and its errors.

    PHOTOCD_SAMPLES=... python tools/fit_print.py

Each picture is also left out in turn, which shows how the fit does on pictures that it has not seen.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peers import samples_folder
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares
from tables import table

import photocd
from photocd.colour.difference import REC709_TO_XYZ, ciede2000, xyz_to_lab
from photocd.colour.equations import NEUTRAL, YCC_TO_DISPLAY, srgb_decode
from photocd.colour.tones import spline
from photocd.core.arrays import Array

GREYS, PIXELS_A_PICTURE = 256, 400
KNOT_CODES = np.array([0, 15, 35, 60, 90, 125, 165, 210, 260, 346])
#: What an error of one code in a grey counts for. Pictures alone would let the greys drift by over 2 codes.
GREY_WEIGHT = 0.4


class Reference(NamedTuple):
    """`rgb` is sRGB with full scale 1. `picture` numbers the picture of each row, and is -1 for the greys."""

    ycc: Array
    rgb: Array
    picture: Array


def load_reference(samples: Path) -> Reference:
    rows = np.loadtxt(samples / "colour/print-reference.csv", np.uint8, delimiter=",", skiprows=1)
    return Reference(rows[:, :3], rows[:, 3:] / 255, np.maximum((np.arange(len(rows)) - GREYS) // PIXELS_A_PICTURE, -1))


def srgb_difference(first: Array, second: Array) -> Array:
    """CIEDE2000 between sRGB colours with full scale 1."""
    return ciede2000(*(xyz_to_lab(srgb_decode(signal) @ REC709_TO_XYZ.T) for signal in (first, second)))


def constants(parameters: Array) -> tuple[Array, Array]:
    """A matrix whose rows sum to 1, so that greys stay grey, and the knots of a curve that rises strictly."""
    matrix = np.zeros((3, 3))
    matrix[~np.eye(3, dtype=bool)] = parameters[:6]
    outputs = np.cumsum([0, *np.exp(parameters[6:-2])])
    outputs *= 255 / outputs[-1]
    slopes = PchipInterpolator(KNOT_CODES, outputs)(KNOT_CODES, 1)
    # Between a third and three times the chord's slope, an end neither flattens nor turns back.
    slopes[[0, -1]] = (np.diff(outputs) / np.diff(KNOT_CODES))[[0, -1]] * 3 ** np.tanh(parameters[-2:])
    return matrix + np.diag(1 - matrix.sum(axis=1)), np.column_stack([KNOT_CODES, outputs, slopes])


def render(parameters: Array, ycc: Array) -> Array:
    matrix, knots = constants(parameters)
    return np.maximum(spline(knots, (ycc - NEUTRAL) @ (matrix @ YCC_TO_DISPLAY).T), 0)


def fit(reference: Reference, left_out: int | None = None) -> Array:
    used = reference.picture != left_out

    def residuals(parameters: Array) -> Array:
        rgb = render(parameters, reference.ycc)
        # Squared again by the solver, so that it is the mean difference that falls. The offset smooths the root.
        roots = np.sqrt(srgb_difference(rgb[used], reference.rgb[used]) + 0.05)
        return np.concatenate([roots, GREY_WEIGHT * 255 * (rgb - reference.rgb)[:GREYS].ravel()])

    straight = np.concatenate([np.zeros(6), np.log(np.diff(KNOT_CODES)), np.zeros(2)])
    return np.asarray(least_squares(residuals, straight, ftol=1e-6, max_nfev=60).x)


def unseen_difference(reference: Reference, picture: int) -> float:
    rows = reference.picture == picture
    return float(srgb_difference(render(fit(reference, picture), reference.ycc[rows]), reference.rgb[rows]).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.parse_args()
    reference = load_reference(samples_folder() or parser.error("PHOTOCD_SAMPLES must name the folder of sample files"))
    matrix, knots = constants(fit(reference))
    print("matrix:", matrix.round(4).tolist())
    print("knots:", [(int(x), round(y, 2), round(slope, 4)) for x, y, slope in knots.tolist()], end="\n\n")
    rows = []
    for tone in ("print", "clip", "shoulder"):
        rgb = photocd.decode_ycc(reference.ycc, tone) / 255
        errors, grey = srgb_difference(rgb, reference.rgb), 255 * np.abs(rgb - reference.rgb)[:GREYS].max()
        rows.append([f"`{tone}`", f"{errors.mean():.2f}", f"{np.percentile(errors, 95):.2f}", f"{grey:.0f}"])
    print(table(("Tone", "Mean CIEDE2000", "95th percentile", "Largest error in a grey, codes"), rows))
    unseen = [unseen_difference(reference, picture) for picture in range(reference.picture.max() + 1)]
    print(f"\nEach picture when left out of the fit: {np.round(unseen, 2).tolist()}, mean {np.mean(unseen):.2f}")


if __name__ == "__main__":
    main()
