"""Weighs the first three sectors of an Image Pac against the checksummed copies of its attributes."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import astuple
from typing import NamedTuple

from ..core.findings import DamageError, Finding, FindingKind, TruncatedError
from ..core.sectors import SECTOR, Readable, is_blank, read_sectors
from ..imagepac.header import attribute_records, attributes_copy, checked_copies, displaced_copies
from ..imagepac.layout import INFORMATION_SIZE, Attributes, parse_attributes
from ..imagepac.metadata import SIGNATURE


class Header(NamedTuple):
    """An Image Pac's header.

    `information` is None if it is lost. `source` has its sectors back in place, if the header showed them out.
    """

    source: Readable
    attributes: Attributes
    information: bytes | None
    findings: list[Finding]


def trusted_header(source: Readable) -> Header:
    start = read_sectors(source, 0, 3)
    if not (records := attribute_records(start)):
        raise TruncatedError(f"{source.name} is cut short inside its header, after {len(start):,} bytes")
    if start.startswith(SIGNATURE, SECTOR):
        attributes, findings = _vote_on_attributes(source, start, records)
        return Header(source, attributes, start[SECTOR : SECTOR + INFORMATION_SIZE], findings)

    # Without the signature, nothing says that the records are records.
    found = _majority(checked_copies(source)) or next((copy for _, copy in displaced_copies(source)), None)
    displaced = [at + INFORMATION_SIZE for at in (0, 2 * SECTOR) if start.startswith(SIGNATURE, at)]
    found = found or (parse_attributes(start[displaced[0] :]) if displaced else _majority_of_records(records[1:]))
    if found is None:
        raise _unreadable_header_error(source, records[0])
    from .alignment import realigned  # noqa: PLC0415 - only for damaged files

    if (moved := realigned(source, found)) is not source and moved.size >= 3 * SECTOR:
        return trusted_header(moved)
    message = "the picture information is lost, and with it the scan date, scanner and film"
    return Header(source, found, None, [Finding(FindingKind.HEADER, message, sectors=(1,))])


def _vote_on_attributes(source: Readable, start: bytes, records: list[bytes]) -> tuple[Attributes, list[Finding]]:
    record, first_copy = parse_attributes(records[0]), attributes_copy(start[:SECTOR])
    if record and _same(record, first_copy):
        return record, []
    ends = {each.s4 for each in map(parse_attributes, records) if each}
    at_s4 = (attributes_copy(read_sectors(source, sector)) for sector in ends)
    if copy := _majority(checked_copies(source)) or next(filter(None, at_s4), None):
        if record and _is_shortened(record, copy, source.size):
            message = "the attribute record has fewer levels than its copies, and so has the file"
            return record, [Finding(FindingKind.HEADER, message, sectors=(0, 1), harmless=True)]
        winner: Attributes | None = copy
    else:
        winner = record or _majority_of_records(
            records[1:]
        )  # plain copies have no checksum, and may themselves be filler
    if winner is None:
        raise _unreadable_header_error(source, records[0])
    message = "the attribute record is outvoted by its copies, which are followed"
    return winner, [] if _same(winner, record) else [Finding(FindingKind.HEADER, message, sectors=(1,), harmless=True)]


def _unreadable_header_error(source: Readable, record: bytes) -> DamageError:
    """The error for a header in which no attribute record makes sense."""
    return DamageError(f"{source.name}: the attribute record makes no sense ({record.hex(' ')}), nor does any copy")


def _same(first: Attributes, second: Attributes | None) -> bool:
    """Whether attributes are the same down to the interleave ratio, which equality leaves out."""
    return second is not None and first == second and first.interleave == second.interleave


def _majority(votes: Iterable[Attributes]) -> Attributes | None:
    ranked = Counter(map(astuple, votes)).most_common(1)
    return Attributes(*ranked[0][0]) if ranked else None


def _majority_of_records(records: list[bytes]) -> Attributes | None:
    """The attributes that most of the records state.

    Blank records have no vote: ImageMagick writes only the first, and a lost sector may be blank too.
    """
    return _majority(filter(None, (parse_attributes(record) for record in records if not is_blank(record))))


def _is_shortened(record: Attributes, copy: Attributes, size: int) -> bool:
    """Whether a program that cuts off the upper levels, and ignores the copies, explains the difference."""
    return record.top < copy.top and size <= record.size + SECTOR and record.s4 in (0, copy.s4)
