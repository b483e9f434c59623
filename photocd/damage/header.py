"""Weighs the first three sectors of an Image Pac against the copies that stand in for them when they are lost."""

from dataclasses import replace

from ..container.header import attribute_records, attributes_copy, checked_copies
from ..container.layout import INFORMATION_SIZE, Attributes, parse_attributes
from ..container.metadata import SIGNATURE
from ..container.sectors import SECTOR, Readable, is_blank, read_sectors
from ..core.findings import DamageError, Finding, TruncatedError


def trusted_header(source: Readable) -> tuple[Attributes, bytes | None, list[Finding]]:
    """The attributes, the picture information unless it is lost, and what was wrong."""
    start = read_sectors(source, 0, 3)
    if not (records := attribute_records(start)):
        raise TruncatedError(f"{source.name} is cut short inside its header, after {len(start):,} bytes")
    record, *spares = records
    findings = []
    information: bytes | None = start[SECTOR : SECTOR + INFORMATION_SIZE]
    if not start.startswith(SIGNATURE, SECTOR):
        information = None
        message = "the picture information is lost, and with it the scan date, scanner and film"
        findings.append(Finding("header", message, sectors=(1,)))

    attributes = parse_attributes(record) if information else None
    if attributes and not is_blank(record):
        witness = attributes_copy(start[:SECTOR])
    else:
        plausible = filter(None, (parse_attributes(spare) for spare in spares if not is_blank(spare)))
        witness = next(checked_copies(source), None) or next(plausible, None)

    if witness and witness != attributes:
        if attributes and not is_blank(record) and _is_edited(attributes, witness, source.size):
            message = "the attribute record disagrees with its redundant copy; the record is followed"
            findings.append(Finding("header", message, sectors=(0, 1), harmless=True))
        else:
            attributes = witness
            findings.append(Finding("header", "the attribute record is lost; a copy is used", sectors=(1,)))
    if attributes is None:
        raise DamageError(f"{source.name}: the attribute record makes no sense ({record.hex(' ')}), nor does any copy")
    return attributes, information, findings


def _is_edited(record: Attributes, copy: Attributes, size: int) -> bool:
    """Whether a program that turns or shortens pictures, and ignores the copies, explains the difference."""
    if record.top < copy.top:
        return size <= record.size + SECTOR and record.s4 in (0, copy.s4)
    return replace(record, quarter_turns=copy.quarter_turns, compression_class=copy.compression_class) == copy
