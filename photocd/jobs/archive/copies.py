"""Opens the copies that a bag has of its pictures, so that a change needs no outside source."""

import contextlib
from collections.abc import Mapping

from ...core.errors import PhotoCDError
from ...disc.catalogue import read_catalogues
from ...disc.pictures import PictureRef
from ...reader.decoder import open_picture
from ...storage.names import composed, folded
from ..provenance.fingerprint import fingerprint, likeness
from .bag import Bag
from .holdings import split_place
from .ledger import Picture, deposit_of


class PictureCopies:
    """Finds each copy of a picture among the run's own sources, or else in the bag.

    `files_read` has the keys of the bag's files in which copies have been found.
    """

    def __init__(self, bag: Bag, offered: Mapping[str, PictureRef]) -> None:
        self._bag, self._offered = bag, offered
        self._deposits: dict[str, dict[str, PictureRef]] = {}
        self.files_read: set[str] = set()

    def is_offered(self, picture: Picture) -> bool:
        return any(copy in self._offered for copy in picture.copies)

    def of(self, picture: Picture) -> list[PictureRef]:
        """The copies that can be found."""
        return [ref for copy in picture.copies if (ref := self._offered.get(copy) or self._in_the_bag(copy, picture))]

    def in_deposit(self, deposit: str) -> dict[str, PictureRef]:
        """Each picture in a folder of sources, by the name of that copy."""
        if deposit not in self._deposits:
            [catalogue] = read_catalogues([self._bag.path(f"data/sources/{deposit}")])
            places = ((split_place(ref), ref) for ref in catalogue.pictures)
            self._deposits[deposit] = {self.key_of(file) + inner: ref for (file, inner), ref in places}
        return self._deposits[deposit]

    def key_of(self, path: str) -> str:
        return composed(self._bag.name_of(path))

    def _in_the_bag(self, copy: str, picture: Picture) -> PictureRef | None:
        there = self.in_deposit(str(deposit_of(copy)))
        # A cue sheet cannot find a track that the bag had to rename, and the track is then read by itself.
        namesakes = (ref for ref in there.values() if folded(ref.parts[-1]) == folded(picture.name))
        alike = (ref for ref in namesakes if likeness(fingerprint_of(ref), picture.fingerprint))
        if ref := there.get(copy) or next(alike, None):
            self.files_read.update(map(self.key_of, ref.files()))
        return ref


def fingerprint_of(ref: PictureRef) -> str:
    """A picture's fingerprint, which is empty if it cannot be read."""
    with contextlib.suppress(PhotoCDError, OSError), open_picture(ref) as pac:
        return fingerprint(pac)
    return ""
