"""What `write` does with an Image Pac as its input: it copies the levels, and codes them again only if it must."""

from pathlib import Path

from ..core.errors import LimitError
from ..core.levels import Level, title
from ..imagepac.optimise import optimise
from ..imagepac.structure import Structure
from ..kernels.threads import default_threads
from ..reader.decoder import Decoder
from ..reader.structures import read_checked_structure
from .inputs import Input
from .metadata import GivenMetadata, metadata_for_copy
from .report import Encoded, encoded_from
from .targets import is_own_file


class _CannotCopy(Exception):
    """The levels cannot be copied as they are. The message says why."""


def copy_image_pac(
    pac: Decoder,
    level: Level | None,
    max_bytes: int | None,
    metadata: GivenMetadata,
    *,
    target: Path | None,
    room_for_extension: bool,
) -> Encoded | Input:
    """The picture with its levels as they are stored, or else the planes of its top level for the encoder."""
    header, notes = metadata_for_copy(pac.metadata, metadata)
    *preferred, last_resort = _top_levels(pac, level, target, room_for_extension)
    for top in (*preferred, last_resort):
        pac.choose(top)  # raises if it is not stored
        try:
            structure = _copy_levels(pac, top, max_bytes)
        except _CannotCopy as error:
            obstacle = str(error)
        else:
            return encoded_from(structure.with_metadata(header), (*notes, *_notes_on_64base(pac, level, top)))
    planes = pac.planes(last_resort, default_threads(), "raise")
    notes += _notes_on_64base(pac, level, last_resort)
    notes += (f"the levels below {title(last_resort)} are made again from it, since {obstacle}",)
    return Input(planes, last_resort, header, notes=notes)


def _top_levels(pac: Decoder, level: Level | None, target: Path | None, room_for_extension: bool) -> list[Level]:
    """The levels at which the copy may stop, best first."""
    if level:
        return [level]
    if pac.ref.extension is not None and is_own_file(target, pac.ref):
        return [Level.X64_BASE]  # any less would delete the only extension that there is
    if Level.X64_BASE in pac.levels:
        return [Level.X64_BASE, Level.X16_BASE] if room_for_extension else [Level.X16_BASE]
    return [max([Level.BASE, *pac.levels])]


def _copy_levels(pac: Decoder, top: Level, max_bytes: int | None) -> Structure:
    try:
        structure, findings = read_checked_structure(pac, top, default_threads())
    except LimitError:
        raise _CannotCopy("the source is too large to be copied as it is") from None
    if any(finding.level is None or finding.level <= top for finding in findings):
        raise _CannotCopy("the source has damage; `photocd repair` would keep them")
    structure = structure.up_to(top)
    if max_bytes is not None and structure.size > max_bytes:
        structure = optimise(structure, default_threads())
        if structure.size > max_bytes:
            raise _CannotCopy(f"they take {structure.size:,} bytes as they are")
    return structure


def _notes_on_64base(pac: Decoder, level: Level | None, top: Level) -> tuple[str, ...]:
    if level is None and Level.X64_BASE in pac.levels and top < Level.X64_BASE:
        return ("the source's 64Base is left out: it needs a target in a folder IMAGES, and must be sound and fit",)
    return ()
