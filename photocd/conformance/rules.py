"""Holds an Image Pac to the rules for a writer in the format notes."""

import numpy as np

from ..core.findings import CodeTableError, summary
from ..core.levels import Level, coded_planes, title
from ..core.sectors import SECTOR, sectors_for
from ..damage.header import trusted_header
from ..disc.catalogue import find_image_pac
from ..imagepac.stored import Stored
from ..imagepac.stream import ROW_PREFIX_BITS, Stream, add_rows
from ..imagepac.tables import FEWEST_ENTRIES, CodeTable, parse_tables
from ..reader.decoder import open_picture
from ..storage.byte_sources import Reader

RULES = (
    "sound",
    "interleave-ratio",
    "true-level-ends",
    "no-padding",
    "no-all-ones-code",
    "no-false-sync",
    "four-entries",
    "4base-table-size",
    "16base-tables-size",
    "end-mark-margin",
)
_SYNC_ONES = 23
_MOST_4BASE_ENTRIES, _MOST_16BASE_BYTES, _END_MARK_MARGIN = 253, 2048, 9


def check_rules(path: str) -> dict[str, str | None]:
    """For each rule by name, how the file breaks it, or None."""
    ref, faults = find_image_pac(path), dict.fromkeys(RULES)
    with Reader(ref.byte_source) as reader:
        header = trusted_header(reader)
        stored = Stored(header.source, header.attributes)
        if (ratio := header.attributes.interleave) != 1:
            faults["interleave-ratio"] = f"it is {ratio}, not 1"
        for level in header.attributes.levels[3:]:
            faults |= {rule: f"{title(level)}: {fault}" for rule, fault in _level_faults(stored, level).items()}
    if ratio <= 1:
        with open_picture(ref) as pac:
            faults["sound"] = summary(pac.verify(1)) or None
    return faults


def _level_faults(stored: Stored, level: Level) -> dict[str, str]:
    try:
        tables = list(parse_tables(stored.tables(level), coded_planes(level)))
    except CodeTableError:
        return {}  # the file is not sound, which says why
    faults = {rule: fault for table in tables for rule, fault in _table_faults(table).items()}
    if level is Level.X4_BASE and len(tables[0].codes) > _MOST_4BASE_ENTRIES:
        faults["4base-table-size"] = f"the table has {len(tables[0].codes)} entries; FFmpeg takes {_MOST_4BASE_ENTRIES}"
    if level is Level.X16_BASE and (size := sum(len(table.pack()) for table in tables)) > _MOST_16BASE_BYTES:
        faults["16base-tables-size"] = f"the tables have {size} bytes; hpcdtoppm takes {_MOST_16BASE_BYTES}"
    stream = Stream(stored.samples(level), list(tables), level.size[1], level.size[0])
    if padded := _padded_rows(stream):
        faults["no-padding"] = f"{padded:,} rows end before the next sync mark"
    ends = stream.marks[stream.slots == stream.order.rows].tolist()
    used = ends and sectors_for(-(-(ends[0] + ROW_PREFIX_BITS) // 8))
    if used != len(stored.attributes.sectors(level)):
        faults["true-level-ends"] = f"the header gives {len(stored.attributes.sectors(level))} sectors, and " + (
            f"the rows take {used}" if ends else "the end mark is not in them"
        )
    if ends and level is Level.X4_BASE and ends[0] // 8 % SECTOR >= SECTOR - _END_MARK_MARGIN:
        faults["end-mark-margin"] = f"the end mark starts at byte {ends[0] // 8 % SECTOR} of its sector"
    return faults


def _table_faults(table: CodeTable) -> dict[str, str]:
    codes, faults = [f"{code:0{length}b}" for length, code, _ in table.codes], {}
    if len(codes) < FEWEST_ENTRIES:
        faults["four-entries"] = f"a table has {len(codes)}"
    if all_ones := [code for code in codes if "0" not in code]:
        faults["no-all-ones-code"] = f"a table has the code {all_ones[0]}"
    longest = sum(max(len(code) - len(strip(code, "1")) for code in codes) for strip in (str.lstrip, str.rstrip))
    if all_ones or longest >= _SYNC_ONES:
        faults["no-false-sync"] = f"its codes can make {_SYNC_ONES} ones in a row"
    return faults


def _padded_rows(stream: Stream) -> int:
    """The rows that are followed by the next one's mark, but not at once."""
    count, in_order = 0, np.flatnonzero((np.diff(stream.slots) == 1) & (stream.slots[:-1] >= 0))
    for plane, table in enumerate(stream.tables):
        at = in_order[stream.order.locate(stream.slots[in_order])[0] == plane]
        spare = np.zeros((1, stream.widths[plane]), np.uint8)
        assert table
        ends = add_rows(stream.data, stream.marks[at] + ROW_PREFIX_BITS, table, spare.size, spare, 0 * at, 1)
        count += int(np.count_nonzero((ends >= 0) & (ends < stream.marks[at + 1])))
    return count
