"""Several pictures as a numbered PHOTO_CD folder."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..container.disc_files import MOST_THUMBNAILS, pack_overview
from ..core.arrays import Planes
from ..core.errors import LimitError, OptionError, PhotoCDError
from ..core.levels import Level, LevelLike
from ..core.options import ToneLike
from ..core.text import printable
from ..pictures.loading import PictureLike
from ..reader import pac
from ..storage.files import same_file, write_file
from ..storage.names import folded
from ..storage.places import source_path
from .framing import Fit
from .inputs import MetadataLike
from .pac import Report, write
from .targets import existing_or_new


class DiscWriter:
    """Numbers the pictures that are written; one that fails takes no number."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        path = Path(folder)
        is_root = folded(os.path.basename(os.path.abspath(path))) == "PHOTO_CD"
        self.root = path if is_root else existing_or_new(path, "PHOTO_CD")
        self.images = existing_or_new(self.root, "IMAGES")
        self.overview = existing_or_new(self.root, "OVERVIEW.PCD")
        self._count = 0

    def target(self, number: int) -> Path:
        if number > MOST_THUMBNAILS:
            raise LimitError(f"{printable(str(self.root))} is at the limit of {MOST_THUMBNAILS:,} pictures on a disc")
        return existing_or_new(self.images, f"IMG{number:04}.PCD")

    def refuse_inputs(self, pictures: Iterable[object]) -> None:
        """An input in the folder could be replaced before its turn."""
        for path in filter(None, map(source_path, pictures)):
            if folded(os.path.basename(path)).startswith("IMG") and same_file(Path(path).resolve().parent, self.images):
                raise OptionError(f"{printable(path)} is an input and lies among the outputs; choose another folder")

    def add(self, picture: PictureLike | Planes | pac.ImagePac, level: LevelLike | None, **options: Any) -> Report:
        report = write(self.target(self._count + 1), picture, level, **options)
        self._count += 1
        return report

    def finish(self) -> None:
        if self._count:
            self.write_overview()

    def write_overview(self) -> None:
        """Of the pictures that the folder has, up to the first number that is missing."""
        thumbnails = []
        for number in range(1, MOST_THUMBNAILS + 1):
            try:
                with pac.open(self.target(number)) as picture:
                    thumbnails.append((picture.planes(Level.BASE_16), picture.metadata.quarter_turns))
            except (FileNotFoundError, PhotoCDError):
                break
        if thumbnails:
            write_file(self.overview, pack_overview(thumbnails))


def write_disc(
    folder: str | os.PathLike[str],
    pictures: Iterable[PictureLike | Planes | pac.ImagePac],
    level: LevelLike | None = None,
    *,
    max_bytes: int | None = None,
    tone: ToneLike = "auto",
    fit: Fit = "pad",
    metadata: MetadataLike = None,
) -> list[Report]:
    """Write `folder`/PHOTO_CD with IMAGES/IMG0001.PCD and so on, and OVERVIEW.PCD. Options are as for `write`."""
    if isinstance(pictures, str | bytes | os.PathLike):
        raise OptionError("pictures is a list of pictures, not one")
    disc = DiscWriter(folder)
    if isinstance(pictures, list | tuple):
        disc.refuse_inputs(pictures)
    reports = []
    try:
        for picture in pictures:
            disc.refuse_inputs([picture])
            reports.append(disc.add(picture, level, max_bytes=max_bytes, tone=tone, fit=fit, metadata=metadata))
    finally:
        disc.finish()
    return reports
