"""A sound file's way from bytes to planes. Specification: section 1.

Bytes that do not follow the format raise DamageError.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import DamageError
from ..core.levels import Level, coded_planes
from ..kernels.threads import parallel_map
from .pyramid import doubled_planes
from .segments import add_segments
from .stored import Stored
from .stream import Stream
from .tables import CodeTable, parse_tables


def decode(stored: Stored, level: Level, threads: int) -> tuple[Planes, dict[Level, Array]]:
    """A level up to 16Base, and for each stream on the way the bit at which each row's sync mark starts."""
    planes = stored.planes(min(level, Level.BASE))
    if level <= Level.BASE:
        return planes, {}
    lower = _stream(stored, Level.X4_BASE)
    if level is Level.X4_BASE:
        return _recompose(lower, planes, threads), {level: lower.marks}
    # 16Base is fetched and searched while 4Base is built. Only the caller's thread touches the source.
    jobs: list[Callable[[], Any]] = [
        lambda: _stream(stored, Level.X16_BASE),
        lambda: _recompose(lower, planes, threads),
    ]
    upper, below = parallel_map(operator.call, jobs, threads)
    return _recompose(upper, below, threads), {Level.X4_BASE: lower.marks, level: upper.marks}


def _stream(stored: Stored, level: Level) -> Stream:
    width, height = level.size
    return Stream(stored.samples(level), list(parse_tables(stored.tables(level), coded_planes(level))), height, width)


def _recompose(stream: Stream, below: Planes, threads: int) -> Planes:
    """The level below, doubled, plus a row of residuals from each sync mark to the next."""
    rows = stream.order.rows
    if not stream.is_in_order:
        raise DamageError("the rows are not in order")
    planes, ends = stream.recompose(stream.marks[:rows], below, threads)
    if not np.array_equal(ends, stream.marks[1 : rows + 1]):
        raise DamageError("a row does not end at the next sync mark")
    return planes


def extend(below: Planes, tables: Sequence[CodeTable], files: Iterable[tuple[bytes, Array]], threads: int) -> Planes:
    """64Base: 16Base doubled, plus the segments of each data file."""
    planes = doubled_planes(below, threads)
    for data, segments in files:
        if not add_segments(np.frombuffer(data, np.uint8), segments, True, tables, planes, threads)[1].all():
            raise DamageError("a segment is not whole")
    return planes
