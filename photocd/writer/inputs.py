"""Turns a picture or planes into the planes of the top level, with the metadata that goes with them."""

import dataclasses
from collections.abc import Sequence
from datetime import UTC
from typing import NamedTuple, TypeGuard

import numpy as np

from ..colour.convert import rgb_to_ycc
from ..colour.tones import ToneCurve, workstation_note
from ..core.arrays import Array, Planes
from ..core.errors import LevelError, PictureError
from ..core.levels import LEVELS, Level, LevelLike, level_names, plane_shapes, title, turned_size
from ..imagepac.metadata import Metadata
from ..imagepac.pyramid import doubled, subsampled
from ..pictures.loading import PictureLike, load_picture
from ..pictures.picture import PhotoTags, Picture, enough_memory
from ..pictures.profiles import for_tone
from .framing import Fit, framed
from .metadata import GivenMetadata, merge_metadata
from .round_trip import Original

TOP_LEVELS = LEVELS[2:]


class Input(NamedTuple):
    """What the encoder is given: the planes of the top level, and the header. Planes have no `original`."""

    planes: Planes
    level: Level
    metadata: Metadata
    outside_gamut: int = 0
    notes: tuple[str, ...] = ()
    original: Original | None = None


def top_level(level: LevelLike | None) -> Level | None:
    chosen = None if level is None else Level(level)
    if chosen and chosen not in TOP_LEVELS:
        raise LevelError(f"every Image Pac goes up to Base at least; the top level is one of {level_names(TOP_LEVELS)}")
    return chosen


def take_input(
    picture: PictureLike | Planes,
    level: Level | None,
    tone: ToneCurve | None,
    fit: Fit,
    metadata: GivenMetadata,
    *,
    ignore_alpha: bool,
) -> Input:
    if isinstance(picture, Planes) or _is_unpacked_planes(picture):
        noted = Metadata(workstation_maker=workstation_note(tone))
        return _from_planes(Planes(*picture), level, merge_metadata(noted, metadata))
    merge_metadata(Metadata(), metadata)  # refuses a bad field before the picture is loaded
    loaded = load_picture(picture)
    carried, notes = _carry_over(loaded.tags)
    loaded = loaded._replace(notes=loaded.notes + notes, alpha=None if ignore_alpha else loaded.alpha)
    return _from_picture(loaded, level or Level.X16_BASE, tone, fit, merge_metadata(carried, metadata))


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


def _from_picture(loaded: Picture, level: Level, tone: ToneCurve | None, fit: Fit, metadata: Metadata) -> Input:
    picture, tone = for_tone(loaded, tone)
    width, height = picture.size
    portrait = height > width
    turns = metadata.quarter_turns if metadata.quarter_turns % 2 == portrait else int(portrait)
    frame = turned_size(level, turns)
    notes = picture.notes
    ratios = (frame[0] / width, frame[1] / height)
    if (min(ratios) if fit == "pad" else max(ratios)) > 1:
        notes += (f"the picture is {width} x {height} and was enlarged for {title(level)}",)
    with enough_memory(picture.name, picture.size):
        pixels = framed(picture.pixels, frame, fit)
        full, outside = rgb_to_ycc(pixels, tone)
    y, c1, c2 = (np.ascontiguousarray(np.rot90(plane, -turns)) for plane in full)
    chroma = [subsampled(c1), subsampled(c2)]
    if level is Level.X4_BASE:
        chroma = [doubled(subsampled(plane)) for plane in chroma]  # 4Base has no chroma of its own
    metadata = dataclasses.replace(metadata, quarter_turns=turns, workstation_maker=workstation_note(tone))
    return Input(Planes(y, *chroma), level, metadata, outside, notes, Original(pixels, tone, turns))
