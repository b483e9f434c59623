"""Keeps the rows that an open picture has just decoded, so that the next tile need not read them again."""

import threading
from collections import OrderedDict

from ..core.findings import Finding
from ..core.levels import Level
from .bands import Band
from .decoder import Decoder

MOST_KEPT = 64 << 20  # bytes; a whole 64Base picture takes 36 MiB


class KeptRows:
    """The bands and the whole levels that were used last, within `MOST_KEPT`. Threads may share it."""

    def __init__(self, pac: Decoder) -> None:
        self._pac, self._lock = pac, threading.Lock()
        #: By the level and the rows. Findings come only with a whole level.
        self._kept: OrderedDict[tuple[Level, range], tuple[Band, list[Finding]]] = OrderedDict()

    def band(self, level: Level, rows: range, threads: int) -> tuple[Band, list[Finding]]:
        """A band that has these rows. If they do not prove sound alone, it is the whole level, with its findings."""
        with self._lock:
            for key in reversed(self._kept):
                if key[0] is level and key[1].start <= rows.start and rows.stop <= key[1].stop:
                    self._kept.move_to_end(key)
                    return self._kept[key]
            rows, band, findings = self._decode(level, rows, threads)
            self._kept[level, rows] = band, findings
            while sum(plane.nbytes for kept, _ in self._kept.values() for plane in kept.planes) > MOST_KEPT:
                self._kept.popitem(last=False)
            return band, findings

    def _decode(self, level: Level, rows: range, threads: int) -> tuple[range, Band, list[Finding]]:
        for tried in dict.fromkeys((self._with_read_ahead(level, rows), rows)):
            if band := self._pac.band(level, tried):
                return tried, band, []
        _, planes, findings = self._pac.decode(level, threads, thorough=True)
        return range(level.size[1]), Band(planes, 0), findings

    def _with_read_ahead(self, level: Level, rows: range) -> range:
        """A caller who goes on from the last band will probably go further, so the next band is twice as tall."""
        last_level, last = next(reversed(self._kept), (None, rows))
        if last_level is level and last.stop == rows.start:
            return range(rows.start, min(max(rows.stop, rows.start + 2 * len(last)), level.size[1]))
        if last_level is level and last.start == rows.stop:
            return range(max(min(rows.start, rows.stop - 2 * len(last)), 0), rows.stop)
        return rows

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
