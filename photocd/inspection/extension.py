"""Describes a 64Base extension: its files, its layers and their segments."""

from typing import Any

import numpy as np

from ..core.arrays import Planes
from ..core.findings import ExtensionError
from ..core.levels import PLANE_NAMES
from ..imagepac.extension import CodedExtension, DecodedLayer
from ..imagepac.extension_index import Index, Layer
from ..imagepac.pyramid import doubled
from .planes import describe_plane


def describe_extension(extension: CodedExtension, below: Planes | None, *, with_rows: bool) -> dict[str, Any]:
    """`below` is 16Base, if it can be had. An extension whose index makes no sense has files, but no layers."""
    try:
        index = extension.index
    except ExtensionError:
        return {"files": _describe_files(extension, None), "layers": []}
    decoded = extension.decode_layers()
    numbered = extension.decode_layers([layer.table.numbered() for layer in index.layers])
    layers = []
    for plane, layer in enumerate(index.layers):
        facts = _describe_geometry(index, plane) | {"whole_segments": int(np.count_nonzero(decoded[plane].ends >= 0))}
        widths = np.minimum(layer.segment, layer.width - np.arange(0, layer.width, layer.segment))
        lost_samples = int(np.sum((decoded[plane].ends < 0) * widths))
        prediction = doubled(below[plane])[: layer.height, layer.left : layer.left + layer.width] if below else None
        entries, residuals = numbered[plane].residuals, decoded[plane].residuals
        facts |= describe_plane(PLANE_NAMES[plane], layer.table, entries, lost_samples, residuals, prediction)
        if with_rows:
            facts["rows"] = _describe_segments(index, layer, decoded[plane])
        layers.append(facts)
    return {"files": _describe_files(extension, index), "layers": layers}


def _describe_files(extension: CodedExtension, index: Index | None) -> list[dict[str, Any]]:
    """The data files that the index lists, and then the other files of the folder. A missing file has no size."""
    described, listed = [], set()
    for number, (name, size) in enumerate(index.files if index else ()):
        listed.add(stored := extension.stored_name(name))
        segments = sum(int(np.sum(layer.pointers["file"] == number)) for layer in index.layers) if index else 0
        actual = len(extension.files[stored]) if stored else None
        described.append({"name": name, "number": number, "size": actual, "listed_size": size, "segments": segments})
    others = [(name, data) for name, data in extension.files.items() if name not in listed]
    return described + [
        {"name": name, "number": None, "size": len(data), "listed_size": None, "segments": 0} for name, data in others
    ]


def _describe_geometry(index: Index, plane: int) -> dict[str, Any]:
    layer = index.layers[plane]
    return {
        "plane": PLANE_NAMES[plane],
        "colour": layer.colour,
        "record_length": layer.record_length,
        "width": layer.width,
        "height": layer.height,
        "left": layer.left,
        "segment_samples": layer.segment,
        "segments": layer.pointers.size,
        "pointers_offset": index.offsets.layer_pointers[plane],
        "table_offset": index.offsets.layer_tables[plane],
    }


def _describe_segments(index: Index, layer: Layer, decoded: DecodedLayer) -> list[dict[str, Any]]:
    """The place and length of each whole segment."""
    rows, numbers = np.nonzero(decoded.ends >= 0)
    pointers = layer.pointers[rows, numbers]
    columns = (rows, numbers, pointers["file"], pointers["offset"], decoded.ends[rows, numbers])
    return [
        {"row": row, "segment": number, "file": index.files[file][0], "byte": start, "bytes": end - start}
        for row, number, file, start, end in zip(*(column.tolist() for column in columns), strict=True)
    ]
