"""Turns a picture or planes into the planes of the top level, with the metadata that goes with them."""

import dataclasses
from collections.abc import Sequence
from datetime import UTC
from typing import NamedTuple, TypeGuard

import numpy as np

from ..colour.convert import rgb_to_ycc
from ..colour.settings import tone_to_invert
from ..colour.tones import workstation_note
from ..core.arrays import Array, Planes
from ..core.errors import PictureError
from ..core.levels import Level, plane_shapes, title, turned_size
from ..imagepac.metadata import Metadata
from ..imagepac.pyramid import doubled, subsampled
from ..kernels.threads import default_threads
from ..pictures.loading import PictureLike, load_picture
from ..pictures.picture import PhotoTags, Picture, enough_memory
from ..pictures.profiles import for_tone
from .fitted_planes import fitted_planes
from .framing import framed
from .metadata import merge_metadata
from .options import TOP_LEVELS, ChromaMethod, WriteOptions
from .round_trip import Original


class Input(NamedTuple):
    """What the encoder is given: the planes of the top level, and the header. Planes have no `original`."""

    planes: Planes
    level: Level
    metadata: Metadata
    outside_gamut: int = 0
    notes: tuple[str, ...] = ()
    original: Original | None = None


def take_input(picture: PictureLike | Planes, options: WriteOptions) -> Input:
    if isinstance(picture, Planes) or _is_unpacked_planes(picture):
        noted = Metadata(workstation_maker=workstation_note(tone_to_invert(options.tone)))
        return _from_planes(Planes(*picture), options.level, merge_metadata(noted, options.metadata))
    merge_metadata(Metadata(), options.metadata)  # refuses a bad field before the picture is loaded
    loaded = load_picture(picture)
    carried, notes = _carry_over(loaded.tags)
    loaded = loaded._replace(notes=loaded.notes + notes, alpha=None if options.ignore_alpha else loaded.alpha)
    return _from_picture(loaded, options, merge_metadata(carried, options.metadata))


def _carry_over(tags: PhotoTags) -> tuple[Metadata, tuple[str, ...]]:
    """The header that has what it can of a photograph's tags, and a note that names the rest."""
    taken, dropped = tags.taken, tags.others
    if taken and not taken.tzinfo:
        taken = taken.replace(tzinfo=UTC)
    if taken and not 0 < taken.timestamp() < 2**32:
        dropped = (f"date in {taken.year}", *dropped)
        taken = None
    note = f"an Image Pac has no place for these tags of the picture: {', '.join(dropped)}"
    return Metadata(scan_time=taken), (note,) if dropped else ()


def _is_unpacked_planes(picture: object) -> TypeGuard[Sequence[Array]]:
    """Three arrays of unequal shapes, which cannot be the rows of a picture."""
    if not isinstance(picture, tuple | list) or len(picture) != 3:
        return False
    return len({getattr(part, "shape", None) for part in picture}) > 1


def _from_planes(planes: Planes, level: Level | None, metadata: Metadata) -> Input:
    arrays = [np.ascontiguousarray(plane) for plane in planes]
    shapes = tuple(plane.shape for plane in arrays)
    allowed = [level] if level else TOP_LEVELS
    found = next((candidate for candidate in allowed if plane_shapes(candidate) == shapes), None)
    if found is None or any(plane.dtype != np.uint8 for plane in arrays):
        given = ", ".join(f"{plane.dtype} {plane.shape}" for plane in arrays)
        expected = " or ".join(f"{plane_shapes(candidate)[0]} for {title(candidate)}" for candidate in allowed)
        raise PictureError(f"the planes are {given}; expected uint8, with luma {expected} and chroma half that")
    return Input(Planes(*arrays), found, metadata)


def _from_picture(loaded: Picture, options: WriteOptions, metadata: Metadata) -> Input:
    level, fit = options.level or Level.X16_BASE, options.fit
    picture, tone = for_tone(loaded, tone_to_invert(options.tone))
    width, height = picture.size
    portrait = height > width
    turns = metadata.quarter_turns if metadata.quarter_turns % 2 == portrait else int(portrait)
    frame = turned_size(level, turns)
    notes = picture.notes
    ratios = (frame[0] / width, frame[1] / height)
    if (min(ratios) if fit == "pad" else max(ratios)) > 1:
        notes += (f"the picture is {width} x {height} and was enlarged for {title(level)}",)
    with enough_memory(picture.name, picture.size):
        original = Original(framed(picture.pixels, frame, fit), tone, turns)
        planes, outside = _as_planes(original, level, options.chroma)
    metadata = dataclasses.replace(metadata, quarter_turns=turns, workstation_maker=workstation_note(tone))
    return Input(planes, level, metadata, outside, notes, original)


def with_filtered_chroma(source: Input, original: Original) -> Input:
    note = "the chroma is only filtered, since fitting it would need larger code tables than other readers take"
    return source._replace(planes=_as_planes(original, source.level, "filtered")[0], notes=(*source.notes, note))


def _as_planes(original: Original, level: Level, method: ChromaMethod) -> tuple[Planes, int]:
    """The planes of a picture, and how many of its pixels had to be clamped."""
    pixels, tone = np.ascontiguousarray(np.rot90(original.pixels, -original.turns)), original.tone
    (y, *chroma), outside = rgb_to_ycc(pixels, tone)
    has_own_chroma = level is not Level.X4_BASE
    if method == "fitted":
        return fitted_planes(pixels, chroma, tone, 1 if has_own_chroma else 2, default_threads()), outside
    halves = [subsampled(plane) for plane in chroma]
    return Planes(y, *(half if has_own_chroma else doubled(subsampled(half)) for half in halves)), outside
