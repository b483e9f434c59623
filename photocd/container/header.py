"""The first three sectors of an Image Pac, with the copies that stand in for them when they are lost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from .._errors import DamageError, TruncatedError, UnsupportedError
from .._findings import Finding
from .layout import FIXED_COPIES, INFORMATION_SIZE, RECORD_OFFSETS, Attributes, parse_attributes
from .metadata import SIGNATURE, Metadata, parse_metadata
from .sectors import SECTOR, Readable, is_blank, parse_redundant, read_sectors

_USED = 10  # bytes of the attribute record


@dataclass(frozen=True)
class Header:
    attributes: Attributes
    metadata: Metadata
    findings: tuple[Finding, ...] = ()


def attributes_copy(sector: bytes) -> Attributes | None:
    """The attributes in a redundant sector. Kodak's copy at S4 may have any kind and index."""
    redundant = parse_redundant(sector)
    return parse_attributes(redundant.payload) if redundant and len(redundant.payload) == _USED else None


def checked_copies(source: Readable) -> Iterator[Attributes]:
    return filter(None, (attributes_copy(read_sectors(source, sector)) for sector in FIXED_COPIES))


def read_header(source: Readable) -> Header:
    start = read_sectors(source, 0, 3)
    record = start[RECORD_OFFSETS[0] :][:_USED]
    if len(record) < _USED:
        raise TruncatedError(f"{source.name} is cut short inside its header, after {len(start):,} bytes")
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
        spares = (start[offset : offset + _USED] for offset in RECORD_OFFSETS[1:])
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
    if attributes.interleave > 1:
        raise UnsupportedError(
            f"{source.name} has audio sectors interleaved with the picture "
            f"(interleave ratio {attributes.interleave}), which is not supported"
        )
    metadata = parse_metadata(information, attributes.quarter_turns, attributes.compression_class)
    return Header(attributes, metadata, tuple(findings))


def _is_edited(record: Attributes, copy: Attributes, size: int) -> bool:
    """Whether a program that turns or shortens pictures, and ignores the copies, explains the difference."""
    if record.top < copy.top:
        return size <= record.size + SECTOR and record.s4 in (0, copy.s4)
    return replace(record, quarter_turns=copy.quarter_turns, compression_class=copy.compression_class) == copy
