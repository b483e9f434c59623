"""Decodes a band of rows alone, by the line pointers. Whatever is not as a sound file has it raises DamageError.

Every row that is used has named itself in its header and ends at the next sync mark, so a wrong pointer can cost time
but never a pixel.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import DamageError
from ..core.levels import Level, coded_planes, levels_under, plane_shapes
from ..core.sectors import SECTOR, Readable, read_sectors
from ..damage.filler import constant_sectors, isolated_constants
from ..imagepac.layout import PLAIN_SECTORS, Attributes
from ..imagepac.plain import split_pairs
from ..imagepac.pyramid import doubled, reduced, subsampled
from ..imagepac.segments import PREFIX_BYTES, add_segments
from ..imagepac.stream import ROW_PREFIX_BITS, Stream, add_rows
from ..imagepac.tables import CodeTable, parse_tables
from ..storage.byte_sources import read_all

if TYPE_CHECKING:
    from ..disc.extension import DataFile

_MARGIN = 16  # rows of Base around a band, so that Base/4 can check all of it
_COMPARED_ROWS = 24  # of a level, with which the rows above it are compared
_LEAST_AGREEMENT, _LEAST_EVIDENCE = 0.2, 500  # as damage/foreign_rows.py defines them


class Band(NamedTuple):
    """Some rows of a level, from the even luma row `top`. Luma rows that were not asked for mean nothing."""

    planes: Planes
    top: int


def rows_needed(level: Level, rows: range) -> dict[Level, tuple[range, range]]:
    """The luma rows and the chroma rows, of each level on the way, that these rows of pixels depend on."""

    def below(rows: range, height: int) -> range:
        return range(rows.start // 2, min(rows.stop // 2 + 1, height))

    needed = {level: (rows, below(rows, level.size[1] // 2))}
    for finer, coarser in zip(levels_under(level)[:0:-1], levels_under(level)[-2::-1], strict=True):
        luma, chroma = needed[finer]
        needed[coarser] = below(luma, coarser.size[1]), below(chroma, coarser.size[1] // 2)
    return needed


def decode_band(
    source: Readable,
    attributes: Attributes,
    level: Level,
    rows: range,
    extension: tuple[list[CodeTable], list[DataFile]],
) -> Band:
    """Base or a level above it. `extension` is used only for 64Base."""
    needed = rows_needed(level, rows)
    spans = {each: (luma, chroma, chroma) for each, (luma, chroma) in needed.items()}
    planes, top = _base_rows(source, spans[Level.BASE]), rows.start // 2 * 2
    if level is Level.BASE:
        luma = np.empty((2 * len(planes[1]), level.size[0]), np.uint8)
        luma[rows.start - top :][: len(rows)] = planes[0]
    for each in levels_under(level)[1:]:
        below = planes[0]
        luma, *chroma = map(doubled, planes)  # this luma starts at an even row, and has two for each of chroma
        planes = [p[span.start % 2 :][: len(span)] for p, span in zip((luma, *chroma), spans[each], strict=True)]
        if each is Level.X64_BASE:
            _add_extension(*extension, planes, spans[each])
        else:
            _add_stream(source, attributes, each, planes, spans[each])
            _check_agreement(luma, below)
    return Band(Planes(luma, *planes[1:]), top)


def _plain_rows(source: Readable, level: Level, first: int, last: int) -> Planes:
    pair = 3 * level.size[0]
    start, size = PLAIN_SECTORS[level].start * SECTOR + first // 2 * pair, (last - first) // 2 * pair
    if len(data := source.read(start, size)) < size or constant_sectors(data[-start % SECTOR :]):
        raise DamageError("the level is cut short, or may hold filler")
    return split_pairs(np.frombuffer(data, np.uint8).reshape(-1, pair))


def _base_rows(source: Readable, spans: tuple[range, ...]) -> list[Array]:
    height = Level.BASE.size[1]
    first = max(0, min(spans[0].start, 2 * spans[1].start) // 4 * 4 - _MARGIN)
    last = min(height, -(-max(spans[0].stop, 2 * spans[1].stop) // 4) * 4 + _MARGIN)
    base, reference = (
        _plain_rows(source, Level.BASE, first, last),
        _plain_rows(source, Level.BASE_4, first // 2, last // 2),
    )
    inner = slice(2 * (first > 0), -2 if last < height else None)  # a cut edge is not filtered as it was
    pairs = list(zip(base, reference, strict=True))
    if not any(
        all(rule(fine)[inner].tobytes() == coarse[inner].tobytes() for fine, coarse in pairs)
        for rule in (reduced, subsampled)
    ):
        raise DamageError("Base/4 does not vouch for these rows")
    tops = (first, first // 2, first // 2)
    return [plane[span.start - top : span.stop - top] for plane, span, top in zip(base, spans, tops, strict=True)]


def _add_stream(
    source: Readable, attributes: Attributes, level: Level, planes: list[Array], spans: tuple[range, ...]
) -> None:
    layout, (width, height) = attributes.layout(level), level.size
    head = read_sectors(source, layout.pointers.start, layout.tables.stop - layout.pointers.start)
    tables = list(parse_tables(head[len(layout.pointers) * SECTOR :], coded_planes(level)))
    # 4Base points to every fourth row. 16Base points in turn to a pair of luma rows and to a pair of chroma rows.
    pointers = (np.frombuffer(head[: layout.pointer_bytes], ">u2") + np.int64(layout.opener)).tolist()
    luma, chroma = (pointers, []) if level is Level.X4_BASE else (pointers[::2], pointers[1::2])
    last = layout.stream[-1]
    for numbers, starts in [((0,), [*luma, *chroma[:1], last]), ((1, 2), [*chroma, last])][: 1 + bool(chroma)]:
        span, step = spans[numbers[0]], plane_shapes(level)[numbers[0]][0] // len(luma)
        first, end = starts[span.start // step], starts[-(-span.stop // step)] + 2  # the next mark may cross a border
        if not layout.stream.start <= first < end <= layout.stream.stop + 1:
            raise DamageError("the line pointers make no sense")
        data = read_sectors(source, first, min(end, layout.stream.stop) - first)
        stream = Stream(data, tables, height, width)
        for number in numbers:
            slots = np.arange(stream.order.rows)[stream.order.slots_of(number)][span.start : span.stop]
            if not len(at := np.flatnonzero(stream.slots == slots[0])) == 1 or isolated_constants(data):
                raise DamageError("a row is not where its pointer says")
            at = at + slots - slots[0]
            if at[-1] + 1 >= len(stream.marks) or not np.array_equal(stream.slots[at], slots):
                raise DamageError("the rows are not in order")
            row, offsets = stream.widths[number], np.arange(len(span)) * stream.widths[number]
            ends = add_rows(
                stream.data, stream.marks[at] + ROW_PREFIX_BITS, tables[number], row, planes[number], offsets, 1
            )
            if not np.array_equal(ends, stream.marks[at + 1]):
                raise DamageError("a row does not end at the next sync mark")
            pointed = np.arange(-(-span.start // step), -(-span.stop // step))
            sectors = first + stream.marks[at[pointed * step - span.start]] // (8 * SECTOR)
            if number == numbers[0] and not np.array_equal(sectors, np.take(starts, pointed)):
                raise DamageError("a row is not where its pointer says")


def _check_agreement(luma: Array, below: Array) -> None:
    """Raises unless the residuals restore what the level below says is missing, which another picture's do not.

    Another file may be in step with this one, so that its rows lie where the pointers say. Rows that follow each other
    without a break are all from one file, so a few of them tell for all.
    """
    below = below[:_COMPARED_ROWS]
    inner = np.s_[2:-3, 2:-2]  # a cut edge is not filtered as it was
    without = reduced(doubled(below))[inner].astype(np.float32)
    added, lacking = reduced(luma[: 2 * len(below)])[inner] - without, below[inner] - without
    if np.vdot(added, lacking) < _LEAST_AGREEMENT * (np.vdot(added, added) - _LEAST_EVIDENCE):
        raise DamageError("the rows do not agree with the level below")


def _add_extension(
    tables: list[CodeTable], files: list[DataFile], planes: list[Array], spans: tuple[range, ...]
) -> None:
    starts, stops = (np.array([getattr(span, end) for span in spans]) for end in ("start", "stop"))
    for file in files:
        rows, layers = file.segments["row"], file.segments["layer"]
        if not len(wanted := np.flatnonzero((starts[layers] <= rows) & (rows < stops[layers]))):
            continue
        segments = file.segments[wanted[0] : wanted[-1] + 2].copy()
        chosen = np.isin(np.arange(len(segments)) + wanted[0], wanted)
        first = int(segments["offset"][0]) // SECTOR * SECTOR
        end = file.size if chosen[-1] else int(segments["offset"][-1]) + PREFIX_BYTES
        data = read_all(file.byte_source.part(first, end - first)) if file.byte_source else b""
        segments["offset"] -= first
        segments["row"] -= starts[segments["layer"]]
        whole = add_segments(np.frombuffer(data, np.uint8), segments, chosen, tables, Planes(*planes), 1)[1]
        if not whole[chosen].all() or isolated_constants(data):
            raise DamageError("a segment is not whole")
