"""Checks of what a decoder can do without: attribute copies, line pointers, and sectors that were corrected."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array
from ..core.findings import Finding, FindingKind
from ..core.levels import Level
from ..core.sectors import SECTOR, Fault, Readable, is_blank, read_sectors
from ..core.text import runs
from ..imagepac.header import attribute_records, attributes_copy, checked_copies
from ..imagepac.layout import FIXED_COPIES, Attributes, ResidualLayout, parse_attributes, pointed_rows
from ..imagepac.sectors import LARGEST_PAYLOAD, POINTERS_KIND, parse_intact, parse_redundant
from .filler import is_pattern_or_text

_BY_FAULT = {Fault.UNCORRECTABLE: "fails its check code", Fault.DROPPED: "is missing from the file"}


def check_corrections(source: Readable) -> Iterator[Finding]:
    """The sectors, of those read so far, that their parity has put right."""
    for run in runs(sorted(number for number, fault in source.faults.items() if fault is Fault.CORRECTED)):
        message = "wrong bytes are corrected exactly from the disc's parity"
        yield Finding(FindingKind.CHECK_CODE, message, sectors=tuple(run), harmless=True)


def stored_pointers(source: Readable, layout: ResidualLayout) -> Array:
    """The line pointers from their checksummed copy, or else from the plain one; 0 for those that are cut off."""
    plain = read_sectors(source, layout.pointers.start, len(layout.pointers))
    pointers = bytearray(plain[: layout.pointer_bytes].ljust(layout.pointer_bytes, b"\0"))
    for index, number in enumerate(layout.redundant_pointers):
        part = slice(index * LARGEST_PAYLOAD, (index + 1) * LARGEST_PAYLOAD)
        parsed = parse_redundant(read_sectors(source, number))
        if parsed and parsed[:2] == (POINTERS_KIND, index) and len(parsed.payload) == len(pointers[part]):
            pointers[part] = parsed.payload
    return np.frombuffer(pointers, ">u2").astype(int)


def check_copies(source: Readable, attributes: Attributes, level: Level | None) -> Iterator[Finding]:
    """The findings on the copy of the attributes that opens a level, or on those in the header for None."""
    number = attributes.opener(level) if level else 0
    faults = []
    sector = read_sectors(source, number)
    if len(sector) == SECTOR:
        copy = attributes_copy(sector)
        if copy is None or not parse_intact(sector):
            faults.append((number, "is blank" if is_blank(sector) else "fails its checks"))
        elif copy != attributes and copy != _most_copies_say(source):
            faults.append((number, "disagrees with the header"))
    if level is None and source.size >= 3 * SECTOR:
        spares = attribute_records(read_sectors(source, 0, 3))[1:]
        if any(is_blank(spare) or parse_attributes(spare) != attributes for spare in spares):
            faults.append((2, "is blank" if all(map(is_blank, spares)) else "disagrees with the header"))
    if faults and should_have_copies(source, attributes):
        for at, seen in faults:
            fault = _BY_FAULT.get(source.faults.get(at, Fault.CORRECTED), seen)
            yield Finding(
                FindingKind.COPY, f"a redundant copy of the attributes {fault}", level, sectors=(at,), harmless=True
            )


def should_have_copies(source: Readable, attributes: Attributes) -> bool:
    """Whether the file's writer made copies of the attributes, so that a missing copy is damage.

    ImageMagick writes no valid copy at all, and no interleave ratio, and that is no damage.
    """
    layouts = [attributes.layout(level) for level in attributes.levels[3:]]
    places = [*FIXED_COPIES, *(number for layout in layouts for number in range(layout.opener, layout.pointers.start))]
    if any(parse_redundant(read_sectors(source, number)) for number in places):
        return True
    return attributes.interleave == 1 and bool(is_pattern_or_text(read_sectors(source, 0)).any())


def _most_copies_say(source: Readable) -> Attributes | None:
    copies = list(checked_copies(source))
    return max(copies, key=copies.count, default=None)


def check_pointers(source: Readable, level: Level, layout: ResidualLayout, starts: Array) -> Iterator[Finding]:
    """Checks both copies of the line pointers against where the sound rows were found."""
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
        dropped = all(source.faults.get(number) is Fault.DROPPED for number in sectors)
        told = message.replace("blank", "missing from the file") if dropped else message
        yield Finding(FindingKind.POINTERS, told, level, sectors=tuple(sectors), harmless=True)
