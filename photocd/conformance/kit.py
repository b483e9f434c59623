"""Writes the kit: each case's files, the planes that the reference decoder makes of them, and the manifest."""

import functools
import hashlib
import json
import os
from collections.abc import Callable
from concurrent.futures import Executor
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import imagecodecs

from ..core.arrays import Array
from ..core.errors import OptionError
from ..core.levels import Level
from ..core.text import printable
from ..disc.folders import extension_parts
from ..imagepac.structure import Structure
from ..jobs.engine.pool import own_pool
from ..kernels.threads import usable_cores
from ..storage.files import remove_leftovers, write_file
from . import reference_decoder
from .cases import CASES
from .cases.case import Case, CaseRole
from .cases.damaged import damaged_files
from .manifest import FORMAT, MANIFEST_NAME, VERSION

#: The files of this package that go into a kit as they are, and their names there.
_COPIED = {"kit_readme.md": "README.md", "reference_decoder.py": "reference_decoder.py"}
_FASTEST = 1  # of gzip's levels

Entry = dict[str, Any]


class _Expected(NamedTuple):
    """The planes of one level as a compressed file, and the SHA-256 of each plane."""

    level: Level
    compressed: bytes
    checksums: list[str]


def write_kit(folder: Path, jobs: int | None = None, on_case: Callable[[], object] = lambda: None) -> None:
    """Writes the manifest last, so that a kit that was interrupted is finished by the next run."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise OptionError(f"{printable(str(folder))} is a file, where the kit's folder is needed")
    for source, name in _COPIED.items():
        _put(folder, name, (resources.files(__package__) / source).read_bytes())
    cases, damaged = [], []
    pool: Executor = own_pool(jobs or usable_cores(), processes=True)
    try:
        for case, own_damaged in pool.map(functools.partial(_write_case, folder), CASES):
            cases.append(case)
            damaged += own_damaged
            on_case()
    finally:
        pool.shutdown(cancel_futures=True)
    manifest = {"format": FORMAT, "version": VERSION, "cases": cases, "damaged": damaged}
    _put(folder, MANIFEST_NAME, (json.dumps(manifest, indent=1) + "\n").encode())


def _put(folder: Path, name: str, data: bytes) -> str:
    """Writes a file of the kit, and returns its SHA-256. A file that is there already must be the same."""
    path = folder / name
    if not os.path.lexists(path):
        remove_leftovers([path])
        write_file(path, data)
    elif not path.is_file() or path.read_bytes() != data:
        raise OptionError(f"{printable(str(path))} is in the way of the kit, and is kept; name another folder")
    return hashlib.sha256(data).hexdigest()


def _write_case(folder: Path, name: str) -> tuple[Entry, list[Entry]]:
    """Writes one case. Returns its entry in the manifest, and those of any damaged cases that are made from it."""
    case = CASES[name]
    structure, home = case.build(), f"cases/{name}"
    inputs = {
        f"{home}/{path}": _put(folder, f"{home}/{path}", data) for path, data in _input_files(case, structure).items()
    }
    levels = []
    for level, compressed, checksums in _decode_by_the_book(structure):
        _put(folder, planes := f"{home}/expected/{level.value.replace('/', '-')}.yuv.gz", compressed)
        width, height = level.size
        levels.append({"level": level.value, "width": width, "height": height, "planes": planes, "sha256": checksums})
    entry = {
        "name": name,
        "feature": case.feature,
        "section": case.section,
        "description": case.description,
        "required": case.required,
        "needs": case.needs.value,
        "role": case.role,
        "file": f"{home}/{case.path}",
        "quarter_turns": structure.attributes.quarter_turns,
        "inputs": inputs,
        "levels": levels,
    }
    return entry, _write_damaged(folder, structure) if case.role is CaseRole.SOUND_TWIN else []


def _input_files(case: Case, structure: Structure) -> dict[str, bytes]:
    """The Image Pac and the files of its extension, by their paths in the case's folder."""
    picture = PurePosixPath(case.path)
    files = {case.path: structure.pack()}
    for name, data in structure.extension.files.items() if structure.extension else ():
        path = str(picture.parents[1].joinpath(*extension_parts(picture.name), name))
        files[path.lower() if case.path.islower() else path] = data
    return files


def _decode_by_the_book(structure: Structure) -> list[_Expected]:
    """Every level, from the reference decoder, which is given nothing but the bytes of the files."""
    expected, top_planes = _decode_image_pac(structure.pack())
    if not structure.extension:
        return expected
    residuals = reference_decoder.read_extension(dict(structure.extension.files))
    return [*expected, _compress(Level.X64_BASE, reference_decoder.recompose(top_planes, residuals))]


@functools.lru_cache(2)  # the cases of 64Base share their Image Pacs
def _decode_image_pac(data: bytes) -> tuple[list[_Expected], list[Array]]:
    levels = list(reference_decoder.decode_image_pac(data))
    return [_compress(Level(name), planes) for name, planes in levels], levels[-1][1]


def _compress(level: Level, planes: list[Array]) -> _Expected:
    compressed = imagecodecs.gzip_encode(b"".join(plane.data for plane in planes), _FASTEST)
    return _Expected(level, bytes(compressed), [hashlib.sha256(plane.data).hexdigest() for plane in planes])


def _write_damaged(folder: Path, sound: Structure) -> list[Entry]:
    entries = []
    for name, needs, data in damaged_files(sound):
        file = f"damaged/{name}.pcd"
        entries.append({"name": name, "needs": needs.value, "file": file, "inputs": {file: _put(folder, file, data)}})
    return entries
