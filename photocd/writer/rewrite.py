"""`rewrite`: from one Image Pac to another, without going through pixels."""

from __future__ import annotations

import dataclasses
import os
from typing import IO, NamedTuple

from ..core import option_values
from ..core.findings import REPAIR_FIRST, damage_error
from ..core.levels import Level, LevelLike, title
from ..disc.catalogue import find_image_pac
from ..imagepac.metadata import Metadata
from ..imagepac.optimise import optimise as optimise_structure
from ..kernels.threads import default_threads
from ..reader.decoder import Decoder
from ..reader.pac import ImagePac, Source, decoder_of
from ..reader.structures import read_checked_structure
from ..storage.byte_sources import source_path
from ..storage.files import Inputs, as_target
from .metadata import MetadataLike, merge_metadata, metadata_for_copy
from .options import top_level
from .report import Encoded, Report, encoded_from
from .targets import refuse_replacing, require_room_for_extension


class Changes(NamedTuple):
    """What a rewrite changes. `turn` is in degrees clockwise, and `level` is the largest that is kept."""

    turn: int = 0
    metadata: MetadataLike = None
    level: Level | None = None
    optimise: bool = False

    @classmethod
    def checked(cls, turn: int, metadata: MetadataLike, level: LevelLike | None, optimise: bool) -> Changes:
        """The changes that a caller asks for. Raises if any of them is not allowed."""
        merge_metadata(Metadata(), metadata)
        return cls(option_values.check_turn(turn), metadata, top_level(level), optimise)

    @property
    def top(self) -> Level:
        return self.level or Level.X64_BASE


def rewrite(
    source: Source | ImagePac,
    target: str | os.PathLike[str] | IO[bytes],
    *,
    turn: int = 0,
    metadata: MetadataLike = None,
    level: LevelLike | None = None,
    optimise: bool = False,
) -> Report:
    """Copy an Image Pac to a path, which is replaced, or to a binary file, with changes that alter no sample.

    turn: degrees clockwise, a multiple of 90, by which the picture is to be shown turned from how it is shown now.
    metadata: a dict of the header fields to set, or a whole Metadata.
    level: the largest level to keep, Base to 64Base; by default all are kept.
    optimise: code the same residuals again, with the shortest tables that other readers can follow.

    A 64Base extension follows its picture, so the target must then be a path in a folder IMAGES.
    A damaged picture raises a DamageError.
    """
    changes, destination = Changes.checked(turn, metadata, level, optimise), as_target(target)
    ref = find_image_pac(source)
    refuse_replacing(destination, Inputs([source_path(source), *ref.files()]))
    with decoder_of(source, ref) as pac:
        if changes.top is Level.X64_BASE and Level.X64_BASE in pac.levels:
            require_room_for_extension(ref.name, destination)
        encoded = rewrite_picture(pac, changes, default_threads())
    return encoded.deliver(destination)


def rewrite_picture(pac: Decoder, changes: Changes, threads: int) -> Encoded:
    """The work of `rewrite`, on a picture that is open."""
    structure, findings = read_checked_structure(pac, changes.top, threads)
    if findings:
        raise damage_error(pac.name, findings, advice=REPAIR_FIRST)
    metadata, notes = metadata_for_copy(pac.metadata, changes.metadata)
    if changes.level and changes.level > pac.levels[-1]:
        notes += (f"it stops at {title(pac.levels[-1])}, and no level is added",)
    structure = structure.up_to(changes.top).with_metadata(_turned(metadata, changes.turn))
    return encoded_from(optimise_structure(structure, threads) if changes.optimise else structure, notes)


def _turned(metadata: Metadata, degrees_clockwise: int) -> Metadata:
    """The metadata of the picture once it is turned. The header counts its quarter turns anticlockwise."""
    return dataclasses.replace(metadata, quarter_turns=(metadata.quarter_turns - degrees_clockwise // 90) % 4)
