"""Codes the residuals of a structure again, with the shortest tables that keep the rules for a writer.

Specification: section 11. No residual changes, and so no sample does.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from ..core.arrays import Array
from ..core.levels import Level
from ..kernels.threads import parallel_map
from .coded_level import CodedLevel, build_coded_level
from .extension import CodedExtension, NewLayer, close_data_file, fill_data_files
from .extension_index import INDEX_NAME, Index, pack_index
from .residuals import best_tables, count_residuals
from .rules import level_breaches, table_breaches
from .structure import Structure
from .tables import CodeTable


def optimise(structure: Structure, threads: int = 1) -> Structure:
    """The structure of a sound picture, with each coded level as short as its residuals allow."""
    extension = _optimise_extension(structure.extension) if structure.extension else None
    levels = parallel_map(lambda coded: _optimise_level(coded, threads), list(structure.coded.values()), threads)
    return replace(structure, extension=extension).with_coded_levels(levels)


def _optimise_level(coded: CodedLevel, threads: int) -> CodedLevel:
    residuals = coded.residuals(threads)
    counts = [count_residuals(plane, threads) for plane in residuals]
    tables = best_tables(coded.level, counts)
    if _code_bits(coded.tables, counts) <= _code_bits(tables, counts) and not any(level_breaches(coded)):
        return coded
    return build_coded_level(coded.level, tables, residuals)


def _code_bits(tables: Sequence[CodeTable], counts: Sequence[Array]) -> int:
    return sum(table.bits(plane_counts) for table, plane_counts in zip(tables, counts, strict=True))


def _optimise_extension(extension: CodedExtension) -> CodedExtension:
    """Each segment stays in its data file and in its order there, and the index keeps the bytes of unknown use."""
    index, decoded = extension.index, extension.decode_layers()
    tables = best_tables(Level.X64_BASE, [count_residuals(layer.residuals) for layer in decoded])
    layers = [
        NewLayer(table, new.residuals, old.left, old.segment, old.pointers["file"], old.pointers["offset"])
        for table, new, old in zip(tables, decoded, index.layers, strict=True)
    ]
    old_files = [extension.content(name) for name, _ in index.files]
    used = extension.used_bytes(decoded)
    leads = [data[:first] for data, first in zip(old_files, extension.first_bytes(), strict=True)]
    contents, described = fill_data_files(layers, leads)

    files, sizes = dict(extension.files), []
    for (name, size), old, old_end, content in zip(index.files, old_files, used, contents, strict=True):
        if old_end:  # a file without segments stays as it is
            files[extension.stored_name(name) or name] = new = close_data_file(content + old[old_end:].rstrip(b"\0"))
            size = len(new)
        sizes.append((name, size))
    background, table_offsets = _make_room_for_tables(extension.content(INDEX_NAME), index, tables)
    new_index = Index(
        [
            replace(old, table=new.table, pointers=new.pointers)
            for old, new in zip(index.layers, described, strict=True)
        ],
        sizes,
        index.offsets._replace(tables=table_offsets[0], layer_tables=table_offsets),
    )
    files[extension.stored_name(INDEX_NAME) or INDEX_NAME] = pack_index(new_index, background)

    optimised = CodedExtension(files)
    keeps_the_rules = not any(any(table_breaches(layer.table)) for layer in index.layers)
    return extension if keeps_the_rules and extension.size <= optimised.size else optimised


def _make_room_for_tables(data: bytes, index: Index, tables: list[CodeTable]) -> tuple[bytes, tuple[int, ...]]:
    """INFO.IC without its old tables, and the offsets for the new ones, which stand back to back.

    They take the place of the old tables if those stood back to back too and were no shorter. Otherwise they go last.
    """
    old_sizes = [len(layer.table.pack()) for layer in index.layers]
    new_sizes = [len(table.pack()) for table in tables]
    old_offsets = index.offsets.layer_tables
    background = bytearray(data)
    for offset, size in zip(old_offsets, old_sizes, strict=True):
        background[offset : offset + size] = bytes(size)
    were_back_to_back = old_offsets == tuple(accumulate(old_sizes[:-1], initial=old_offsets[0]))
    first = old_offsets[0] if were_back_to_back and sum(new_sizes) <= sum(old_sizes) else len(data)
    return bytes(background), tuple(accumulate(new_sizes[:-1], initial=first))
