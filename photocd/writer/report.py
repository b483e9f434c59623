"""A picture that is ready to be stored, and the report on it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..core.levels import Level
from ..imagepac.rules import MOST_4BASE_ENTRIES, MOST_16BASE_TABLE_BYTES, MOST_16BASE_TABLE_BYTES_IN_FFMPEG
from ..imagepac.structure import Structure
from .targets import extension_target, store


@dataclass(frozen=True)
class Report:
    """What `write` or `rewrite` did.

    size: all the bytes written, the extension's included. level_bytes: each level's share of them.
    exact, psnr, max_error: the top level's planes as a reader gets them, against those that were to be stored.
    picture_psnr: the picture's RGB as a reader gets it, against the picture as it was fitted to the frame.
    It is None if the input was planes or an Image Pac.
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
    picture_psnr: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Every field, as JSON values. An infinite PSNR is None."""
        return vars(self) | {
            "path": self.path and str(self.path),
            "level": self.level.value,
            "level_bytes": {level.value: size for level, size in self.level_bytes.items()},
            "psnr": None if self.exact else self.psnr,
            "picture_psnr": None if self.picture_psnr == math.inf else self.picture_psnr,
            "extension": self.extension and str(self.extension),
        }


class Encoded(NamedTuple):
    """An Image Pac and the files of its extension, which have no place yet.

    `exceeds_limits` says that a code table is larger than another reader takes.
    """

    image_pac: bytes
    extension: Mapping[str, bytes]
    report: Report
    exceeds_limits: bool = False

    def store(self, path: Path) -> Report:
        folder = extension_target(path) if self.extension else None
        store(path, self.image_pac, self.extension)
        return replace(self.report, path=path, extension=folder)

    def deliver(self, target: Path | IO[bytes]) -> Report:
        """Stores the picture under a path, or writes it to a binary file."""
        if isinstance(target, Path):
            return self.store(target)
        if self.extension:
            extension_target(None)  # raises, since a file object has no folder beside it
        target.write(self.image_pac)
        return self.report


def encoded_from(
    structure: Structure,
    notes: tuple[str, ...],
    *,
    psnr: float = math.inf,
    max_error: int = 0,
    outside_gamut: int = 0,
    quantisers: tuple[str, ...] = (),
    picture_psnr: float | None = None,
) -> Encoded:
    """The files of a structure, with their report. The defaults are those of a picture that has lost nothing."""
    limits = tuple(_limits_exceeded(structure))
    report = Report(
        path=None,
        level=structure.levels[-1],
        size=structure.size,
        level_bytes=structure.level_bytes,
        exact=max_error == 0,
        psnr=psnr,
        max_error=max_error,
        outside_gamut=outside_gamut,
        quantisers=quantisers,
        extension=None,
        notes=(*notes, *limits),
        picture_psnr=picture_psnr,
    )
    return Encoded(structure.pack(), structure.extension.files if structure.extension else {}, report, bool(limits))


def _limits_exceeded(structure: Structure) -> Iterator[str]:
    """A note for each code table that is larger than another reader takes."""
    if (coded := structure.coded.get(Level.X4_BASE)) and (entries := len(coded.tables[0].codes)) > MOST_4BASE_ENTRIES:
        yield (
            f"the 4Base code table needs {entries} entries, over FFmpeg's limit of {MOST_4BASE_ENTRIES}; "
            "FFmpeg will read this file only up to Base"
        )
    if coded := structure.coded.get(Level.X16_BASE):
        size = sum(len(table.pack()) for table in coded.tables)
        limits = {"hpcdtoppm": MOST_16BASE_TABLE_BYTES, "FFmpeg": MOST_16BASE_TABLE_BYTES_IN_FFMPEG}
        if readers := " and ".join(f"{reader} ({limit})" for reader, limit in limits.items() if size > limit):
            yield f"the 16Base code tables need {size} bytes, over the limit of {readers}"
