"""Several pictures as a numbered PHOTO_CD folder, or a disc image of one."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence, Sized
from pathlib import Path
from typing import TypeAlias

from ..core.arrays import Planes
from ..core.errors import LimitError, OptionError, PhotoCDError
from ..core.levels import Level, LevelLike
from ..core.options import ToneLike
from ..core.text import printable
from ..disc.trees import IMAGE_SUFFIXES, LOOSE_SUFFIXES
from ..imagepac.disc_files import MOST_THUMBNAILS, pack_overview
from ..imagepac.metadata import Metadata
from ..pictures.loading import PictureLike
from ..reader import pac
from ..reader.pac import ImagePac
from ..storage.byte_sources import source_path
from ..storage.files import Inputs, making_folders, same_file, temporary_name, write_file
from ..storage.names import folded, spellings
from ..storage.windows import resolved
from .disc_description import DiscLabelling, describe_folder
from .disc_image import image_files, write_image
from .framing import Fit
from .metadata import MetadataLike, merge_metadata
from .options import ChromaMethod, WriteOptions
from .pac import encode_picture
from .report import Encoded, Report
from .targets import existing_or_new

_Picture: TypeAlias = PictureLike | Planes | ImagePac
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
    """Whether the output is a disc image to write. Raises for a kind of image that photocd does not write."""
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

    def __init__(self, folder: str | os.PathLike[str], labelling: DiscLabelling) -> None:
        path, self._labelling = Path(folder), labelling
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
        """Raises if an input lies among the outputs, where it could be replaced before its turn."""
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
            describe_folder(self.root, self.numbered_pictures(), self._labelling.serial_number)
        return ("a folder has no label; only a disc image does",) if self._labelling.label else ()

    def __exit__(self, error_type: object, *error: object) -> None:
        """After an error the pictures so far stay, and so they get their overview."""
        if error_type:
            self.complete()

    def numbered_pictures(self) -> list[Path]:
        """The pictures that the folder has, up to the first number that is missing."""
        return list(itertools.takewhile(Path.exists, map(self.target, range(1, MOST_THUMBNAILS + 1))))

    def write_overview(self) -> None:
        """Writes the overview of the pictures that the folder has, up to the first number that is missing."""
        thumbnails = []
        for path in self.numbered_pictures():
            try:
                with pac.open(path) as picture:
                    thumbnails.append((picture.planes(Level.BASE_16), picture.metadata.quarter_turns))
            except PhotoCDError:
                break
        if thumbnails:
            write_file(self.overview, pack_overview(thumbnails))


class _ImageWriter(DiscWriter):
    """Fills a hidden folder beside the image, which appears whole or not at all."""

    def __init__(self, image: Path, labelling: DiscLabelling) -> None:
        self._image, self._staged = image, temporary_name(image)
        super().__init__(self._staged, labelling)
        self._leftovers = contextlib.ExitStack()

    def outputs(self, count: int) -> list[Path]:
        self.target(count)  # raises beyond the limit
        return image_files(self._image)

    def refuse_inputs(self, pictures: Iterable[object]) -> None:
        for file in image_files(self._image):
            Inputs(map(source_path, pictures)).refuse(file)

    def __enter__(self) -> DiscWriter:
        with self._naming_the_image_in_errors():
            self._leftovers.enter_context(making_folders(self._staged, only_if_used=True))
            self._leftovers.callback(shutil.rmtree, self._staged, ignore_errors=True)
        return self

    def put(self, encoded: Encoded) -> Report:
        with self._naming_the_image_in_errors():
            report = super().put(encoded)
        return dataclasses.replace(
            report, path=self.public_name(report.path), extension=self.public_name(report.extension)
        )

    def complete(self) -> tuple[str, ...]:
        if not self.count:
            return ()
        with self._naming_the_image_in_errors():
            self.write_overview()
            return write_image(self._image, self._staged, self.numbered_pictures(), self._labelling)

    def __exit__(self, *error: object) -> None:
        self._leftovers.close()

    def public_name(self, path: Path | None) -> Path | None:
        """A staged file's name as IMAGE:PATH."""
        return path and Path(f"{self._image}:{Path(os.path.relpath(path, self._staged)).as_posix()}")

    @contextlib.contextmanager
    def _naming_the_image_in_errors(self) -> Iterator[None]:
        """Makes an error in the hidden folder name the disc image instead."""
        try:
            yield
        except OSError as error:
            if self._staged.name in str(error.filename):
                error.filename = str(self._image)
            raise


def disc_writer(output: str | os.PathLike[str], labelling: DiscLabelling | None = None) -> DiscWriter:
    labelling = labelling or DiscLabelling()
    return _ImageWriter(Path(output), labelling) if names_an_image(output) else DiscWriter(output, labelling)


def write_disc(
    folder: str | os.PathLike[str],
    pictures: Iterable[PictureLike | Planes | ImagePac],
    level: LevelLike | None = None,
    *,
    max_bytes: int | None = None,
    tone: ToneLike = "auto",
    fit: Fit = "pad",
    metadata: MetadataLike | Sequence[MetadataLike] = None,
    label: str | None = None,
    serial_number: str | None = None,
    ignore_alpha: bool = False,
    chroma: ChromaMethod = "fitted",
) -> list[Report]:
    """Write `folder`/PHOTO_CD with IMAGES/IMG0001.PCD and so on, and OVERVIEW.PCD. Options are as for `write`.

    A name that ends in .iso gets a disc image of the same, and one in .cue a raw image in a .bin beside it.
    If that would not fit a CD, the last report's notes say so.

    metadata: as for `write`, for all the pictures; or a list with an item for each picture.
    label: the volume name of a disc image, of up to 32 ASCII characters; by default it is made from the file's name.
    serial_number: up to 12 ASCII characters, which go into INFO.PCD.
    """
    if isinstance(pictures, str | bytes | os.PathLike):
        raise OptionError("pictures is a list of pictures, not one")
    disc = disc_writer(folder, DiscLabelling.checked(label, serial_number))
    if isinstance(pictures, list | tuple):
        disc.refuse_inputs(pictures)
    options = WriteOptions.checked(level, max_bytes, tone, fit, None, ignore_alpha, chroma)
    paired, reports = _with_their_metadata(pictures, metadata), []
    with disc:
        for picture, own_metadata in paired:
            disc.refuse_inputs([picture])
            own_options = options._replace(metadata=own_metadata)
            reports.append(disc.put(encode_picture(picture, own_options, disc.next_name(), room_for_extension=True)))
        if (notes := disc.complete()) and reports:
            reports[-1] = dataclasses.replace(reports[-1], notes=(*reports[-1].notes, *notes))
    return reports


def _with_their_metadata(
    pictures: Iterable[_Picture], metadata: MetadataLike | Sequence[MetadataLike]
) -> Iterator[tuple[_Picture, MetadataLike]]:
    """Each picture with its metadata. A list of the wrong length is refused at once, if the pictures can be counted."""
    if isinstance(metadata, str) or not isinstance(metadata, Sequence):
        return ((picture, metadata) for picture in pictures)
    mismatch = OptionError(f"metadata is a list of {len(metadata):,}, and needs exactly one item for each picture")
    if isinstance(pictures, Sized) and len(pictures) != len(metadata):
        raise mismatch
    for item in metadata:
        merge_metadata(Metadata(), item)

    def pair() -> Iterator[tuple[_Picture, MetadataLike]]:
        count = 0
        for count, picture in enumerate(pictures, 1):
            if count > len(metadata):
                raise mismatch
            yield picture, metadata[count - 1]
        if count < len(metadata):
            raise mismatch

    return pair()
