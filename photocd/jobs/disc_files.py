"""Copies a disc's own files beside its rewritten pictures: the overview, INFO.PCD and the rights files."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path

from ..core.errors import LimitError, PhotoCDError
from ..core.text import explain_about
from ..disc.catalogue import find_image_pac
from ..disc.pictures import Parts
from ..imagepac.disc_files import LARGEST_OVERVIEW, disc_info_with_changes, overview_with_turns
from ..imagepac.layout import Attributes
from ..reader.decoder import open_picture
from ..storage.byte_sources import ByteSource, read_all
from ..storage.files import Inputs, write_file
from ..storage.names import folded, safe_name
from .disc_output import LARGEST_COMPANION
from .engine.task import classify_write_errors
from .inventory import Inventory, InventoryPicture
from .naming import SourceLayout
from .outcome import Outcome, Reason
from .sources import ScannedSource


def copy_disc_files(
    inventory: Inventory, output: Path, targets: Mapping[InventoryPicture, Path], inputs: Inputs, overwrite: bool
) -> list[Outcome]:
    """Copies the files of each source that has an output. Returns a failure for each file that is not in place."""
    outputs: dict[ScannedSource, dict[InventoryPicture, Path]] = {}
    for picture, target in targets.items():
        if target.exists():
            outputs.setdefault(picture.source, {})[picture] = target
    layout, failures = SourceLayout(inventory), []
    for source, own_outputs in outputs.items():
        for parts, file in (*source.contents.overviews, *source.contents.companions):
            target = output.joinpath(*layout.folder_of(source), *map(safe_name, parts))
            try:
                data = _read_updated(parts, file, own_outputs)
            except (PhotoCDError, OSError) as error:
                detail = explain_about(error, file.name)
                failures.append(Outcome(file.name, "failed", reason=Reason.UNREADABLE, detail=detail, target=target))
                continue
            if reason := _put_file(target, data, inputs, overwrite):
                failures.append(Outcome(file.name, "failed", reason=reason, target=target))
    return failures


def _read_updated(parts: Parts, file: ByteSource, outputs: Mapping[InventoryPicture, Path]) -> bytes:
    """The bytes of a disc's own file, with what it says of the pictures made true of their outputs."""
    name = folded(parts[-1])
    if file.size > (limit := LARGEST_OVERVIEW if name == "OVERVIEW.PCD" else LARGEST_COMPANION):
        raise LimitError(f"{file.name} has {file.size:,} bytes, and is not copied; the limit is {limit:,}")
    data = read_all(file)
    if name not in ("OVERVIEW.PCD", "INFO.PCD"):
        return data
    changes = _attributes_before_and_after({p: path for p, path in outputs.items() if p.ref.parts[:-2] == parts[:-1]})
    if name == "INFO.PCD":
        return disc_info_with_changes(data, changes)
    return overview_with_turns(data, {number: new.quarter_turns for number, (_, new) in changes.items()})


def _attributes_before_and_after(outputs: Mapping[InventoryPicture, Path]) -> dict[int, tuple[Attributes, Attributes]]:
    """The attributes of each picture and of its output, by its number, as far as both can be read."""
    changes = {}
    for picture, path in outputs.items():
        if picture.ref.number and picture.ref.thumbnail_turns is None:
            with (
                contextlib.suppress(PhotoCDError, OSError),
                open_picture(picture.ref) as old,
                open_picture(find_image_pac(path)) as new,
            ):
                changes[picture.ref.number] = old.header.attributes, new.header.attributes
    return changes


def _put_file(target: Path, data: bytes, inputs: Inputs, overwrite: bool) -> Reason | None:
    """Writes a file unless it is there already. Returns why it may not be written, if that is so."""
    with classify_write_errors():
        if target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data:
            return None
        if target in inputs:
            return Reason.OUTPUT_IS_INPUT
        if os.path.lexists(target) and not overwrite:
            return Reason.OUTPUT_EXISTS
        write_file(target, data)
    return None
