"""The reader that napari.yaml names: one multiscale layer for each picture."""

import functools
import itertools
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..colour.settings import render_settings
from ..core.arrays import Array
from ..core.errors import DiscError, PhotoCDError
from ..core.findings import DamageWarning
from ..core.levels import Level
from ..core.text import explain
from ..disc.folders import walk
from ..disc.kinds import Role, identify
from ..disc.pictures import PictureRef
from ..jobs.sources import scan_sources
from ..reader.decoder import open_picture
from ..reader.pac import Entry
from ..reader.regions import part_of, sound_region
from ..reader.renderer import make_renderer
from ..storage.byte_sources import Reader, file_source

Layer = tuple[list["LazyLevel"], dict[str, Any], str]
_FILES_TO_TRY = 1000  # napari asks about every folder that is opened, however large


class LazyLevel:
    """One level as napari sees an array. A tile is decoded when it is asked for."""

    dtype = np.dtype(np.uint8)
    ndim = 3

    def __init__(self, entry: Entry, ref: PictureRef, level: Level, size: tuple[int, int]) -> None:
        self._key, self._ref = (entry, level), ref
        self.shape = (size[1], size[0], 3)
        self.size = 3 * size[0] * size[1]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) >= 2 and all(isinstance(part, slice) for part in parts[:2]):
            rows, columns = (range(side)[part] for side, part in zip(self.shape, parts[:2], strict=False))
            if rows and columns and rows.step == columns.step == 1:
                box, level = (columns.start, rows.start, columns.stop, rows.stop), self._key[1]
                with open_picture(self._ref) as pac:
                    renderer = part_of(make_renderer(render_settings({}, "uint8"), pac), level, box)
                    if (tile := sound_region(pac, level, renderer)) is not None:
                        return tile[:, :, *parts[2:]]
        return _decoded(*self._key)[key]  # healing needs the whole level

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(_decoded(*self._key), dtype)


@functools.lru_cache(maxsize=12)  # shared by all layers, so that a whole disc does not fill the memory
def _decoded(entry: Entry, level: Level) -> Array:
    with entry.open() as pac:
        return pac.render(level, dtype="uint8", on_damage="conceal")


def _is_ours(path: Path) -> bool:
    if path.is_dir():
        files = (path.joinpath(*folder, name) for folder, names in walk(path, lambda *_: None) for name in names)
        return any(_is_ours(file) for file in itertools.islice(files, _FILES_TO_TRY) if file.is_file())
    with Reader(file_source(path)) as reader:
        kind, _ = identify(reader)
    if kind.role in (Role.PICTURE, Role.OVERVIEW):
        return True
    return bool(kind.opener or kind.role is Role.IMAGE) and bool(scan_sources([path])[0].contents.pictures)


def get_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[Layer]] | None:
    """napari's reader for a path. None if it has no Photo CD pictures, as with a point cloud named .pcd."""
    try:
        return read_layers if all(_is_ours(Path(one)) for one in _listed(path)) else None
    except (PhotoCDError, OSError):
        return None


def _listed(path: str | Sequence[str]) -> Sequence[str]:
    return [path] if isinstance(path, str | os.PathLike) else path


def read_layers(path: str | Sequence[str]) -> list[Layer]:
    layers: list[Layer] = []
    troubles: list[str] = []
    for source in scan_sources(_listed(path)):
        troubles += filter(None, (*map(str, source.contents.problems), source.failure))
        for ref in source.contents.pictures:
            try:
                layers.append(_layer(ref, troubles, visible=not layers))
            except (PhotoCDError, OSError) as error:
                troubles.append(explain(error, ref.path))
    if not layers:
        raise DiscError("; ".join(troubles))
    for trouble in troubles:
        warnings.warn(trouble, DamageWarning, stacklevel=2)
    return layers


def _layer(ref: PictureRef, troubles: list[str], *, visible: bool) -> Layer:
    entry = Entry(ref)
    with open_picture(ref) as pac:
        pac.size()  # raises for a file with no picture at all
        stored = pac.levels
        if fault := pac.extension_fault():
            troubles.append(f"{pac.name}: 64Base cannot be read: {fault}")
            stored = stored[:-1]
        levels = [LazyLevel(entry, ref, level, pac.size(level)) for level in reversed(stored)]
    options = {"name": entry.name, "rgb": True, "multiscale": True, "contrast_limits": (0, 255), "visible": visible}
    return levels, options | {"metadata": pac.metadata.as_dict()}, "image"
