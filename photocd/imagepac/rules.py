"""The rules for a writer that can be told from a file's structure. Specification: section 11."""

import enum
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from ..core.findings import ExtensionError
from ..core.levels import PLANE_NAMES, Level, title
from ..core.sectors import SECTOR, sectors_for
from .coded_level import CodedLevel
from .extension import READ_AHEAD, USUAL_SEGMENTS, CodedExtension
from .extension_index import USUAL_RECORD_LENGTH
from .rows import ends_of_rows
from .stream import ROW_PREFIX_BITS
from .structure import Structure
from .tables import FEWEST_ENTRIES, CodeTable

MOST_4BASE_ENTRIES = 253  # FFmpeg's limit
MOST_16BASE_TABLE_BYTES = 2048  # hpcdtoppm's limit
MOST_16BASE_TABLE_BYTES_IN_FFMPEG = 3072
END_MARK_MARGIN = 9  # bytes
_ONES_OF_A_SYNC_MARK = 23


class Rule(enum.StrEnum):
    """A rule for a writer, by its name in the specification."""

    SOUND = "sound"
    INTERLEAVE_RATIO = "interleave-ratio"
    TRUE_LEVEL_ENDS = "true-level-ends"
    NO_PADDING = "no-padding"
    NO_ALL_ONES_CODE = "no-all-ones-code"
    NO_FALSE_SYNC = "no-false-sync"
    FOUR_ENTRIES = "four-entries"
    TABLE_SIZE_OF_4BASE = "4base-table-size"
    TABLES_SIZE_OF_16BASE = "16base-tables-size"
    END_MARK_MARGIN = "end-mark-margin"
    RESIDUAL_SIGN = "residual-sign"
    THREE_LAYERS = "64base-three-layers"
    FOUR_SEGMENTS = "64base-four-segments"
    RECORD_LENGTH = "64base-record-length"
    SPARE_BYTES = "64base-spare-bytes"


#: A rule that is broken, and how.
Breach: TypeAlias = tuple[Rule, str]


def structure_breaches(structure: Structure) -> Iterator[Breach]:
    """The breaches of every rule but `sound` and `residual-sign`, which need the picture to be examined."""
    if (ratio := structure.attributes.interleave) != 1:
        yield Rule.INTERLEAVE_RATIO, f"it is {ratio}, not 1"
    for level, coded in structure.coded.items():
        yield from ((rule, f"{title(level)}: {how}") for rule, how in level_breaches(coded))
    if structure.extension:
        yield from ((rule, f"64Base: {how}") for rule, how in _extension_breaches(structure.extension))


def table_breaches(table: CodeTable) -> Iterator[Breach]:
    codes = [code.digits for code in table.codes]
    if len(codes) < FEWEST_ENTRIES:
        yield Rule.FOUR_ENTRIES, f"a table has {len(codes)}"
    all_ones = [code for code in codes if "0" not in code]
    if all_ones:
        yield Rule.NO_ALL_ONES_CODE, f"a table has the code {all_ones[0]}"
    most_leading = max(len(code) - len(code.lstrip("1")) for code in codes)
    most_trailing = max(len(code) - len(code.rstrip("1")) for code in codes)
    if all_ones or most_trailing + most_leading >= _ONES_OF_A_SYNC_MARK:
        yield Rule.NO_FALSE_SYNC, f"its codes can make {_ONES_OF_A_SYNC_MARK} ones in a row"


def level_breaches(coded: CodedLevel) -> Iterator[Breach]:
    """The breaches in 4Base or 16Base. A level with a broken table has none: the rule `sound` says what is wrong."""
    if not all(coded.stream.tables):
        return
    for table in coded.tables:
        yield from table_breaches(table)
    entries, size = len(coded.tables[0].codes), sum(len(table.pack()) for table in coded.tables)
    if coded.level is Level.X4_BASE and entries > MOST_4BASE_ENTRIES:
        yield Rule.TABLE_SIZE_OF_4BASE, f"the table has {entries} entries; FFmpeg takes {MOST_4BASE_ENTRIES}"
    if coded.level is Level.X16_BASE and size > MOST_16BASE_TABLE_BYTES:
        yield Rule.TABLES_SIZE_OF_16BASE, f"the tables have {size} bytes; hpcdtoppm takes {MOST_16BASE_TABLE_BYTES}"
    yield from _stream_breaches(coded)


def _stream_breaches(coded: CodedLevel) -> Iterator[Breach]:
    stream = coded.stream
    ends = ends_of_rows(stream)[:-1]
    is_followed_in_order = np.diff(stream.slots) == 1
    if early := np.count_nonzero(is_followed_in_order & (ends >= 0) & (ends < stream.marks[1:])):
        yield Rule.NO_PADDING, f"{early:,} rows end before the next sync mark"
    stated = sectors_for(len(coded.stream_sectors))
    end_marks = stream.marks[stream.slots == stream.order.rows].tolist()
    if not end_marks:
        yield Rule.TRUE_LEVEL_ENDS, f"the level has {stated} sectors of rows, and the end mark is not in them"
        return
    used = sectors_for(-(-(end_marks[0] + ROW_PREFIX_BITS) // 8))
    if used != stated:
        yield Rule.TRUE_LEVEL_ENDS, f"the header gives {stated} sectors, and the rows take {used}"
    byte = end_marks[0] // 8 % SECTOR
    if coded.level is Level.X4_BASE and byte >= SECTOR - END_MARK_MARGIN:
        yield Rule.END_MARK_MARGIN, f"the end mark starts at byte {byte} of its sector"


def _extension_breaches(extension: CodedExtension) -> Iterator[Breach]:
    try:
        index = extension.index
    except ExtensionError:
        return  # the rule `sound` says what is wrong
    if len(index.layers) != len(PLANE_NAMES):
        yield Rule.THREE_LAYERS, "there is only a layer for Y"
    for name, layer in zip(PLANE_NAMES, index.layers, strict=False):
        yield from table_breaches(layer.table)
        if (across := layer.pointers.shape[1]) != USUAL_SEGMENTS:
            yield Rule.FOUR_SEGMENTS, f"the {name} layer has {across} to a row"
        if layer.record_length != USUAL_RECORD_LENGTH:
            yield Rule.RECORD_LENGTH, f"the {name} layer's record has {layer.record_length} bytes"
    for (name, _), used in zip(index.files, extension.used_bytes(extension.decode_layers()), strict=True):
        if used and (spare := len(extension.content(name)) - used) < READ_AHEAD:
            yield Rule.SPARE_BYTES, f"{name} has {spare} bytes after its last segment"
