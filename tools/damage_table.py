"""Shows that verdicts are right both ways, and prints the tables of docs/damage.md.

    PHOTOCD_SAMPLES=... python tools/damage_table.py [sound] [sectors] [specks]

`sound` checks a corpus of sound files, `sectors` damages the real samples in every way and in every region, and
`specks` scatters wrong bytes over them. The exit status is 1 if a sound file is accused or changed, or if damage to a
whole sector or by 100 bytes or more changes a pixel and goes unnoticed.
"""

import argparse
import functools
import itertools
import math
import statistics
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sound_corpus
from harm import KINDS, regions, speckled
from peers import samples_folder
from tables import table

import photocd
from photocd import Level
from photocd.damage import filler_sectors, reduction_rule
from photocd.damage.header import trusted_header
from photocd.damage.plain_levels import INDEXES, PAIRS, read_plain_levels
from photocd.imagepac.decode import decode
from photocd.imagepac.pyramid import plane_error
from photocd.imagepac.stored import Stored
from photocd.storage.byte_sources import Reader, as_byte_source

_SMALL_LEVELS = {"Base/16": Level.BASE_16, "Base/4": Level.BASE_4}
_BIT = "one bit"
_MORE_BITS = 4  # a bit's effect varies most, so it has this many times the trials
_SPECKS = (10, 100, 1000, 2000, 5000, 30_000, 100_000)
_ALL_PLAIN = "all three"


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
    return _judge(path, region, next(damaged for damaged in harmed if damaged != data))


def speck_trial(path: Path, region: str, count: int, seed: Sequence[int]) -> Trial:
    parts = regions(data := path.read_bytes())
    sectors = [*parts["Base/16"], *parts["Base/4"], *parts["Base"]] if region == _ALL_PLAIN else parts[region]
    return _judge(path, region, speckled(data, sectors, count, np.random.default_rng(seed)))


def _judge(path: Path, region: str, damaged: bytes) -> Trial:
    level = _SMALL_LEVELS.get(region)
    with photocd.open(damaged) as pac:
        with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
            planes = pac.planes(level, threads=1, on_damage="conceal")
        return Trial(bool(pac.verify()), plane_error(planes, _sound(path, level))[0])


class SoundTrial(NamedTuple):
    """One sound file. The last three are shares of the limits that would accuse it; they are 0 if its levels agree."""

    picture: str
    writer: str
    is_accused: bool
    is_changed: bool
    is_accused_when_cut: bool
    filler_excess: float
    match_share: float
    rounding_lead: float


def sound_trials(samples: Path, picture: str, seed: Sequence[int]) -> list[SoundTrial]:
    random, trials = np.random.default_rng(seed), []
    for writer, data in sound_corpus.image_pacs(sound_corpus.pictures(samples)[picture](random), samples, random):
        with Reader(as_byte_source(data)) as reader, photocd.open(data) as pac:
            stored = Stored(reader, trusted_header(reader).attributes)
            with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
                healed = pac.planes(threads=1, on_damage="conceal")
            is_changed = plane_error(healed, decode(stored, pac.levels[-1], 1)[0])[1] > 0
            with photocd.open(data[: random.integers(50_000, len(data) - 4096)]) as cut:
                is_accused_when_cut = any(finding.kind != "truncated" for finding in cut.verify())
            margins = _margins(stored)
            trials.append(SoundTrial(picture, writer, bool(pac.verify()), is_changed, is_accused_when_cut, *margins))
    return trials


def _margins(stored: Stored) -> tuple[float, float, float]:
    levels = read_plain_levels(stored)
    reduction_rule.find_rule(levels)
    if not any(levels.compare(*pair)[0].any() for pair in PAIRS):
        return 0, 0, 0
    suspects = filler_sectors.filler_suspects(levels)
    shares = (
        filler_sectors.filler_excess(levels, i, suspects) / filler_sectors.excess_limits(levels.samples[i])
        for i in INDEXES
    )
    excess = np.concatenate(list(shares))[np.concatenate(suspects)]
    found = [reduction_rule.gather_evidence(levels, *pair) for pair in PAIRS]
    lead = max(evidence.rounding_lead for evidence in found) / reduction_rule.ROUNDING_LEAD
    return excess[np.isfinite(excess)].max(initial=0), max(evidence.match_share for evidence in found), lead


def cell(trials: Sequence[Trial]) -> str:
    def decibels(psnr: float) -> str:
        return "exact" if psnr == math.inf else f"{psnr:.0f}"

    missed, healed = ([each.psnr for each in trials if each.noticed == noticed] for noticed in (False, True))
    worst = decibels(min(missed)) if missed else "-"
    return f"{len(healed) / len(trials):.0%} / {worst} / {decibels(statistics.median_low(healed)) if healed else '-'}"


def sound_table(pool: Executor, samples: Path, seed: int, halves: Sequence[int]) -> bool:
    """The first half has every other picture. The rules are set on that one, and judged on the second."""
    names, is_right = list(sound_corpus.pictures(samples)), True
    for half in halves:
        pending = [pool.submit(sound_trials, samples, names[n], (seed, n)) for n in range(half - 1, len(names), 2)]
        trials = [each for future in pending for each in future.result()]
        rows = []
        for writer in dict.fromkeys(each.writer for each in trials):
            own = np.array([each[2:] for each in trials if each.writer == writer])
            counts = (f"{count:.0f}" for count in (len(own), *own[:, :3].sum(axis=0)))
            rows.append([writer, *counts, *(f"{worst:.2f}" for worst in own[:, 3:].max(axis=0))])
        columns = ("Files", "Accused", "Changed", "Accused when cut", "Filler", "Matches", "Rounding")
        print(table((f"Writer, half {half}", *columns), rows), end="\n\n")
        for each in (each for each in trials if any(each[2:5])):
            print("wrong:", each)
            is_right = False
    return is_right


def damage_table(pool: Executor, samples: Path, seed: int, trials: int, *, specks: bool) -> bool:
    files, seeds = sorted(samples.glob("kodak/*.PCD")), itertools.count()
    names = list(regions(files[0].read_bytes()))
    names = [*names[2:-1], _ALL_PLAIN] if specks else names
    kinds: Sequence[Any] = _SPECKS if specks else list(KINDS)
    pending = {
        (region, kind): [
            pool.submit(speck_trial if specks else trial, path, region, kind, (seed, next(seeds)))
            for path in files * (1 if specks else trials * (_MORE_BITS if kind == _BIT else 1))
        ]
        for region in names
        for kind in kinds
    }
    cells = {key: [future.result() for future in futures] for key, futures in pending.items()}
    rows = ([region, *(cell(cells[region, kind]) for kind in kinds)] for region in names)
    print(table(("Region", *(f"{kind:,} bytes" if specks else kind for kind in kinds)), rows), end="\n\n")
    counted = (each for (_, kind), trials in cells.items() if kind not in (_BIT, _SPECKS[0]) for each in trials)
    return all(each.noticed or each.psnr == math.inf for each in counted)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", default=["sound", "sectors", "specks"])
    parser.add_argument("--trials", type=int, default=2, help="for each file, region and kind of sector (default 2)")
    parser.add_argument("--half", type=int, choices=(1, 2), help="only this half of the sound corpus")
    parser.add_argument("--seed", type=int, default=1992)
    arguments = parser.parse_args()
    samples = samples_folder()
    if samples is None:
        parser.error("PHOTOCD_SAMPLES must name the folder of sample files")
    with ProcessPoolExecutor() as pool:
        results = [
            sound_table(pool, samples, arguments.seed, [arguments.half] if arguments.half else [1, 2])
            if name == "sound"
            else damage_table(pool, samples, arguments.seed, arguments.trials, specks=name == "specks")
            for name in arguments.tables
        ]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
