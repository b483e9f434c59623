"""Makes again what follows exactly from the rest of an Image Pac, and blanks what is lost."""

import numpy as np

from ..core.arrays import Array
from ..core.sectors import SECTOR, sectors_for
from ..damage.examination import Examination
from ..damage.filler import is_noise, looks_like_filler
from ..damage.plain_levels import MIDDLE, SMALL, PlainLevels
from ..damage.redundancy import check_copies, check_pointers, stored_pointers
from ..damage.stream_scan import StreamScan
from ..imagepac.header import attributes_copy
from ..imagepac.layout import INFORMATION_SIZE, PLAIN_SECTORS, RECORD_SIZE, Attributes, pointed_rows
from ..imagepac.metadata import SIGNATURE
from ..imagepac.sectors import ATTRIBUTES_KIND, LARGEST_PAYLOAD, POINTERS_KIND, pack_redundant, parse_redundant
from ..imagepac.stored import Stored
from .choosing import as_sectors
from .copies import Assembled


def rebuilt(merged: Array, attributes: Attributes) -> bytes:
    sectors = merged.copy()
    examined = Examination(Stored(Assembled(merged), attributes))
    _rebuild_attributes(sectors, examined)
    _rebuild_small_levels(sectors, examined.plain)
    for level in attributes.levels[3:]:
        scan = examined.stream(level)
        _rebuild_pointers(sectors, examined, scan)
        sectors[list(scan.causes)] = 0
        _blank_filler(sectors, scan)
    return sectors.tobytes()


def _rebuild_attributes(sectors: Array, examined: Examination) -> None:
    source, attributes = examined.stored.source, examined.stored.attributes
    if not sectors[1].tobytes().startswith(SIGNATURE):
        sectors[1] = 0
    if not examined.plain.has_copies:
        return
    # A copy's own bytes are best, since they may have bits that mean nothing to us.
    copies = (sectors[number].tobytes() for number in (0, *map(attributes.opener, attributes.levels)))
    parsed = next((parse_redundant(copy) for copy in copies if attributes_copy(copy) == attributes), None)
    payload = parsed.payload if parsed else attributes.pack()
    record = np.frombuffer(payload.ljust(RECORD_SIZE, b"\0"), np.uint8)
    sectors[1, INFORMATION_SIZE : INFORMATION_SIZE + len(payload)] = record[: len(payload)]
    marker = as_sectors(pack_redundant(ATTRIBUTES_KIND, payload))[0]
    for level in (None, *attributes.levels):
        for [number] in (finding.sectors for finding in check_copies(source, attributes, level)):
            sectors[number] = np.tile(record, SECTOR // RECORD_SIZE) if number == 2 else marker


def _rebuild_small_levels(sectors: Array, levels: PlainLevels) -> None:
    for index in (MIDDLE, SMALL) if levels.is_exact else ():
        expected, invalid = levels.predict(index + 1, index)
        levels.samples[index] = np.where(levels.lost[index] & ~invalid, expected, levels.samples[index])
        levels.lost[index] &= invalid
    for samples, lost, at in zip(levels.samples, levels.lost, PLAIN_SECTORS.values(), strict=True):
        sectors[at] = samples.reshape(-1, SECTOR)
        # A sector is blank or whole: zeros in a part of one would be harder to notice.
        unknown = np.asarray(lost.reshape(-1, SECTOR).any(axis=1))
        sectors[[number for number in levels.causes if number in at and unknown[number - at.start]]] = 0


def _rebuild_pointers(sectors: Array, examined: Examination, scan: StreamScan) -> None:
    """Rebuilds the pointers from where the rows lie, and for lost rows from whichever copy of them survives."""
    source, layout = examined.stored.source, scan.layout
    wrong = {n for finding in check_pointers(source, scan.level, layout, scan.starts) for n in finding.sectors}
    spare = range(layout.redundant_pointers.start, layout.pointers.stop)
    if examined.plain.has_copies and not sectors[spare].any():
        wrong = set(spare)  # a writer that makes the copies makes the pointers too
    if not wrong:
        return
    starts = scan.starts[pointed_rows(scan.level)]
    surviving = sectors.copy()
    surviving[list(wrong)] = 0
    found = starts // (8 * SECTOR) + layout.stream.start - layout.opener
    pointers = np.where(starts >= 0, found, stored_pointers(Assembled(surviving), layout))
    packed, unknown = pointers.astype(">u2").tobytes(), (pointers == 0).repeat(2)
    forms = (
        (layout.redundant_pointers, pack_redundant(POINTERS_KIND, packed), LARGEST_PAYLOAD),
        (layout.pointers, packed, SECTOR),
    )
    for numbers, data, step in forms:
        for index, (number, sector) in enumerate(zip(numbers, as_sectors(data), strict=True)):
            if number in wrong:
                sectors[number] = 0 if unknown[index * step : (index + 1) * step].any() else sector


def _blank_filler(sectors: Array, scan: StreamScan) -> None:
    """Blanks filler that stands in place of a code table, or in the padding after the tables and the rows."""
    for part, used in zip((scan.layout.tables, scan.layout.stream), scan.used_bytes(), strict=True):
        if used is not None or part is scan.layout.tables:
            first = part.start + sectors_for(used or 0)
            spare = sectors[first : part.stop]
            # With the sector before, which filler may repeat.
            spare[looks_like_filler(sectors[first - 1 : part.stop].ravel())[1:] | is_noise(spare.ravel())] = 0
