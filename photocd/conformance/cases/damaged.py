"""The damaged cases, which are made from a sound 16Base file."""

from collections.abc import Iterator
from typing import NamedTuple

from ...core.levels import Level
from ...core.sectors import SECTOR
from ...imagepac.structure import Structure


class DamagedFile(NamedTuple):
    """`needs` is the smallest level that the damage spoils."""

    name: str
    needs: Level
    data: bytes


def damaged_files(sound: Structure) -> Iterator[DamagedFile]:
    data, layout = sound.pack(), sound.attributes.layout(Level.X16_BASE)
    middle = layout.stream[len(layout.stream) // 2]

    def filled(first: int, count: int, byte: bytes) -> bytes:
        return data[: first * SECTOR] + byte * count * SECTOR + data[(first + count) * SECTOR :]

    yield DamagedFile("blank-sectors-in-base", Level.BASE, filled(200, 4, b"\0"))
    yield DamagedFile("filler-in-4base", Level.X4_BASE, filled(400, 2, b"\x55"))
    yield DamagedFile("filler-in-16base", Level.X16_BASE, filled(middle, 2, b"\x55"))
    yield DamagedFile("blank-code-table", Level.X16_BASE, filled(layout.tables.start, 1, b"\0"))
    yield DamagedFile("dropped-sector", Level.BASE, data[: 150 * SECTOR] + data[151 * SECTOR :])
    yield DamagedFile("cut-in-base", Level.BASE, data[: 250 * SECTOR + 99])
    yield DamagedFile("cut-in-16base", Level.X16_BASE, data[: middle * SECTOR + 99])
