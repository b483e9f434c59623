"""Describes the sector map of an Image Pac, its header, and each copy of its attributes."""

from collections.abc import Iterator
from typing import Any

from ..core.sectors import SECTOR, is_blank, sectors_for
from ..imagepac.header import attributes_copy
from ..imagepac.layout import RECORD_OFFSETS, USED_OF_RECORD, Attributes, parse_attributes
from ..imagepac.sectors import parse_intact, parse_redundant
from ..imagepac.structure import Structure


def describe_parts(structure: Structure) -> list[dict[str, Any]]:
    """The parts that the file has, in its order. Together they cover every sector."""
    described, first_sector = [], 0
    for name, level, data in structure.parts():
        if count := sectors_for(len(data)):
            place = {"first_sector": first_sector, "sectors": count, "bytes": len(data)}
            described.append({"name": name, "level": level and level.value, **place})
            first_sector += count
    return described


def describe_header(structure: Structure) -> dict[str, Any]:
    attributes = structure.attributes
    return {
        "attributes": _describe_attributes(attributes),
        "metadata": structure.metadata.as_dict(),
        "copies": [*_plain_records(structure), *_redundant_copies(structure)],
    }


def _describe_attributes(attributes: Attributes) -> dict[str, Any]:
    return {
        "quarter_turns": attributes.quarter_turns,
        "top_level": attributes.top.value,
        "compression_class": attributes.compression_class,
        "s4": attributes.s4,
        "s16": attributes.s16,
        "interleave_ratio": attributes.interleave,
    }


def _agreement(stated: Attributes | None, attributes: Attributes) -> str:
    return "agrees" if stated == attributes and stated and stated.interleave == attributes.interleave else "differs"


def _describe_copy(byte: int, form: str, state: str, record: bytes, **more: int | None) -> dict[str, Any]:
    place = {"sector": byte // SECTOR, "byte": byte}
    return place | {"form": form, "state": state, "record": record.hex(" "), "kind": None, "index": None} | more


def _plain_records(structure: Structure) -> Iterator[dict[str, Any]]:
    for number, (offset, stored) in enumerate(zip(RECORD_OFFSETS, structure.header.records, strict=True)):
        if len(record := stored[:USED_OF_RECORD]) == USED_OF_RECORD:
            # The first record counts even if it is all zeros, as ImageMagick's is.
            state = (
                "blank" if number and is_blank(record) else _agreement(parse_attributes(record), structure.attributes)
            )
            yield _describe_copy(offset, "plain", state, record)


def _redundant_copies(structure: Structure) -> Iterator[dict[str, Any]]:
    attributes = structure.attributes
    sectors = {0: structure.header.copy} | {attributes.opener(level): s for level, s in structure.openers.items()}
    if attributes_copy(closing := structure.trailer[:SECTOR]):
        sectors[attributes.size // SECTOR] = closing
    for number, sector in sectors.items():
        if len(sector) < SECTOR:
            continue
        if content := parse_redundant(sector):
            state = _agreement(attributes_copy(sector), attributes) if parse_intact(sector) else "fails its checks"
            series = {"kind": content.kind, "index": content.number}
            yield _describe_copy(number * SECTOR, "redundant", state, content.payload[:USED_OF_RECORD], **series)
        else:
            yield _describe_copy(number * SECTOR, "redundant", "blank" if is_blank(sector) else "fails its checks", b"")
