"""Tells whether two reads are of one disc, by what they hold and never by where they lie."""

import contextlib
from collections.abc import Mapping
from typing import NamedTuple

from ..core.errors import PhotoCDError
from ..disc.pictures import PictureRef
from ..reader.decoder import open_picture
from .provenance.fingerprint import fingerprint, is_same_picture


class DiscIdentity(NamedTuple):
    """A disc's serial number if it has one, and the fingerprint of each picture that can be read, by its key.

    A key is a picture's own name without its suffix, in capitals, such as IMG0012.
    """

    serial_number: str | None
    fingerprints: Mapping[str, str]

    def is_same_disc(self, other: "DiscIdentity") -> bool | None:
        """Whether both are reads of one disc; None if they have nothing that can be compared.

        A worse or shorter read is the same disc, so long as the pictures that both have are the same.
        """
        serial_numbers = {self.serial_number, other.serial_number} - {None}
        if len(serial_numbers) > 1:
            return False
        common = self.fingerprints.keys() & other.fingerprints.keys()
        answers = {is_same_picture(self.fingerprints[key], other.fingerprints[key]) for key in common} - {None}
        if answers:
            return all(answers)
        return True if self.serial_number and other.serial_number else None


def read_fingerprint(ref: PictureRef) -> str:
    with open_picture(ref) as pac:
        return fingerprint(pac)


def read_identity(serial_number: str | None, pictures: Mapping[str, PictureRef]) -> DiscIdentity:
    """The identity of a disc with these pictures, by their keys. This reads the small levels of each."""
    fingerprints = {}
    for key, ref in pictures.items():
        with contextlib.suppress(PhotoCDError, OSError):
            fingerprints[key] = read_fingerprint(ref)
    return DiscIdentity(serial_number, fingerprints)
