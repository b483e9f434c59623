"""`write`: from a picture, planes or another Image Pac to an Image Pac."""

from __future__ import annotations

import os
from pathlib import Path
from typing import IO, cast

from ..colour.settings import tone_to_invert
from ..core.arrays import Planes
from ..core.errors import OptionError, SizeError
from ..core.levels import Level, LevelLike
from ..core.options import ToneLike
from ..core.text import printable
from ..disc.catalogue import image_pac_in
from ..imagepac.encode import encode
from ..imagepac.pyramid import plane_error
from ..pictures.loading import PictureLike
from ..reader.pac import ImagePac, decoder_of
from ..storage.byte_sources import source_path
from ..storage.files import Inputs, as_target
from .copying import copy_image_pac
from .framing import Fit
from .inputs import Input, take_input, with_filtered_chroma
from .metadata import MetadataLike
from .options import ChromaMethod, WriteOptions
from .report import Encoded, Report, encoded_from
from .targets import extension_target, has_room_for_extension, is_own_file, refuse_replacing


def write(
    target: str | os.PathLike[str] | IO[bytes],
    picture: PictureLike | Planes | ImagePac,
    level: LevelLike | None = None,
    *,
    max_bytes: int | None = None,
    tone: ToneLike = "auto",
    fit: Fit = "pad",
    metadata: MetadataLike = None,
    ignore_alpha: bool = False,
    chroma: ChromaMethod = "fitted",
) -> Report:
    """Write an Image Pac to a path, which is replaced, or to a binary file.

    picture: an array, a Pillow image, a file, Planes, or an Image Pac whose levels are copied as they are.
    level: the top level, Base to 64Base; by default 16Base, or the level that Planes or an Image Pac have.
    max_bytes: give up exactness, if need be, for the best picture within this size.
    tone: the tone that the picture is in; by default `linear` for floats and `clip` for integers.
    fit: "pad", "crop" or "stretch", for a picture whose shape is not 3:2.
    metadata: a Metadata, or a dict of its fields.
    ignore_alpha: leave out a channel that is marked as transparency, such as a film scanner's infrared.
    chroma: "fitted" suits a picture's planes to the way readers decode them; "filtered" leaves its luma as it is.
    """
    options = WriteOptions.checked(level, max_bytes, tone, fit, metadata, ignore_alpha, chroma)
    return write_picture(as_target(target), picture, options)


def write_picture(target: Path | IO[bytes], picture: PictureLike | Planes | ImagePac, options: WriteOptions) -> Report:
    """The work of `write`, once its options are checked."""
    path = target if isinstance(target, Path) else None
    refuse_replacing(target, Inputs(_files_to_spare(picture, path)))
    if options.level is Level.X64_BASE:
        extension_target(path)  # raises before the long work
    return encode_picture(picture, options, path, room_for_extension=has_room_for_extension(path)).deliver(target)


def _files_to_spare(picture: PictureLike | Planes | ImagePac, target: Path | None) -> set[str | None]:
    """The files that the picture is read from. A picture that the caller has opened may be saved over itself."""
    path, ref = source_path(picture), image_pac_in(picture)
    if ref is None or (path is None and is_own_file(target, ref)):
        return {path}
    return {path, *ref.files()}


def encode_picture(
    picture: PictureLike | Planes | ImagePac,
    options: WriteOptions,
    target: Path | None = None,
    *,
    room_for_extension: bool,
) -> Encoded:
    """The Image Pac of a picture. `target` is where it is to go, if that is known."""
    level, max_bytes, metadata = options.level, options.max_bytes, options.metadata
    if (ref := image_pac_in(picture)) is None:
        source = take_input(cast("PictureLike | Planes", picture), options)
        encoded = _encode_planes(source, max_bytes, target)
        # At hard edges, fitted planes have more kinds of residual. That other programs can read the file comes first.
        if encoded.exceeds_limits and source.original and options.chroma == "fitted":
            filtered = _encode_planes(with_filtered_chroma(source, source.original), max_bytes, target)
            return encoded if filtered.exceeds_limits else filtered
        return encoded
    if tone_to_invert(options.tone):
        raise OptionError(f"{ref.name} is an Image Pac, whose planes are copied as they are; no tone applies")
    with decoder_of(picture, ref) as pac:
        copy = copy_image_pac(pac, level, max_bytes, metadata, target=target, room_for_extension=room_for_extension)
    return copy if isinstance(copy, Encoded) else _encode_planes(copy, max_bytes, target)


def _encode_planes(source: Input, max_bytes: int | None, target: Path | None) -> Encoded:
    try:
        encoding = encode(source.planes, source.level, max_bytes)
    except SizeError as error:
        if target is None:
            raise
        named = SizeError(f"{printable(str(target))}: {error}")
        named.smallest = error.smallest
        raise named from None
    notes = source.notes
    if source.level is Level.X4_BASE and plane_error(encoding.decoded[1:], source.planes[1:])[1]:
        notes += ("4Base has no chroma of its own, so these chroma planes are stored at half their size",)
    psnr, max_error = plane_error(encoding.decoded, source.planes)
    return encoded_from(
        encoding.structure(source.metadata),
        notes,
        psnr=psnr,
        max_error=max_error,
        outside_gamut=source.outside_gamut,
        quantisers=encoding.quantisers,
        picture_psnr=source.original.psnr_of(encoding.decoded) if source.original else None,
    )
