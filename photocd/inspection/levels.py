"""Describes the levels of an Image Pac: the planes of 4Base and 16Base, their line pointers and their rows."""

import contextlib
from typing import Any

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import TruncatedError
from ..core.levels import PLANE_NAMES, Level
from ..core.sectors import SECTOR, is_blank
from ..imagepac.coded_level import CodedLevel, line_pointers
from ..imagepac.layout import ResidualLayout, pointed_rows
from ..imagepac.pyramid import doubled_planes
from ..imagepac.sectors import LARGEST_PAYLOAD, POINTERS_KIND, parse_redundant
from ..imagepac.stream import ROW_PREFIX_BITS
from ..imagepac.structure import Structure
from .planes import describe_plane


def describe_levels(structure: Structure, *, with_rows: bool) -> tuple[list[dict[str, Any]], Planes | None]:
    """Each level up to 16Base, and the planes of 16Base if the file has them. Lost rows have no residuals there."""
    planes = None
    with contextlib.suppress(TruncatedError):
        planes = structure.planes(Level.BASE)
    described = []
    for level in structure.attributes.levels:
        width, height = level.size
        facts: dict[str, Any] = {"level": level.value, "width": width, "height": height}
        if coded := structure.coded.get(level):
            layout = structure.attributes.layout(level)
            facts |= _describe_coded(coded, layout, planes and doubled_planes(planes))
            if with_rows:
                facts["rows"] = _describe_rows(coded, layout)
            planes = planes and coded.stream.recompose(coded.rows.starts, planes, 1)[0]
        described.append(facts)
    return described, planes if structure.attributes.top is Level.X16_BASE else None


def _describe_coded(coded: CodedLevel, layout: ResidualLayout, predicted: Planes | None) -> dict[str, Any]:
    stream, starts, planes = coded.stream, coded.rows.starts, []
    for number, (table, residuals) in enumerate(zip(stream.tables, coded.residuals(), strict=True)):
        if table:
            marks = starts[stream.order.slots_of(number)]
            entries = stream.residuals(number, marks, table.numbered()).residuals
            lost_samples = int(np.count_nonzero(marks < 0)) * stream.widths[number]
            prediction = predicted[number] if predicted else None
            planes.append(describe_plane(PLANE_NAMES[number], table, entries, lost_samples, residuals, prediction))
    end_marks = stream.marks[stream.slots == stream.order.rows].tolist()
    return {
        "planes": planes,
        "whole_rows": int(np.count_nonzero(starts >= 0)),
        "expected_rows": len(starts),
        "end_mark": _place(layout, end_marks[-1]) if end_marks else None,
        "line_pointers": _describe_pointers(coded, layout),
    }


def _place(layout: ResidualLayout, bit: int) -> dict[str, int]:
    """Where a bit of the stream lies in the file."""
    byte = layout.stream.start * SECTOR + bit // 8
    return {"sector": byte // SECTOR, "byte": byte, "bit": bit % 8}


def _describe_rows(coded: CodedLevel, layout: ResidualLayout) -> list[dict[str, Any]]:
    """The place of each whole row's sync mark, and the bits from there to the next."""
    slots = np.flatnonzero(coded.rows.starts >= 0)
    planes, rows = coded.stream.order.locate(slots)
    columns = (planes, rows, coded.rows.starts[slots], coded.rows.ends[slots])
    return [
        {"plane": PLANE_NAMES[plane], "row": row, **_place(layout, start), "bits": end - start}
        | {"code_bits": end - start - ROW_PREFIX_BITS}
        for plane, row, start, end in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _describe_pointers(coded: CodedLevel, layout: ResidualLayout) -> list[dict[str, Any]]:
    """Both copies of the line pointers, against the sectors in which the rows truly start."""
    count = layout.pointer_bytes // 2
    plain = np.full(count, -1)
    present = coded.plain_pointers[: min(layout.pointer_bytes, len(coded.plain_pointers) // 2 * 2)]
    plain[: len(present) // 2] = np.frombuffer(present, ">u2")
    redundant = np.full(count, -1)
    for number in range(len(layout.redundant_pointers)):
        content = parse_redundant(coded.redundant_pointers[number * SECTOR : (number + 1) * SECTOR])
        share = redundant[number * LARGEST_PAYLOAD // 2 :][: LARGEST_PAYLOAD // 2]
        if content and content.kind == POINTERS_KIND and len(content.payload) == 2 * len(share):
            share[:] = np.frombuffer(content.payload, ">u2")
    return [
        _compare_pointers(coded, "redundant", redundant, is_empty=is_blank(coded.redundant_pointers)),
        _compare_pointers(coded, "plain", plain, is_empty=is_blank(coded.plain_pointers)),
    ]


def _compare_pointers(coded: CodedLevel, form: str, stored: Array, *, is_empty: bool) -> dict[str, Any]:
    """`stored` is -1 for a pointer that cannot be read. Such a pointer is unchecked, and so is that of a lost row."""
    slots, true = pointed_rows(coded.level), line_pointers(coded.level, coded.rows.starts)
    checked = (stored >= 0) & (coded.rows.starts[slots] >= 0) & (not is_empty)
    wrong = np.flatnonzero(checked & (stored != true))
    planes, rows = coded.stream.order.locate(slots[wrong])
    columns = (planes, rows, stored[wrong], true[wrong])
    return {
        "form": form,
        "count": len(stored),
        "empty": is_empty,
        "right": int(np.count_nonzero(checked)) - len(wrong),
        "unchecked": int(np.count_nonzero(~checked)),
        "wrong": [
            {"plane": PLANE_NAMES[plane], "row": row, "stored": says, "true": is_at}
            for plane, row, says, is_at in zip(*(column.tolist() for column in columns), strict=True)
        ],
    }
