"""photocd's encoder with one fault, as a program: faulty_encoder.py FAULT INPUT LEVEL OUTPUT."""

import io
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import photocd
from photocd import Level, Planes
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.layout import parse_attributes
from photocd.imagepac.plain import join_plain
from photocd.imagepac.residuals import best_tables, count_residuals
from photocd.imagepac.structure import parse_structure


def with_residuals(structure, change):
    residuals = [change(plane) for plane in structure.coded[Level.X4_BASE].residuals()]
    tables = best_tables(Level.X4_BASE, list(map(count_residuals, residuals)))
    return structure.with_coded_levels([build_coded_level(Level.X4_BASE, tables, residuals)])


def with_planes(structure, levels, change):
    changed = {level: join_plain(Planes(*change(structure.planes(level)))) for level in levels}
    return replace(structure, plain=dict(structure.plain) | changed)


def with_turn(structure, turns):
    return structure.with_attributes(replace(structure.attributes, quarter_turns=turns))


SMALL = (Level.BASE_16, Level.BASE_4)
FAULTS = {
    "none": lambda s: s.pack(),
    "wrong-sign": lambda s: with_residuals(s, np.negative).pack(),
    "no-residuals": lambda s: with_residuals(s, np.zeros_like).pack(),
    "chroma-swapped": lambda s: with_planes(s, s.plain, lambda p: (p.y, p.c2, p.c1)).pack(),
    "small-levels-upside-down": lambda s: with_planes(s, SMALL, lambda p: (np.rot90(each, 2) for each in p)).pack(),
    "base-4-shifted": lambda s: with_planes(s, [Level.BASE_4], lambda p: (np.roll(p.y, 3, axis=1), p.c1, p.c2)).pack(),
    "turn-not-flagged": lambda s: with_turn(s, 0).pack(),
    "turned-the-other-way": lambda s: with_turn(s, 3).pack(),
    "stops-at-base": lambda s: s.up_to(Level.BASE).pack(),
    "cut-short": lambda s: s.pack()[:900_000],
    "rubbish": lambda s: b"rubbish",
}

if __name__ == "__main__":
    fault, source, level, output = sys.argv[1:]
    photocd.write(file := io.BytesIO(), source, level)
    data = file.getvalue()
    Path(output).write_bytes(FAULTS[fault](parse_structure(data, parse_attributes(data[0xE00:]))))
