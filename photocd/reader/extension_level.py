"""64Base: 16Base doubled, plus the segments of the extension that prove sound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Planes
from .._errors import CodeTableError, ExtensionError
from .._findings import Finding
from .._levels import PLANE_NAMES, Level
from .._text import explain, runs
from ..codec.pyramid import doubled_planes
from ..codec.segments import PREFIX_BYTES, has_mark, has_prefix, segment_headers
from ..codec.stream import add_rows
from ..codec.tables import CodeTable, parse_table
from ..container.extension import INDEX_NAME, LARGEST_INDEX, Index, parse_index
from ..container.sectors import SECTOR, blank_sectors
from ..disc.folders import Extension
from ..disc.names import folded
from ..disc.places import Reader
from .residual_levels import isolated_blanks

_SEGMENT = np.dtype([(name, np.int64) for name in ("layer", "row", "column", "width", "header", "file", "offset")])


class OpenExtension(NamedTuple):
    files: Extension
    description: Index
    tables: list[CodeTable]


def open_extension(files: Extension) -> OpenExtension:
    """Raises ExtensionError, without a file's name, if none of the extension can be used."""
    place = files.get(INDEX_NAME)
    if place is None:
        raise ExtensionError(f"the extension has no {INDEX_NAME}")
    if place.size > LARGEST_INDEX:
        raise ExtensionError(f"{INDEX_NAME} has {place.size:,} bytes; the limit is {LARGEST_INDEX >> 20} MiB")
    try:
        with Reader(place) as reader:
            index = parse_index(reader.read(0, place.size))
        tables = [parse_table(layer.table)[0] for layer in index.layers]
    except (CodeTableError, OSError) as error:
        raise ExtensionError(f"{INDEX_NAME}: {explain(error)}") from None
    names = [name for name, _ in index.files]
    if not any(folded(name) in files and files[folded(name)].size for name in names):
        raise ExtensionError(f"the extension has none of its data files ({', '.join(names)})")
    return OpenExtension(files, index, tables)


def read_extension(extension: OpenExtension, below: Planes, threads: int) -> tuple[Planes, list[Finding]]:
    segments = _list_segments(extension.description)
    chosen = np.ones(len(segments), bool)
    planes = doubled_planes(below, threads)
    sound, findings = _add_segments(extension, segments, chosen, planes, threads)
    if findings:
        # A segment is known to be unsound only after it has been added, so start again without those.
        del planes
        planes = doubled_planes(below, threads)
        _add_segments(extension, segments, sound, planes, threads)
    return planes, findings


def _list_segments(index: Index) -> Array:
    """Every segment, in the order of the data files."""
    listed = []
    for number, layer in enumerate(index.layers):
        rows, across = layer.pointers.shape
        segments = np.empty((rows, across), _SEGMENT)
        columns = np.arange(across) * layer.segment
        segments["layer"], segments["row"] = number, np.arange(rows)[:, None]
        segments["column"], segments["width"] = (layer.left + columns, np.minimum(layer.segment, layer.width - columns))
        segments["header"] = segment_headers(number, rows, across)
        segments["file"], segments["offset"] = layer.pointers["file"], layer.pointers["offset"]
        listed.append(segments.ravel())
    joined = np.concatenate(listed)
    return joined.take(np.argsort(joined["file"] << 32 | joined["offset"], kind="stable"))


def _add_segments(
    extension: OpenExtension, segments: Array, chosen: Array, planes: Planes, threads: int
) -> tuple[Array, list[Finding]]:
    sound = np.zeros(len(segments), bool)
    findings: list[Finding] = []
    for number, (name, size) in enumerate(extension.description.files):
        in_file = slice(*np.searchsorted(segments["file"], (number, number + 1)))
        own = segments[in_file]
        content, trouble = _load(extension.files, name, size)
        data = np.frombuffer(content, np.uint8)
        marked = has_prefix(data, own["offset"], own["header"])
        ends = np.full(len(own), -1)
        for layer, table in enumerate(extension.tables):
            in_layer = marked & chosen[in_file] & (own["layer"] == layer)
            for width in set(own["width"][in_layer].tolist()):
                group = in_layer & (own["width"] == width)
                starts = 8 * (own["offset"][group] + PREFIX_BYTES)
                offsets = own["row"][group] * planes[layer].shape[1] + own["column"][group]
                ends[group] = add_rows(data, starts, table, width, planes[layer], offsets, threads)
        sound[in_file] = _judge(content, own["offset"], marked, ends)
        findings += _describe(name, trouble, own, sound[in_file])
    return sound, findings


def _load(files: Extension, name: str, size: int) -> tuple[bytes, str | None]:
    """The file's bytes, and what is wrong with it as a whole."""
    if folded(name) not in files:
        return b"", "is missing"
    try:
        with Reader(files[folded(name)]) as reader:
            data = reader.read(0, size)
    except OSError as error:
        return b"", f"cannot be read ({error.strerror})"
    return data, f"is cut short, at {len(data):,} of {size:,} bytes" if len(data) < size else None


def _judge(content: bytes, offsets: Array, marked: Array, ends: Array) -> Array:
    """A segment is sound if only zeros lie between its codes and the next sync mark, or the file's end."""
    data = np.frombuffer(content, np.uint8)
    stops = -(-ends // 8)
    sound = (ends >= 0) & has_mark(data, stops)
    # The next mark is looked for where the pointers put it only when it does not follow at once.
    for index in np.flatnonzero((ends >= 0) & ~sound).tolist():
        last = index + 1 == len(offsets)
        limit = min(stops[index] + 8, len(data)) if last else offsets[index + 1]
        in_reach = stops[index] <= limit <= stops[index] + SECTOR
        sound[index] = in_reach and (last or marked[index + 1]) and not data[stops[index] : limit].any()
    for run in isolated_blanks(content, blank_sectors(content)):
        sound[(offsets < run.stop * SECTOR) & (stops > run.start * SECTOR)] = False
    return np.asarray(sound)


def _describe(name: str, trouble: str | None, segments: Array, sound: Array) -> Iterator[Finding]:
    lost = np.flatnonzero(~sound).tolist()
    if trouble and not lost:
        yield Finding("extension", f"{name} {trouble}, after its last row", Level.X64_BASE, harmless=True)
    for run in runs(lost):
        hit = segments[run.start : run.stop]
        end = segments["offset"][min(run.stop, len(segments) - 1)]
        sectors = range(hit["offset"][0] // SECTOR, end // SECTOR + 1)
        message = f"{name} {trouble}" if trouble else f"segments in {name} are broken or not where {INDEX_NAME} says"
        for layer in sorted(set(hit["layer"].tolist())):
            rows = tuple(sorted(set(hit["row"][hit["layer"] == layer].tolist())))
            named = () if trouble or len(sectors) > 65536 else tuple(sectors)
            yield Finding("extension", message, Level.X64_BASE, PLANE_NAMES[layer], rows, named)
