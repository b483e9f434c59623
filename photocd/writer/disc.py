"""Several pictures as a numbered PHOTO_CD folder, or a disc image of one."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..core.arrays import Planes
from ..core.errors import LimitError, OptionError, PhotoCDError
from ..core.levels import Level, LevelLike
from ..core.options import ToneLike
from ..core.text import printable
from ..disc.trees import IMAGE_SUFFIXES, LOOSE_SUFFIXES
from ..imagepac.disc_files import MOST_THUMBNAILS, pack_overview
from ..pictures.loading import PictureLike
from ..reader import pac
from ..reader.pac import ImagePac
from ..storage.byte_sources import source_path
from ..storage.files import Inputs, making_folders, same_file, temporary_name, write_file
from ..storage.names import folded, spellings
from ..storage.windows import resolved
from .disc_image import image_files, write_image
from .framing import Fit
from .inputs import MetadataLike
from .pac import Encoded, Report, encode_picture
from .targets import existing_or_new

_OTHER_DISC_SUFFIXES = (
    *IMAGE_SUFFIXES,
    *LOOSE_SUFFIXES,
    ".CUE",
    ".TOC",
    ".CCD",
    ".SUB",
    ".MDS",
    ".DMG",
    ".CHD",
    ".CDI",
)


def names_an_image(output: str | os.PathLike[str]) -> bool:
    """Raises for the name of any other kind of disc image."""
    name = os.fspath(output)
    if os.path.isdir(name) or not name.upper().endswith(_OTHER_DISC_SUFFIXES):
        return False
    if not name.upper().endswith((".ISO", ".CUE")):
        raise OptionError(
            f"{printable(name)} is named as a kind of disc image that photocd does not write; use .iso or .cue"
        )
    return True


class DiscWriter(contextlib.AbstractContextManager["DiscWriter"]):
    """Numbers the pictures that are put into a PHOTO_CD folder. It is used in a `with` block, and then completed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        path = Path(folder)
        is_root = folded(os.path.basename(os.path.abspath(path))) == "PHOTO_CD"
        self.root = path if is_root else existing_or_new(path, "PHOTO_CD")
        self.images = existing_or_new(self.root, "IMAGES")
        self.overview = existing_or_new(self.root, "OVERVIEW.PCD")
        self.count = 0
        self._listing = functools.cache(spellings)  # what we add later has the usual spelling

    def target(self, number: int) -> Path:
        if number > MOST_THUMBNAILS:
            raise LimitError(f"{printable(str(self.root))} is at the limit of {MOST_THUMBNAILS:,} pictures on a disc")
        return existing_or_new(self.images, f"IMG{number:04}.PCD", listing=self._listing)

    def next_name(self) -> Path | None:
        """What the next picture will be called."""
        return self.public_name(self.target(self.count + 1))

    def public_name(self, path: Path | None) -> Path | None:
        """What a file of the disc is called once the disc is complete."""
        return path

    def outputs(self, count: int) -> list[Path]:
        """The files that so many pictures would replace."""
        return [self.overview, *map(self.target, range(1, count + 1))]

    def refuse_inputs(self, pictures: Iterable[object]) -> None:
        """An input in the folder could be replaced before its turn."""
        for path in filter(None, map(source_path, pictures)):
            if folded(os.path.basename(path)).startswith("IMG") and same_file(resolved(path).parent, self.images):
                raise OptionError(f"{printable(path)} is an input and lies among the outputs; choose another folder")

    def put(self, encoded: Encoded) -> Report:
        report = encoded.store(self.target(self.count + 1))
        self.count += 1
        return report

    def complete(self) -> tuple[str, ...]:
        """Writes what describes the pictures. Returns any notes on the disc as a whole."""
        if self.count:
            self.write_overview()
        return ()

    def __exit__(self, error_type: object, *error: object) -> None:
        """After an error the pictures so far stay, and so they get their overview."""
        if error_type:
            self.complete()

    def write_overview(self) -> None:
        """Writes the overview of the pictures that the folder has, up to the first number that is missing."""
        thumbnails = []
        for number in range(1, MOST_THUMBNAILS + 1):
            try:
                with pac.open(self.target(number)) as picture:
                    thumbnails.append((picture.planes(Level.BASE_16), picture.metadata.quarter_turns))
            except (FileNotFoundError, PhotoCDError):
                break
        if thumbnails:
            write_file(self.overview, pack_overview(thumbnails))


class _ImageWriter(DiscWriter):
    """Fills a hidden folder beside the image, which appears whole or not at all."""

    def __init__(self, image: Path) -> None:
        self._image, self._staged = image, temporary_name(image)
        super().__init__(self._staged)
        self._leftovers = contextlib.ExitStack()

    def outputs(self, count: int) -> list[Path]:
        self.target(count)  # raises beyond the limit
        return image_files(self._image)

    def refuse_inputs(self, pictures: Iterable[object]) -> None:
        for file in image_files(self._image):
            Inputs(map(source_path, pictures)).refuse(file)

    def __enter__(self) -> DiscWriter:
        with self._blaming_the_image():
            self._leftovers.enter_context(making_folders(self._staged, only_if_used=True))
            self._leftovers.callback(shutil.rmtree, self._staged, ignore_errors=True)
        return self

    def put(self, encoded: Encoded) -> Report:
        with self._blaming_the_image():
            report = super().put(encoded)
        return dataclasses.replace(
            report, path=self.public_name(report.path), extension=self.public_name(report.extension)
        )

    def complete(self) -> tuple[str, ...]:
        with self._blaming_the_image():
            super().complete()
            return write_image(self._image, self._staged) if self.count else ()

    def __exit__(self, *error: object) -> None:
        self._leftovers.close()

    def public_name(self, path: Path | None) -> Path | None:
        """A staged file's name as IMAGE:PATH."""
        return path and Path(f"{self._image}:{Path(os.path.relpath(path, self._staged)).as_posix()}")

    @contextlib.contextmanager
    def _blaming_the_image(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if self._staged.name in str(error.filename):
                error.filename = str(self._image)
            raise


def disc_writer(output: str | os.PathLike[str]) -> DiscWriter:
    return _ImageWriter(Path(output)) if names_an_image(output) else DiscWriter(output)


def write_disc(
    folder: str | os.PathLike[str],
    pictures: Iterable[PictureLike | Planes | ImagePac],
    level: LevelLike | None = None,
    *,
    max_bytes: int | None = None,
    tone: ToneLike = "auto",
    fit: Fit = "pad",
    metadata: MetadataLike = None,
) -> list[Report]:
    """Write `folder`/PHOTO_CD with IMAGES/IMG0001.PCD and so on, and OVERVIEW.PCD. Options are as for `write`.

    A name that ends in .iso gets a disc image of the same, and one in .cue a raw image in a .bin beside it.
    If that would not fit a CD, the last report's notes say so.
    """
    if isinstance(pictures, str | bytes | os.PathLike):
        raise OptionError("pictures is a list of pictures, not one")
    disc = disc_writer(folder)
    if isinstance(pictures, list | tuple):
        disc.refuse_inputs(pictures)
    options: dict[str, Any] = {"max_bytes": max_bytes, "tone": tone, "fit": fit, "metadata": metadata}
    reports = []
    with disc:
        for picture in pictures:
            disc.refuse_inputs([picture])
            reports.append(disc.put(encode_picture(picture, level, **options, name=disc.next_name())))
        if notes := disc.complete():
            reports[-1] = dataclasses.replace(reports[-1], notes=(*reports[-1].notes, *notes))
    return reports
