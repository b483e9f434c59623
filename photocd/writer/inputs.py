"""Turns whatever `write` is given into the planes of the top level, with the metadata that goes with them."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from ..colour.convert import rgb_to_ycc
from ..colour.tones import ToneCurve, automatic_tone, workstation_note
from ..core.arrays import Array, Planes
from ..core.errors import LevelError, OptionError, PictureError
from ..core.levels import LEVELS, Level, LevelLike, level_names, plane_shapes, title, turned_size
from ..disc.catalogue import image_pac_in
from ..imagepac.metadata import Metadata, pack_metadata
from ..imagepac.pyramid import doubled, subsampled
from ..pictures.loading import PictureLike, load_picture
from ..pictures.picture import enough_memory
from ..pictures.profiles import for_tone
from ..reader.decoder import open_picture
from ..reader.pac import ImagePac
from .framing import Fit, framed

TOP_LEVELS = LEVELS[2:]
MetadataLike = Metadata | Mapping[str, Any] | None


class Input(NamedTuple):
    planes: Planes
    level: Level
    metadata: Metadata
    outside_gamut: int = 0
    notes: tuple[str, ...] = ()


def top_level(level: LevelLike | None) -> Level | None:
    chosen = None if level is None else Level(level)
    if chosen and chosen not in TOP_LEVELS:
        raise LevelError(f"every Image Pac goes up to Base at least; the top level is one of {level_names(TOP_LEVELS)}")
    return chosen


def take_input(
    picture: PictureLike | Planes | ImagePac,
    level: Level | None,
    tone: ToneCurve | None,
    fit: Fit,
    metadata: MetadataLike,
) -> Input:
    if isinstance(picture, Planes) or _is_unpacked_planes(picture):
        noted = Metadata(workstation_maker=workstation_note(tone))
        return _from_planes(Planes(*picture), level, _merged(noted, metadata))
    if isinstance(picture, ImagePac):
        return _from_image_pac(picture, level, tone, metadata)
    if ref := image_pac_in(picture):
        with ImagePac(open_picture(ref)) as pac:
            return _from_image_pac(pac, level, tone, metadata)
    return _from_picture(picture, level or Level.X16_BASE, tone, fit, _merged(Metadata(), metadata))


def _is_unpacked_planes(picture: object) -> TypeGuard[Sequence[Array]]:
    """Three arrays of unequal shapes, which cannot be the rows of a picture."""
    if not isinstance(picture, tuple | list) or len(picture) != 3:
        return False
    return len({getattr(part, "shape", None) for part in picture}) > 1


def _merged(base: Metadata, given: MetadataLike) -> Metadata:
    if isinstance(given, Mapping):
        settable = [field.name for field in dataclasses.fields(Metadata) if field.init]
        if unknown := [name for name in given if name not in settable]:
            raise OptionError(f"metadata has no field {unknown[0]!r} to set; the fields are {', '.join(settable)}")
        given = dataclasses.replace(base, **given)
    if not isinstance(given, Metadata | None):
        raise OptionError(f"metadata is a Metadata or a dict of its fields; this is {type(given).__name__}")
    pack_metadata(given or base)  # refuse a bad field before the long work
    return given or base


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


def _from_image_pac(pac: ImagePac, level: Level | None, tone: ToneCurve | None, metadata: MetadataLike) -> Input:
    if tone:
        raise OptionError(f"{pac.name} is an Image Pac, whose planes are copied as they are; no tone applies")
    chosen = level or min(max([Level.BASE, *pac.levels]), Level.X16_BASE)
    merged = _merged(pac.metadata, metadata)
    if isinstance(metadata, Metadata):  # these two describe the planes, which are still the source's
        maker = pac.metadata.workstation_maker
        if (implied := automatic_tone(maker, pac.metadata.specification_version)) is not automatic_tone(maker):
            maker = workstation_note(implied)
        merged = dataclasses.replace(merged, quarter_turns=pac.metadata.quarter_turns, workstation_maker=maker)
    left_out = level is None and Level.X64_BASE in pac.levels
    notes = ("the source's 64Base is left out, since that level was not asked for",) if left_out else ()
    return Input(pac.planes(chosen), chosen, merged, notes=notes)


def _from_picture(source: PictureLike, level: Level, tone: ToneCurve | None, fit: Fit, metadata: Metadata) -> Input:
    picture, tone = for_tone(load_picture(source), tone)
    width, height = picture.size
    portrait = height > width
    turns = metadata.quarter_turns if metadata.quarter_turns % 2 == portrait else int(portrait)
    frame = turned_size(level, turns)
    notes = picture.notes
    ratios = (frame[0] / width, frame[1] / height)
    if (min(ratios) if fit == "pad" else max(ratios)) > 1:
        notes += (f"the picture is {width} x {height} and was enlarged for {title(level)}",)
    with enough_memory(picture.name, picture.size):
        full, outside = rgb_to_ycc(framed(picture.pixels, frame, fit), tone)
    y, c1, c2 = (np.ascontiguousarray(np.rot90(plane, -turns)) for plane in full)
    chroma = [subsampled(c1), subsampled(c2)]
    if level is Level.X4_BASE:
        chroma = [doubled(subsampled(plane)) for plane in chroma]  # 4Base has no chroma of its own
    metadata = dataclasses.replace(metadata, quarter_turns=turns, workstation_maker=workstation_note(tone))
    return Input(Planes(y, *chroma), level, metadata, outside, notes)
