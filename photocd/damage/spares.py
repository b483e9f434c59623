"""Checks on the sectors that a decoder can do without: attribute copies and line pointers."""

from collections.abc import Iterator

import numpy as np

from ..container.header import attribute_records, attributes_copy, checked_copies
from ..container.layout import Attributes, ResidualLayout, parse_attributes, pointed_rows
from ..container.sectors import LARGEST_PAYLOAD, POINTERS_KIND, SECTOR, Readable, is_blank, parse_intact, read_sectors
from ..core.arrays import Array
from ..core.findings import Finding
from ..core.levels import Level


def check_copies(source: Readable, attributes: Attributes, level: Level | None) -> Iterator[Finding]:
    """The copy of the attributes that opens a level; for None, those in the header."""
    number = attributes.opener(level) if level else 0
    faults = []
    sector = read_sectors(source, number)
    if len(sector) == SECTOR:
        copy = attributes_copy(sector)
        if copy is None or not parse_intact(sector):
            faults.append((number, "is blank" if is_blank(sector) else "fails its checks"))
        elif level and copy not in (attributes, attributes_copy(read_sectors(source, 0))):
            faults.append((number, "disagrees with the header"))
    if level is None and source.size >= 3 * SECTOR:
        spares = attribute_records(read_sectors(source, 0, 3))[1:]
        if any(is_blank(spare) or parse_attributes(spare) != attributes for spare in spares):
            faults.append((2, "is blank" if all(map(is_blank, spares)) else "disagrees with the header"))
    # ImageMagick writes no valid copy at all, and that is no damage.
    if faults and any(checked_copies(source)):
        for at, fault in faults:
            yield Finding("copy", f"a redundant copy of the attributes {fault}", level, sectors=(at,), harmless=True)


def check_pointers(source: Readable, level: Level, layout: ResidualLayout, starts: Array) -> Iterator[Finding]:
    """Both copies of the line pointers, against where the sound rows were found."""
    plain = read_sectors(source, layout.pointers.start, len(layout.pointers))[: layout.pointer_bytes]
    redundant = [read_sectors(source, number) for number in layout.redundant_pointers]
    if len(plain) < layout.pointer_bytes or is_blank(plain + b"".join(redundant)):
        return  # cut off, which is reported elsewhere, or left empty by a foreign writer
    pointed = starts[pointed_rows(level)]
    expected = pointed // (8 * SECTOR) + layout.stream.start - layout.opener

    def disagrees(payload: bytes, offset: int, size: int) -> bool:
        part = slice(offset // 2, (offset + size) // 2)
        if len(payload) != expected[part].size * 2:
            return True
        return bool(np.any((np.frombuffer(payload, ">u2") != expected[part]) & (pointed[part] >= 0)))

    faults: dict[str, list[int]] = {}
    for index, (number, sector) in enumerate(zip(layout.redundant_pointers, redundant, strict=True)):
        parsed = parse_intact(sector)
        if parsed is None or parsed.kind != POINTERS_KIND:
            fault = "are blank" if is_blank(sector) else "fail their checks"
            faults.setdefault(f"the redundant line pointers {fault}", []).append(number)
        elif disagrees(parsed.payload, index * LARGEST_PAYLOAD, LARGEST_PAYLOAD):
            faults.setdefault("the redundant line pointers disagree with the rows", []).append(number)
    for index, number in enumerate(layout.pointers):
        payload = plain[index * SECTOR : (index + 1) * SECTOR]
        if disagrees(payload, index * SECTOR, SECTOR):
            fault = "are blank" if is_blank(payload) else "disagree with the rows"
            faults.setdefault(f"the line pointers {fault}", []).append(number)
    for message, sectors in faults.items():
        yield Finding("pointers", message, level, sectors=tuple(sectors), harmless=True)
