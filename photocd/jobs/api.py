"""`convert` and `export` for callers of the library. The command line goes to the jobs directly, and starts sooner."""

from __future__ import annotations

import datetime
import io
import os
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import IO, Unpack, cast

from ..core.errors import OptionError
from ..core.levels import Level, LevelLike
from ..core.options import Options, takes_options
from ..disc.catalogue import find_image_pac
from ..kernels.threads import default_threads
from ..pictures.formats import format_of_file
from ..reader.decoder import OnDamage, open_picture
from ..reader.pac import ImagePac, Source
from ..storage.files import Inputs, atomic_write
from .conversion import level_for, prepare
from .convert import Order
from .dates import Dating
from .engine import Run
from .outcome import Outcome
from .rolls import named_discs
from .sources import Sources, open_sources
from .workers import Workers


@takes_options
def convert(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    level: LevelLike | None = None,
    depth: int | None = None,
    quality: int | None = None,
    hdr: bool = False,
    name: str | None = None,
    date: str | int | datetime.date | None = None,
    edits: str | os.PathLike[str] | None = None,
    restore: bool = False,
    captions: str | os.PathLike[str] | None = None,
    size: int | None = None,
    dpi: float | None = None,
    compression: str | None = None,
    overwrite: bool = False,
    update: bool = False,
    record: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
    **options: Unpack[Options],
) -> list[Outcome]:
    """Do what `photocd convert` does, and return an Outcome for each picture, in the order they finished.

    Only a bad option raises. Damage is concealed and reported in the outcomes.

    hdr: write gain-map JPEGs, which keep the light above white.
    name: a template for the outputs' names, with {disc}, {number}, {name} and {date}.
    date: when the roll was taken, as a year, month or day ("1994-07"), or "scan".
    edits: a file of corrections from `photocd view`, which take the place of the options picture by picture.
    restore: undo the fade of each disc or folder, as `estimate` finds it.
    captions: a spreadsheet of titles, descriptions and dates, which `photocd info --csv` starts.
    size, dpi: the most pixels on the long side, and how many make an inch in print.
    compression: none, deflate or lzw, for TIFF.
    update: make again those outputs whose source or options have changed, unless they have been changed themselves.
    record: a JSON Lines file to which each outcome is added.
    executor: any concurrent.futures.Executor whose workers see the same files; by default `jobs` threads.
    on_outcome: called with each outcome as it arrives.
    """
    order = Order(
        options,
        format=format,
        level=None if level is None else Level(level),
        depth=depth,
        quality=quality,
        hdr=hdr,
        name=name,
        date=date,
        edits=edits,
        restore=restore,
        captions=captions,
        size=size,
        dpi=dpi,
        compression=compression,
        overwrite=overwrite,
        update=update,
        record=record,
    )
    return Run(Workers(jobs, executor), record).collect(order.plan(sources, output), on_outcome)


@takes_options
def export(
    source: Source | ImagePac,
    target: str | os.PathLike[str] | IO[bytes],
    format: str | None = None,
    *,
    level: LevelLike | None = None,
    depth: int | None = None,
    quality: int | None = None,
    hdr: bool = False,
    date: str | int | datetime.date | None = None,
    size: int | None = None,
    dpi: float | None = None,
    compression: str | None = None,
    on_damage: OnDamage = "raise",
    **options: Unpack[Options],
) -> None:
    """Write one picture as the finished file that `convert` would make, to a path, which is replaced, or a binary file.

    format: by default that of the path's suffix, and TIFF for a file.
    on_damage: as for `read`. The other arguments are those of `convert`.
    """
    path = Path(target) if isinstance(target, str | os.PathLike) else None
    if path is None and (not hasattr(target, "write") or isinstance(target, io.TextIOBase)):
        raise OptionError(f"a target is a path or a binary file; this is {type(target).__name__}")
    if path:
        format = format_of_file(path, format).name
    chosen = None if level is None else Level(level)
    order = Order(options, format=format, level=chosen, depth=depth, quality=quality, hdr=hdr)
    request = order._replace(size=size, dpi=dpi, compression=compression).request()
    dating, ref = Dating(date), find_image_pac(source)
    for warning in request.warnings:
        warnings.warn(warning, stacklevel=2)
    for disc in named_discs(open_sources(cast(Source, source))) if ref.byte_source.path else ():
        request = request._replace(disc=disc.name)
    request = request._replace(taken=dating.time_of(ref, None) if dating.is_wanted else None)
    if path:
        Inputs(ref.files()).refuse(path)
    with open_picture(ref) as pac:
        pac.metadata = source.metadata if isinstance(source, ImagePac) else pac.metadata
        decoded = pac.decode_reporting(level_for(pac, request), default_threads(), on_damage)
        conversion = prepare(pac, request, default_threads(), decoded)
        if isinstance(target, str | os.PathLike):
            with atomic_write(Path(target)) as file:
                conversion.write(file)
        else:
            conversion.write_to_stream(target)
