"""The structure of a 64Base extension: its index and its data files. Specification: section 7."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import ExtensionError
from ..core.levels import Level, plane_shapes
from ..core.sectors import padded
from .extension_index import (
    INDEX_NAME,
    POINTER,
    USUAL_RECORD_LENGTH,
    Arrangement,
    Index,
    Layer,
    arrange_index,
    pack_index,
    parse_index,
    segments_by_file,
)
from .segments import add_segments, pack_segments
from .stream import NO_RESIDUAL, as_residuals
from .tables import CodeTable

USUAL_SEGMENTS = 4  # to a row, which hpcdtoppm assumes
USUAL_FILE_NAMES = ("Y0001.ICR", "C1_0001.ICR", "C2_0001.ICR")
READ_AHEAD = 8  # spare bytes that readers need at the end of a data file


class DecodedLayer(NamedTuple):
    """A layer's int8 residuals, and for each segment the byte after it in its file; -1 if it is not whole."""

    residuals: Array
    ends: Array


@dataclass(frozen=True, repr=False)
class CodedExtension:
    """The files of a 64Base extension as stored, by name. What they mean is worked out on first use."""

    files: Mapping[str, bytes]

    @property
    def size(self) -> int:
        return sum(map(len, self.files.values()))

    def stored_name(self, name: str) -> str | None:
        """The name under which a file is there, which may have another letter case and lack a version."""
        wanted = name.upper().partition(";")[0]
        return next((stored for stored in self.files if stored.upper() == wanted), None)

    def content(self, name: str) -> bytes:
        """The bytes of a file, which are none if it is missing."""
        return self.files.get(self.stored_name(name) or "", b"")

    @functools.cached_property
    def index(self) -> Index:
        """Raises ExtensionError if the index is missing or makes no sense."""
        if self.stored_name(INDEX_NAME) is None:
            raise ExtensionError(f"the extension has no {INDEX_NAME}")
        return parse_index(self.content(INDEX_NAME))

    def decode_layers(self, tables: Sequence[CodeTable] | None = None) -> list[DecodedLayer]:
        """Each layer, decoded with its own table or with the one that is given for it."""
        layers = self.index.layers
        tables = tables or [layer.table for layer in layers]
        frames = Planes(*(np.full(shape, NO_RESIDUAL, np.uint8) for shape in plane_shapes(Level.X64_BASE)))
        ends = [np.full(layer.pointers.shape, -1) for layer in layers]
        for (name, size), segments in zip(self.index.files, segments_by_file(self.index), strict=True):
            data = np.frombuffer(self.content(name), np.uint8)[:size]
            stops, whole = add_segments(data, segments, True, tables, frames, 1)
            for number, layer in enumerate(layers):
                own = whole & (segments["layer"] == number)
                across = (segments["column"][own] - layer.left) // layer.segment
                ends[number][segments["row"][own], across] = stops[own]
        decoded = []
        for layer, frame, layer_ends in zip(layers, frames, ends, strict=False):
            residuals = as_residuals(frame[: layer.height, layer.left : layer.left + layer.width])
            if (layer_ends < 0).any():
                residuals[(layer_ends < 0).repeat(layer.segment, axis=1)[:, : layer.width]] = 0
            decoded.append(DecodedLayer(residuals, layer_ends))
        return decoded

    def first_bytes(self) -> list[int]:
        """For each data file, the byte at which its first segment starts; 0 if it has none."""
        return [int(segments["offset"][0]) if len(segments) else 0 for segments in segments_by_file(self.index)]

    def used_bytes(self, decoded: Sequence[DecodedLayer]) -> list[int]:
        """For each data file, the byte after its last whole segment; 0 if it has none."""
        files = np.concatenate([layer.pointers["file"].ravel() for layer in self.index.layers])
        ends = np.concatenate([layer.ends.ravel() for layer in decoded])
        return [int(ends[files == number].max(initial=0)) for number in range(len(self.index.files))]


class NewLayer(NamedTuple):
    """A layer that is to be written.

    residuals: int8, for the rows from the top of the plane and the columns from `left`.
    segment: the samples in a segment; by default a quarter of a row.
    files: the number of the data file, for the whole layer or for each segment; by default the layer's own number.
    ranks: a number for each segment, by which those of one file are ordered; by default they go row by row.
    colour: the colour byte of its record; by default the layer's own number.
    """

    table: CodeTable
    residuals: Array
    left: int = 0
    segment: int | None = None
    files: Array | int | None = None
    ranks: Array | int = 0
    colour: int | None = None
    record_length: int = USUAL_RECORD_LENGTH


def fill_data_files(
    layers: Sequence[NewLayer], leads: Sequence[bytes], gap: int = 0
) -> tuple[list[bytes], list[Layer]]:
    """The data files up to the end of their last segments, and what the index is to say of each layer.

    `leads` has, for each file, the bytes before its first segment. `gap` is the number of zeros after each segment.
    """
    described, coded, places = [], [], []
    for number, layer in enumerate(layers):
        height, width = layer.residuals.shape
        segment = layer.segment or -(-width // USUAL_SEGMENTS)
        pointers = np.zeros((height, -(-width // segment)), POINTER)
        pointers["file"] = number if layer.files is None else layer.files
        colour = number if layer.colour is None else layer.colour
        described.append(Layer(width, layer.left, segment, pointers, layer.table, colour, layer.record_length))
        coded.append(pack_segments(layer.residuals, layer.table, number, segment))
        ranks = np.broadcast_to(layer.ranks, pointers.shape).ravel().tolist()
        places += [(rank, number, position) for position, rank in enumerate(ranks)]

    files = [bytearray(lead) for lead in leads]
    file_numbers = [layer.pointers["file"].ravel().tolist() for layer in described]
    offsets = [layer.pointers.reshape(-1)["offset"] for layer in described]
    for _, number, position in sorted(places):
        file = files[file_numbers[number][position]]
        offsets[number][position] = len(file)
        file += coded[number][position]
        file += bytes(gap)
    return [bytes(file) for file in files], described


def close_data_file(data: bytes) -> bytes:
    """A data file with the spare bytes that readers need, and zeros to the end of its sector."""
    return padded(data + bytes(READ_AHEAD))


def build_extension(
    layers: Sequence[NewLayer],
    names: Sequence[str] | None = None,
    arrangement: Arrangement | None = None,
    *,
    segment_gap: int = 0,
) -> CodedExtension:
    """A new extension of one layer or three. By default each layer has a data file of its own."""
    names = names or USUAL_FILE_NAMES[: len(layers)]
    contents, described = fill_data_files(layers, [b""] * len(names), segment_gap)
    files = {name: close_data_file(data) for name, data in zip(names, contents, strict=True)}
    offsets = arrange_index(described, len(files), arrangement or Arrangement())
    index = Index(described, [(name, len(data)) for name, data in files.items()], offsets)
    return CodedExtension(files | {INDEX_NAME: pack_index(index)})
