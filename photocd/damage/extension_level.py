"""64Base: 16Base doubled, plus the segments of the extension that prove sound."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array, Planes
from ..core.findings import DamageError, Finding, FindingKind
from ..core.levels import PLANE_NAMES, Level
from ..core.sectors import SECTOR
from ..core.text import printable, runs
from ..disc.extension import DataFile
from ..disc.folders import Extension
from ..imagepac.extension_index import INDEX_NAME, LARGEST_DATA
from ..imagepac.pyramid import doubled_planes
from ..imagepac.segments import add_segments
from ..imagepac.tables import CodeTable
from ..storage.byte_sources import Reader
from .filler import isolated_constants
from .redundancy import check_corrections


def sound_content(file: DataFile) -> bytes:
    """The bytes of a data file, for the straight way. Raises DamageError if that cannot be trusted with them."""
    content, trouble = file.load()
    if trouble or isolated_constants(content):
        raise DamageError(f"{file.name} is damaged")
    return content


def salvage_extension(
    tables: Sequence[CodeTable], files: Sequence[DataFile], below: Planes, threads: int
) -> tuple[Planes, list[Finding]]:
    # A segment is known to be unsound only after it has been added, so each is first tried on spare planes.
    planes, spare = doubled_planes(below, threads), doubled_planes(below, threads)
    findings: list[Finding] = []
    for file in files:
        content, trouble = file.load()
        data = np.frombuffer(content, np.uint8)
        stops, sound = add_segments(data, file.segments, True, tables, spare, threads)
        for run in isolated_constants(content):
            sound[(file.segments["offset"] < run.stop * SECTOR) & (stops > run.start * SECTOR)] = False
        add_segments(data, file.segments, sound, tables, planes, threads)
        findings += _describe(file.name, trouble, file.segments, sound)
    return planes, findings


def check_raw_files(files: Extension) -> Iterator[Finding]:
    """Reads the files of a raw disc image again, to name the sectors that were corrected on the way."""
    for name, byte_source in files.items():
        with contextlib.suppress(OSError), Reader(byte_source) as reader:
            if byte_source.size <= LARGEST_DATA and reader.is_checked:
                reader.read(0, byte_source.size)
                for finding in check_corrections(reader):
                    yield replace(
                        finding, level=Level.X64_BASE, message=f"in {printable(name)}, {finding.message}", file=name
                    )


def _describe(name: str, trouble: str | None, segments: Array, sound: Array) -> Iterator[Finding]:
    lost = np.flatnonzero(~sound).tolist()
    if trouble and not lost:
        yield Finding(
            FindingKind.EXTENSION, f"{name} {trouble}, after its last row", Level.X64_BASE, harmless=True, file=name
        )
    for run in runs(lost):
        hit = segments[run.start : run.stop]
        end = segments["offset"][min(run.stop, len(segments) - 1)]
        sectors = range(hit["offset"][0] // SECTOR, end // SECTOR + 1)
        message = f"{name} {trouble}" if trouble else f"segments in {name} are broken or not where {INDEX_NAME} says"
        for layer in sorted(set(hit["layer"].tolist())):
            rows = tuple(sorted(set(hit["row"][hit["layer"] == layer].tolist())))
            named = () if trouble or len(sectors) > 65536 else tuple(sectors)
            yield Finding(FindingKind.EXTENSION, message, Level.X64_BASE, PLANE_NAMES[layer], rows, named, file=name)
