"""Puts sectors back in their places after a ripper has dropped some, or written some twice.

The file's sectors are matched to the format's places in order, at the least cost, as in an edit distance. A marker
sector knows its place, a plain sector resembles the other levels there, and the line pointers place a stream's.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.findings import CodeTableError, Finding, FindingKind
from ..core.levels import PLAIN_LEVELS, Level, coded_planes
from ..core.sectors import SECTOR, Fault, Readable, read_sectors, sectors_for
from ..core.text import counted, runs
from ..imagepac.header import attributes_copy
from ..imagepac.layout import (
    LARGEST_IMAGE_PAC,
    LARGEST_SHIFT,
    PLAIN_SECTORS,
    RECORD_SIZE,
    Attributes,
    parse_attributes,
    pointed_rows,
)
from ..imagepac.metadata import SIGNATURE
from ..imagepac.pyramid import doubled, reduced
from ..imagepac.sectors import POINTERS_KIND, parse_redundant
from ..imagepac.stream import SYNC_MARK, RowOrder, Stream
from ..imagepac.tables import FEWEST_ENTRIES, parse_table
from .filler import is_pattern_or_text, is_redundant, repeats, whole_sectors
from .plain_levels import INDEXES, MIDDLE, SMALL, by_plane, chunk_sums
from .redundancy import stored_pointers

_SHIFTS = np.arange(-LARGEST_SHIFT, LARGEST_SHIFT + 1)
_PASSES = 3
_UNLIKE = 12  # codes between the means of chunks, beyond which all sectors are equally wrong
# Costs. A sector that does not suit its place costs 1.
_MARKER, _END, _UNPOINTED = -6, -1.1, 0.4
_DROP, _DROP_INSIDE_A_ROW, _EXTRA, _REPEAT = 1.6, 2.4, 1.7, 0.3


class Realigned:
    """A source with `places[n]` as its sector n, or zeros if that is -1. What follows those is kept as it is."""

    def __init__(self, source: Readable, places: Array) -> None:
        self.name = source.name
        self.source = source
        rest = np.arange(places.max() + 1, sectors_for(source.size))
        self.places = np.concatenate([places[places < sectors_for(source.size)], rest])
        self.size = len(self.places) * SECTOR - -source.size % SECTOR

    def read(self, offset: int, count: int) -> bytes:
        first, within = divmod(offset, SECTOR)
        places = self.places[first : sectors_for(offset + count)]
        stretches = np.split(places, np.flatnonzero((np.diff(places) != 1) | (places[:-1] < 0)) + 1)
        pieces = (
            bytes(SECTOR) if run[0] < 0 else read_sectors(self.source, int(run[0]), len(run))
            for run in stretches
            if len(run)
        )
        return b"".join(pieces)[within : within + count]

    @property
    def faults(self) -> Mapping[int, Fault]:
        known = {**self.source.faults, -1: Fault.DROPPED}
        return {number: known[place] for number, place in enumerate(self.places.tolist()) if place in known}

    def findings(self) -> Iterator[Finding]:
        """The sectors that were left out. Those that are missing are named by the part that misses them."""
        for run in runs(np.setdiff1d(np.arange(self.places.max()), self.places).tolist()):
            before = max(0, int(np.argmax(self.places >= run.stop)) - 1)
            message = f"followed by {counted(len(run), 'sector')} too many; the rest is back in place"
            yield Finding(FindingKind.REPEATED, message, sectors=(before,), harmless=True)


def realigned(source: Readable, attributes: Attributes) -> Readable:
    """The source with its sectors back in their places, or the source itself if none is out of place."""
    if isinstance(source, Realigned) or attributes.size > LARGEST_IMAGE_PAC:
        return source
    matching = _Matching(source, attributes)
    # What a level should resemble is known only once the others are in place. So the markers go first, and then
    # the small levels, or Base would follow their mistakes.
    unmoved, places = np.arange(matching.count), matching.best(source, ())
    if not np.array_equal(places, unmoved):
        places = matching.best(Realigned(source, places), (SMALL, MIDDLE))
    for _ in range(_PASSES):
        earlier, places = places, matching.best(Realigned(source, places), INDEXES)
        if np.array_equal(places, earlier):
            break
    return source if np.array_equal(places, unmoved) or places.max() < 0 else Realigned(source, places)


class _Matching:
    def __init__(self, source: Readable, attributes: Attributes) -> None:
        self.attributes = attributes
        # The sector after Base is a marker even where nothing follows it.
        self.count = attributes.size // SECTOR + (attributes.top is Level.BASE and source.size > attributes.size)
        self.data = read_sectors(source, 0, self.count + 1 + LARGEST_SHIFT)
        self.sectors = whole_sectors(self.data)
        self.sums = chunk_sums(self.sectors)
        #: [place, shift]: the sector of the file that would stand there.
        self.candidates = np.arange(self.count + 1)[:, None] + _SHIFTS
        self.exists = (self.candidates >= 0) & (self.candidates < len(self.sectors))
        self.is_filler = is_pattern_or_text(self.data)
        self.extra = np.where(repeats(self.sectors) & ~self.is_filler, _REPEAT, _EXTRA)
        self.drop = np.full(len(self.sectors), _DROP)
        self.costs = np.ones(self.candidates.shape)
        self.streams = {level: self._marks(level) for level in attributes.levels[3:]}
        self._reward_markers()

    def _near(self, place: int) -> Iterator[tuple[int, bytes]]:
        """Each shift's column, with the sector that it would bring."""
        for column in np.flatnonzero(self.exists[place]).tolist():
            yield column, self.sectors[self.candidates[place, column]].tobytes()

    def _reward_markers(self) -> None:
        redundant = {n: self.sectors[n].tobytes() for n in np.flatnonzero(is_redundant(self.sectors)).tolist()}
        copies = [number for number, sector in redundant.items() if attributes_copy(sector)]
        # A writer that makes no copies leaves their sectors blank.
        markers, reward = (copies, _MARKER) if copies else (np.flatnonzero(~self.sums.any(axis=1)).tolist(), -1)
        for place in {0, 384, *map(self.attributes.opener, self.attributes.levels)}:
            self.costs[place, np.isin(self.candidates[place], markers)] = reward
        for column, sector in self._near(1):
            self.costs[1, column] = _MARKER if sector.startswith(SIGNATURE) else 1
        for column, sector in self._near(2):
            is_record = sector[:RECORD_SIZE] * 4 == sector and parse_attributes(sector) == self.attributes
            self.costs[2, column] = -1 if is_record else 1
        pointers = {number: parse_redundant(sector) for number, sector in redundant.items()}
        for level in self.streams:
            layout = self.attributes.layout(level)
            for index, place in enumerate(layout.redundant_pointers):
                fitting = [n for n, parsed in pointers.items() if parsed and parsed[:2] == (POINTERS_KIND, index)]
                self.costs[place, np.isin(self.candidates[place], fitting)] = _MARKER
            for column, sector in self._near(layout.tables.start):
                with contextlib.suppress(CodeTableError):
                    if len(parse_table(sector)[0].codes) >= FEWEST_ENTRIES:
                        self.costs[layout.tables.start, column] = _MARKER
            for place in layout.tables[1:]:
                for column, sector in self._near(place):
                    self.costs[place, column] = _UNPOINTED if not any(sector[-64:]) else 1
            self.costs[layout.stream.start : layout.stream.stop] = _UNPOINTED
            found, slots = self.streams[level]
            ending = found[slots == RowOrder(level.size[1], coded_planes(level)).rows]
            self.costs[layout.stream[-1], np.isin(self.candidates[layout.stream[-1]], ending)] = _END
            for column, sector in self._near(layout.stream.start):
                if sector.startswith(SYNC_MARK.to_bytes(3) + bytes(2)):
                    self.costs[layout.stream.start, column] = _MARKER

    def _marks(self, level: Level) -> tuple[Array, Array]:
        """The sector and slot of each sync mark that may be the level's. Where rows go on in order, none is dropped."""
        sectors = self.attributes.sectors(level)
        first = max(0, sectors.start - LARGEST_SHIFT)
        data = self.data[first * SECTOR : (sectors.stop + LARGEST_SHIFT) * SECTOR]
        stream = Stream(data, [None] * coded_planes(level), level.size[1], level.size[0])
        found, slots = first + stream.marks[stream.slots >= 0] // (8 * SECTOR), stream.slots[stream.slots >= 0]
        in_order = np.flatnonzero((np.diff(slots) == 1) & (np.diff(found) == 1) & (found[1:] < len(self.drop)))
        self.drop[found[in_order + 1]] = _DROP_INSIDE_A_ROW
        return found, slots

    def best(self, so_far: Readable, plain: Sequence[int]) -> Array:
        """The sector for each place, by the markers and streams, and by these of the plain levels."""
        costs = self.costs.copy()
        if plain:
            self._weigh_plain_levels(costs, so_far, plain)
            for level in self.streams:
                self._weigh_stream(costs, so_far, level)
        is_repeat = self.extra[np.clip(self.candidates, 0, len(self.extra) - 1)] == _REPEAT
        costs[is_repeat & (costs >= 0)] = _EXTRA
        return self._cheapest_path(np.where(self.exists, costs, np.where(self.candidates < 0, np.inf, 1)))

    def _weigh_plain_levels(self, costs: Array, so_far: Readable, indexes: Sequence[int]) -> None:
        levels = [
            np.frombuffer(read_sectors(so_far, at.start, len(at)).ljust(len(at) * SECTOR, b"\0"), np.uint8)
            for at in PLAIN_SECTORS.values()
        ]
        for index in indexes:
            at = PLAIN_SECTORS[PLAIN_LEVELS[index]]
            numbers = np.clip(self.candidates[at.start : at.stop], 0, len(self.sums) - 1)
            found = self.sums[numbers]
            errors = []
            for other in (other for other in INDEXES if other != index):
                expected = by_plane(reduced if other > index else doubled, levels[other], abs(other - index))
                total = np.abs(found - chunk_sums(expected)[:, None]).sum(axis=2, dtype=np.int32)
                errors.append(np.minimum(total / (SECTOR * _UNLIKE), 1))
                errors[-1][self.is_filler[numbers]] = 1  # filler resembles other filler
            # One reference level may be damaged itself. The other keeps two levels from agreeing on the same mistake.
            costs[at.start : at.stop] = 0.7 * np.minimum(*errors) + 0.3 * np.maximum(*errors)

    def _weigh_stream(self, costs: Array, so_far: Readable, level: Level) -> None:
        layout, (found, slots) = self.attributes.layout(level), self.streams[level]
        pointers = stored_pointers(so_far, layout)
        place_of = np.full(2 * level.size[1] + 1, -1)
        place_of[pointed_rows(level)] = np.where(pointers > 0, layout.opener + pointers, -1)
        places = place_of[slots]
        columns = found - places + LARGEST_SHIFT
        usable = (places > layout.stream.start) & (places < layout.stream[-1]) & (abs(found - places) <= LARGEST_SHIFT)
        costs[places[usable]] = 1
        costs[places[usable], columns[usable]] = 0
        for index, place in enumerate(layout.pointers):
            expected = pointers[index * SECTOR // 2 :][:8].astype(">u2").tobytes()
            for column, sector in self._near(place):
                costs[place, column] = 0 if sector.startswith(expected) else 1

    def _cheapest_path(self, costs: Array) -> Array:
        """The sector for each place that makes the total cost least.

        Before each place, any number of sectors may be skipped. Then one sector takes the place, or the place stays
        empty.
        """
        inside = np.clip(self.candidates, 0, len(self.sectors) - 1)
        skips = np.where(self.exists, self.extra[inside], _EXTRA)
        skipped = np.cumsum(skips, axis=1) - skips
        drops = np.where(self.exists, self.drop[inside], _DROP_INSIDE_A_ROW)
        totals = np.full((self.count + 1, len(_SHIFTS)), np.inf)
        totals[0, LARGEST_SHIFT] = 0
        dropped = np.zeros(totals.shape, bool)
        for place in range(self.count):
            ready = np.minimum.accumulate(totals[place] - skipped[place]) + skipped[place]
            taken, missed = ready + costs[place], (ready + drops[place])[1:]
            dropped[place, :-1] = missed < taken[:-1]
            np.minimum(taken[:-1], missed, out=taken[:-1])
            totals[place + 1] = taken
        places, column = np.empty(self.count, int), int(np.argmin(totals[-1] + 1e-6 * np.abs(_SHIFTS)))
        for place in reversed(range(self.count)):
            places[place] = -1 if dropped[place, column] else self.candidates[place, column]
            column += int(dropped[place, column])
            column -= int(np.argmin((totals[place] - skipped[place])[column::-1].round(6)))
        return places
