"""Merges the copies of one picture's 64Base extension."""

import contextlib
import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import ExtensionError, Finding, FindingKind
from ..core.levels import Level, plane_shapes
from ..core.sectors import SECTOR, Fault, sectors_for
from ..core.text import printable, runs
from ..damage.filler import looks_like_filler
from ..disc.extension import DataFile, check_extension_size, open_extension
from ..disc.folders import Extension
from ..imagepac.extension_index import INDEX_NAME
from ..imagepac.segments import add_segments
from ..imagepac.tables import CodeTable
from ..storage.byte_sources import ByteSource, Reader, as_byte_source
from ..storage.names import folded, safe_name
from .choosing import Choice, Trust, Version, as_sectors


def merge_extension(copies: Sequence[Extension]) -> tuple[dict[str, bytes], list[Finding]]:
    """The files by name, and the sectors in which the copies differ with nothing to say which is right."""
    for copy in copies:
        check_extension_size(copy)
    sizes: dict[str, int] = {}
    for name, byte_source in (item for copy in copies for item in copy.items()):
        sizes[name] = max(sizes.get(name, 0), byte_source.size)
    choices = {
        name: Choice([_version(copy[name]) for copy in copies if name in copy], sectors_for(size))
        for name, size in sizes.items()
    }
    if INDEX_NAME in choices:
        _Trials(choices).settle(sizes)
    message = "the copies of {} differ, and nothing shows which is right; the likeliest is kept"
    disputes = [
        Finding(FindingKind.DISPUTED, message.format(printable(name)), Level.X64_BASE, sectors=tuple(run), file=name)
        for name, choice in choices.items()
        for run in runs(number for number in choice.open if choice.merged.trust[number] > Trust.FILLER)
    ]
    files = {name: choice.merged.sectors.tobytes().ljust(sizes[name], b"\0") for name, choice in choices.items()}
    return {safe_name(name): data[: sizes[name]] for name, data in files.items()}, disputes


def in_memory(files: Mapping[str, bytes]) -> Extension:
    return {folded(name): as_byte_source(data) for name, data in files.items()}


def _version(byte_source: ByteSource) -> Version:
    with Reader(byte_source) as reader:
        sectors = as_sectors(reader.read(0, byte_source.size))
        trust = np.full(len(sectors), Trust.CHECKED if reader.is_checked else Trust.SOUND, np.uint8)
        if len(sectors):
            trust[looks_like_filler(sectors.reshape(-1))] = Trust.FILLER
        trust[byte_source.size // SECTOR :] = np.minimum(trust[byte_source.size // SECTOR :], Trust.DOUBTED)
        lost = [number for number, fault in reader.faults.items() if fault is not Fault.CORRECTED]
        trust[np.isin(np.arange(len(trust)), lost)] = Trust.ABSENT
    return Version(sectors, trust)


class _Trials:
    """Decides between variants by how many segments they leave whole."""

    def __init__(self, choices: Mapping[str, Choice]) -> None:
        self._choices = choices
        self._spare = Planes(*(np.zeros(shape, np.uint8) for shape in plane_shapes(Level.X64_BASE)))

    def _open(self) -> tuple[list[CodeTable], list[tuple[DataFile, Choice]]]:
        index = self._choices[INDEX_NAME].merged.sectors.tobytes()
        # Only the index is read; a byte stands in for each data file.
        tables, files = open_extension(in_memory(dict.fromkeys(self._choices, b"\0") | {INDEX_NAME: index}))
        return tables, [(file, self._choices[folded(file.name)]) for file in files if file.byte_source]

    def _broken(self, sectors: Array, segments: Array, tables: Sequence[CodeTable]) -> Array:
        return ~add_segments(sectors.reshape(-1), segments, True, tables, self._spare, 1)[1]

    def _index_cost(self, *_: object) -> float:
        try:
            tables, files = self._open()
        except ExtensionError:
            return math.inf
        return -sum(int(np.sum(~self._broken(choice.merged.sectors, f.segments, tables))) for f, choice in files)

    def settle(self, sizes: dict[str, int]) -> None:
        """Also gives each data file the size that the index lists, and blanks the filler that no copy replaces."""
        index = self._choices[INDEX_NAME]
        index.settle(range(len(index.merged.trust)), self._index_cost)
        with contextlib.suppress(ExtensionError):
            tables, files = self._open()
            for file, choice in files:
                self._settle_data(file.segments, choice, tables)
                sizes[folded(file.name)] = file.size

    def _settle_data(self, segments: Array, choice: Choice, tables: Sequence[CodeTable]) -> None:
        def broken_around(sectors: Array, numbers: range) -> int:
            bounds = numbers.start * SECTOR, numbers.stop * SECTOR
            first, last = np.searchsorted(segments["offset"], bounds).tolist()
            return int(self._broken(sectors, segments[max(0, first - 1) : last + 1], tables).sum())

        choice.settle(range(len(choice.merged.trust)), broken_around)
        for number in np.flatnonzero(choice.merged.trust == Trust.FILLER).tolist():
            if broken_around(choice.merged.sectors, range(number, number + 1)):
                choice.merged.sectors[number] = 0
