"""`write` and its report."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..colour.settings import tone_to_invert
from ..core.arrays import Planes
from ..core.errors import OptionError, SizeError
from ..core.levels import Level, LevelLike
from ..core.options import ToneLike
from ..core.text import printable
from ..imagepac.encode import MOST_4BASE_ENTRIES, Encoding, encode
from ..imagepac.pyramid import plane_error
from ..imagepac.structure import pack_image_pac
from ..pictures.loading import PictureLike
from ..reader.pac import ImagePac
from ..storage.byte_sources import source_path
from ..storage.files import Inputs
from .framing import FITS, Fit
from .inputs import MetadataLike, take_input, top_level
from .targets import extension_target, store


@dataclass(frozen=True)
class Report:
    """What `write` did.

    size: all the bytes written, the extension's included. level_bytes: each level's share of them.
    exact, psnr, max_error: the top level's planes as a reader gets them, against those that were to be stored.
    outside_gamut: how many pixels PhotoYCC could not hold and had to clamp.
    quantisers: the design chosen for each plane of the top level, if `max_bytes` called for any.
    extension: the folder of the 64Base files, if there are any.
    notes: whatever else a person should know, such as a limit of another reader that the file exceeds.
    """

    path: Path | None
    level: Level
    size: int
    level_bytes: dict[Level, int]
    exact: bool
    psnr: float
    max_error: int
    outside_gamut: int
    quantisers: tuple[str, ...]
    extension: Path | None
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Every field, as JSON values. An infinite `psnr` is None."""
        return vars(self) | {
            "path": self.path and str(self.path),
            "level": self.level.value,
            "level_bytes": {level.value: size for level, size in self.level_bytes.items()},
            "psnr": None if self.exact else self.psnr,
            "extension": self.extension and str(self.extension),
        }


def write(
    target: str | os.PathLike[str] | IO[bytes],
    picture: PictureLike | Planes | ImagePac,
    level: LevelLike | None = None,
    *,
    max_bytes: int | None = None,
    tone: ToneLike = "auto",
    fit: Fit = "pad",
    metadata: MetadataLike = None,
) -> Report:
    """Write an Image Pac to a path, which is replaced, or to a binary file.

    picture: an array, a Pillow image, a file, Planes, or an Image Pac whose planes are to be copied.
    level: the top level, Base to 64Base; by default 16Base, or the level that Planes have.
    max_bytes: give up exactness, if need be, for the best picture within this size.
    tone: the tone that the picture is in; by default `linear` for floats and `clip` for integers.
    fit: "pad", "crop" or "stretch", for a picture whose shape is not 3:2.
    metadata: a Metadata, or a dict of its fields.
    """
    path = Path(target) if isinstance(target, str | os.PathLike) else None
    if path is None and not hasattr(target, "write"):
        raise OptionError(f"a target is a path or a binary file; this is {type(target).__name__}")
    if path:
        Inputs([source_path(picture)]).refuse(path)
    if top_level(level) is Level.X64_BASE:
        extension_target(path)
    encoded = encode_picture(picture, level, max_bytes=max_bytes, tone=tone, fit=fit, metadata=metadata, name=path)
    if isinstance(target, str | os.PathLike):
        return encoded.store(Path(target))
    if encoded.extension:
        extension_target(None)
    target.write(encoded.image_pac)
    return encoded.report


class Encoded(NamedTuple):
    """An Image Pac and the files of its extension, which have no place yet."""

    image_pac: bytes
    extension: Mapping[str, bytes]
    report: Report

    def store(self, path: Path) -> Report:
        folder = extension_target(path) if self.extension else None
        store(path, self.image_pac, self.extension)
        return replace(self.report, path=path, extension=folder)


def encode_picture(
    picture: PictureLike | Planes | ImagePac,
    level: LevelLike | None,
    *,
    max_bytes: int | None,
    tone: ToneLike,
    fit: Fit,
    metadata: MetadataLike,
    name: Path | None = None,
) -> Encoded:
    """The work of `write`, which has the same arguments. `name` is the file that an error is to blame."""
    if fit not in FITS:
        raise OptionError(f"fit is {fit!r}; expected {', '.join(FITS)}")
    try:
        max_bytes = None if max_bytes is None else operator.index(max_bytes)
    except TypeError:
        if not (isinstance(max_bytes, float) and abs(max_bytes) < 2**63):
            raise OptionError(f"max_bytes is {max_bytes!r}; expected a number of bytes") from None
        max_bytes = int(max_bytes)
    source = take_input(picture, top_level(level), tone_to_invert(tone), fit, metadata)
    try:
        encoding = encode(source.planes, source.level, max_bytes)
    except SizeError as error:
        error.args = (f"{printable(str(name))}: {error}",) if name else error.args
        raise
    psnr, max_error = plane_error(encoding.decoded, source.planes)
    report = Report(
        path=None,
        level=source.level,
        size=encoding.size,
        level_bytes=encoding.level_bytes,
        exact=max_error == 0,
        psnr=psnr,
        max_error=max_error,
        outside_gamut=source.outside_gamut,
        quantisers=encoding.quantisers,
        extension=None,
        notes=(*source.notes, *_limits_exceeded(encoding, source.planes)),
    )
    return Encoded(pack_image_pac(source.metadata, encoding.pyramid, encoding.coded), encoding.extension, report)


def _limits_exceeded(encoding: Encoding, planes: Planes) -> Iterator[str]:
    if encoding.level is Level.X4_BASE and plane_error(encoding.decoded[1:], planes[1:])[1]:
        yield "4Base has no chroma of its own, so these chroma planes are stored at half their size"
    if (parts := encoding.coded.get(Level.X4_BASE)) and parts.tables[0] + 1 > MOST_4BASE_ENTRIES:
        yield (
            f"the 4Base code table needs {parts.tables[0] + 1} entries, over FFmpeg's limit of {MOST_4BASE_ENTRIES}; "
            "FFmpeg will read this file only up to Base"
        )
    if (parts := encoding.coded.get(Level.X16_BASE)) and len(parts.tables) > 2048:
        readers = "hpcdtoppm (2048) and FFmpeg (3072)" if len(parts.tables) > 3072 else "hpcdtoppm (2048)"
        yield f"the 16Base code tables need {len(parts.tables)} bytes, over the limit of {readers}"
