"""An open disc: the pictures of a folder, disc image or cue sheet."""

from collections.abc import Sequence
from typing import Self, overload

from ..container.disc_files import DiscInfo
from ..core.text import printable
from ..disc.catalogue import read_catalogue
from ..disc.pictures import Catalogue, PictureRef, SourceKind
from ..storage.byte_sources import Source
from .decoder import open_picture
from .pac import ImagePac


class Entry:
    """One picture of a disc. It holds no open file, and can be sent to another process."""

    def __init__(self, ref: PictureRef) -> None:
        self._ref = ref

    @property
    def name(self) -> str:
        """The file's name, for example "IMG0001.PCD"."""
        return self._ref.parts[-1]

    @property
    def path(self) -> str:
        """Its place within the source, for example "PHOTO_CD/IMAGES/IMG0001.PCD"."""
        return self._ref.path

    def open(self) -> ImagePac:
        """Raises a PhotoCDError for a picture that is listed but lost."""
        return ImagePac(open_picture(self._ref))

    def __repr__(self) -> str:
        return f"<photocd.Entry {printable(self.path)}>"


class Disc(Sequence[Entry]):
    """The pictures of a source, in the order of their paths. Get one from `photocd.open_disc`.

    kind: what the source is as a whole, such as "folder" or "disc image".
    label: the volume name of a disc image.
    info: what INFO.PCD says, if the source has exactly one.
    problems: damage to the source as a whole, such as a lost directory or a partial rip.
    notes: whatever else a person should know.
    passed_over: how many files of each sort are not pictures. `passed_over_files` has their names.
    """

    def __init__(self, catalogue: Catalogue) -> None:
        self.name: str = catalogue.name
        self.kind: SourceKind = catalogue.kind
        self.label: str | None = catalogue.label
        self.info: DiscInfo | None = catalogue.info
        self.problems: tuple[str, ...] = tuple(catalogue.troubles)
        self.notes: tuple[str, ...] = tuple(catalogue.notes)
        self.passed_over: dict[str, int] = catalogue.passed_over_counts
        self.passed_over_files: tuple[str, ...] = tuple(
            name for names in catalogue.passed_over.values() for name in names
        )
        self._entries = [Entry(picture) for picture in catalogue.pictures]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Nothing is held open: each entry opens its own files."""

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, index: int) -> Entry: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Entry]: ...
    def __getitem__(self, index: int | slice) -> Entry | Sequence[Entry]:
        return self._entries[index]

    def __repr__(self) -> str:
        return f"<photocd.Disc {self.name}: {self.kind}, {len(self)} pictures>"


def open_disc(source: Source) -> Disc:
    """List the pictures of a folder, disc image, cue sheet, archive, OVERVIEW.PCD or single Image Pac.

    A folder is searched to any depth, and the disc images and archives in it are opened too.
    """
    return Disc(read_catalogue(source))
