"""Damages the real samples in every way and in every region, and prints the table of docs/damage.md.

    PHOTOCD_SAMPLES=... python tools/damage_table.py

The exit status is 1 if damage to a whole sector changes a pixel and goes unnoticed.
"""

import argparse
import functools
import itertools
import math
import statistics
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harm import KINDS, regions
from peers import samples_folder
from tables import table

import photocd
from photocd import Level
from photocd.codec.pyramid import plane_error

_SMALL_LEVELS = {"Base/16": Level.BASE_16, "Base/4": Level.BASE_4}
_BIT = "one bit"
_MORE_BITS = 4  # a bit's effect varies most, so it has this many times the trials


class Trial(NamedTuple):
    """`psnr` is that of the whole picture as concealing gives it."""

    noticed: bool
    psnr: float


@functools.cache
def _sound(path: Path, level: Level | None) -> photocd.Planes:
    with photocd.open(path) as pac:
        return pac.planes(level)


def trial(path: Path, region: str, kind: str, seed: Sequence[int]) -> Trial:
    data, random = path.read_bytes(), np.random.default_rng(seed)
    harmed = (KINDS[kind](data, int(sector), random) for sector in random.permutation(regions(data)[region]))
    level = _SMALL_LEVELS.get(region)
    with photocd.open(next(damaged for damaged in harmed if damaged != data)) as pac:
        with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
            planes = pac.planes(level, threads=1, on_damage="conceal")
        return Trial(bool(pac.verify()), plane_error(planes, _sound(path, level))[0])


def cell(trials: Sequence[Trial]) -> str:
    def decibels(psnr: float) -> str:
        return "exact" if psnr == math.inf else f"{psnr:.0f}"

    missed, healed = ([each.psnr for each in trials if each.noticed == noticed] for noticed in (False, True))
    worst = decibels(min(missed)) if missed else "-"
    return f"{len(healed) / len(trials):.0%} / {worst} / {decibels(statistics.median_low(healed)) if healed else '-'}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=2, help="for each file, region and kind (default 2)")
    parser.add_argument("--seed", type=int, default=1992)
    arguments = parser.parse_args()
    samples = samples_folder()
    if samples is None:
        parser.error("PHOTOCD_SAMPLES must name the folder of sample files")
    files = sorted(samples.glob("kodak/*.PCD"))
    names, seeds = list(regions(files[0].read_bytes())), itertools.count()
    with ProcessPoolExecutor() as pool:
        pending = {
            (region, kind): [
                pool.submit(trial, path, region, kind, (arguments.seed, next(seeds)))
                for path in files * arguments.trials * (_MORE_BITS if kind == _BIT else 1)
            ]
            for region in names
            for kind in KINDS
        }
        cells = {key: [future.result() for future in futures] for key, futures in pending.items()}
    print(table(("Region", *KINDS), ([region, *(cell(cells[region, kind]) for kind in KINDS)] for region in names)))
    whole = (each for (_, kind), trials in cells.items() if kind != _BIT for each in trials)
    return int(any(not each.noticed and each.psnr < math.inf for each in whole))


if __name__ == "__main__":
    sys.exit(main())
