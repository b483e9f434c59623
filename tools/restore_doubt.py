"""Measures how restoring treats rolls of one subject, and how often it doubts a true fade, for docs/restoring.md.

    PHOTOCD_SAMPLES=... python tools/restore_doubt.py [--fit] [PHOTOGRAPH...]

--fit prints the constants of photocd/colour/fade_doubt.py, from varied rolls of scans/ alone.
Any photographs that are named give further rolls of one subject.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from fit_restore import FADES, error, faded, fit
from peers import samples_folder
from tables import table
from themed_rolls import Scene, themed_rolls

import photocd
from photocd.colour import fading
from photocd.colour.fade_doubt import Signs, doubt_of

_SPOILT = 6  # a mean CIEDE2000
_TRUE_FADES = list(FADES)[1:]


def varied_rolls(photographs: Sequence[Path], count: int) -> list[list[Scene]]:
    random = np.random.default_rng(1992)
    lengths = random.choice([3, 4, 6, 6, 8], count)
    return [[Scene(photographs[index]) for index in random.permutation(len(photographs))[:n]] for n in lengths]


def estimate(roll: Sequence[Scene], fade: str, scans: Sequence[Path]) -> fading.Estimate:
    """The estimate by a prior of those scans that are not in the roll."""
    prior = fit([scan for scan in scans if all(scene.path != scan for scene in roll)])
    return fading.estimate_fade([found for scene in roll if (found := fading.summarise(faded(scene, fade)))], prior)


def judge(roll: Sequence[Scene], fade: str, scans: Sequence[Path]) -> tuple[float, float, bool]:
    """The error with the whole estimate, the error with what is applied, and whether the estimate is doubtful."""

    def mean_error(options: Any) -> float:
        return float(np.mean([error(scene, photocd.render(faded(scene, fade), **options), 4) for scene in roll]))

    found = estimate(roll, fade, scans)
    return mean_error(found.in_full), mean_error(found.options), found.is_doubtful


def print_constants(rolls: Sequence[Sequence[Scene]], scans: Sequence[Path]) -> None:
    signs: Any = [estimate(roll, fade, scans).signs for roll in rolls for fade in _TRUE_FADES]
    usual, rare = (Signs(*values) for values in np.nanpercentile(signs, [60, 99], axis=0).round(3).tolist())
    print(f"USUAL = Signs{tuple(usual)}\nRARE = Signs{tuple(rare)}")
    print(f"96% stay below {np.percentile([doubt_of(each, usual, rare) for each in signs], 96):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("photographs", nargs="*", type=Path)
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    if (samples := samples_folder()) is None:
        parser.error("PHOTOCD_SAMPLES must name the folder of sample files")
    thirteen, six, photos = (sorted(samples.glob(name)) for name in ("scans/*", "renderings/*", "photos*/*.jpg"))
    scans = thirteen + six
    if arguments.fit:
        return print_constants(varied_rolls(thirteen, 50), scans)
    rows = []

    def add_row(name: str, results: list[tuple[float, float, bool]]) -> None:
        in_full, applied, doubtful = np.mean(results, axis=0)
        rows.append((name, str(len(results)), f"{in_full:.1f}", f"{applied:.1f}", f"{doubtful:.0%}"))

    for name, sources in (("the 19 scans", scans), ("the ten photographs", photos), ("others", arguments.photographs)):
        if sources:
            results = [judge(roll, "none", scans) for roll in themed_rolls(sources, 40, seed=7)]
            add_row(f"one subject, unfaded, from {name}", results)
            add_row("those of them that the whole estimate spoils", [each for each in results if each[0] > _SPOILT])
    themed = themed_rolls(scans + photos, 30, seed=8)
    add_row("one subject, faded", [judge(roll, _TRUE_FADES[n % 5], scans) for n, roll in enumerate(themed)])
    for name, sources in (("Kodak's six", six), ("the ten photographs", photos)):
        rolls = varied_rolls(sources, 8)
        add_row(f"varied, faded, from {name}", [judge(roll, fade, scans) for roll in rolls for fade in _TRUE_FADES])
    print(table(("Rolls", "Count", "Whole estimate", "As applied", "Called doubtful"), rows))


if __name__ == "__main__":
    main()
