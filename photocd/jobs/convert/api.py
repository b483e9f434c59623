"""`convert` and `export`, for callers of the library."""

from __future__ import annotations

import datetime
import os
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import IO, Unpack, cast

from ...core.options import OPTIONS, spell_out
from ...disc.catalogue import find_image_pac
from ...kernels.threads import default_threads
from ...pictures.formats import format_of_file
from ...reader.decoder import OnDamage, open_picture
from ...reader.pac import Entry, ImagePac, Source
from ...storage.files import Inputs, as_target, atomic_write
from ..engine.run import Engine
from ..engine.workers import Workers
from ..inventory import take_inventory
from ..outcome import Outcome
from ..sources import Sources
from .conversion import prepare_conversion
from .output_options import OUTPUT_OPTIONS, LookAndOutputOptions
from .planning import ConvertOptions, OutputPlanner, plan_convert
from .specification import specify_output


@spell_out(OUTPUT_OPTIONS | OPTIONS)
def convert(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    name: str | None = None,
    date: str | int | datetime.date | None = None,
    edits: str | os.PathLike[str] | None = None,
    restore: bool = False,
    captions: str | os.PathLike[str] | None = None,
    captions_encoding: str | None = None,
    overwrite: bool = False,
    update: bool = False,
    record: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
    **options: Unpack[LookAndOutputOptions],
) -> list[Outcome]:
    """Do what `photocd convert` does, and return an Outcome for each picture, in the order they finished.

    Only a bad option raises. Damage is concealed and reported in the outcomes.

    format: by default that of the output's suffix, and otherwise TIFF.
    name: a template for the outputs' names, with {disc}, {number}, {name} and {date}.
    date: when the roll was taken, as a year, month or day ("1994-07"), or "scan".
    edits: a file of corrections from `photocd view`, which take the place of the options picture by picture.
    restore: undo the fade of each disc or folder, as `estimate` finds it.
    captions: a spreadsheet of titles, descriptions and dates, which `photocd info --csv` starts.
    captions_encoding: that file's encoding, such as "mac-roman", if it is not Unicode.
    update: make again those outputs whose source or options have changed, unless they have been changed themselves.
    record: a JSON Lines file to which each outcome is added.
    executor: any concurrent.futures.Executor whose workers see the same files; by default `jobs` threads.
    on_outcome: called with each outcome as it arrives.
    """
    asked = ConvertOptions(
        specify_output(options, format, output),
        format=format,
        name=name,
        date=date,
        edits=edits,
        restore=restore,
        captions=captions,
        captions_encoding=captions_encoding,
        overwrite=overwrite,
        update=update,
        record=record,
    )
    return Engine(Workers(jobs, executor), record).collect(plan_convert(sources, output, asked), on_outcome)


@spell_out(OUTPUT_OPTIONS | OPTIONS)
def export(
    source: Source | ImagePac,
    target: str | os.PathLike[str] | IO[bytes],
    format: str | None = None,
    *,
    date: str | int | datetime.date | None = None,
    on_damage: OnDamage = "raise",
    **options: Unpack[LookAndOutputOptions],
) -> None:
    """Write one picture as the finished file that `convert` would make, to a path, which is replaced, or a binary file.

    format: by default that of the path's suffix, and TIFF for a file.
    on_damage: as for `read`. The other arguments are those of `convert`.
    """
    destination = as_target(target)
    if isinstance(destination, Path):
        format = format_of_file(destination, format).name
    asked = ConvertOptions(specify_output(options, format), date=date)
    asked.validate()
    ref = find_image_pac(source)
    for warning in asked.spec.warnings:
        warnings.warn(warning, stacklevel=2)
    if isinstance(destination, Path):
        Inputs([*ref.files(), *asked.files]).refuse(destination)
    inventory = take_inventory(cast(Source, source) if ref.byte_source.path else Entry(ref))
    spec = OutputPlanner(inventory, asked).spec_for(inventory.pictures[0]).spec
    with open_picture(ref) as pac:
        if isinstance(source, ImagePac):
            pac.metadata = source.metadata
        decoded = pac.decode_reporting(spec.level, default_threads(), on_damage)
        conversion = prepare_conversion(pac, spec, default_threads(), decoded)
        if isinstance(destination, Path):
            with atomic_write(destination) as file:
                conversion.write(file)
        else:
            conversion.write_to_stream(destination)
