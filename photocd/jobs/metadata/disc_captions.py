"""The date and the caption that a person has given to a whole disc, which the edits file keeps."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

from ..disc_identity import DiscIdentity
from ..provenance.fingerprint import is_fingerprint
from .caption import checked_field

#: The fields of a caption that an edit can have.
CAPTION_FIELDS = ("description", "date")
#: Tells whether the disc in question is one that is known.
IsDisc: TypeAlias = Callable[[DiscIdentity], bool | None]


class SavedDisc(NamedTuple):
    """One disc of the file. Its `caption` has some of the CAPTION_FIELDS, for each picture that lacks its own."""

    name: str
    caption: dict[str, str]
    serial_number: str | None
    fingerprints: dict[str, str]

    @property
    def identity(self) -> DiscIdentity:
        return DiscIdentity(self.serial_number, self.fingerprints)


class DiscCaptions:
    """The captions of many discs, from the oldest. If two entries fit a disc, the one with its name holds."""

    def __init__(self, saved: Iterable[SavedDisc] = ()) -> None:
        self.saved = list(saved)

    def of(self, name: str, is_disc: IsDisc) -> dict[str, str]:
        ranked = sorted(self.saved, key=lambda disc: disc.name == name)
        return next((disc.caption for disc in reversed(ranked) if is_disc(disc.identity)), {})

    def change(self, name: str, identity: DiscIdentity, change: dict[str, Any]) -> None:
        """Sets only the fields that are given. What a better read has shown of the disc stays known."""
        caption = checked_caption(self.of(name, identity.is_same_disc) | change)
        fingerprints = dict(identity.fingerprints)
        for old in [disc for disc in self.saved if disc.name == name and identity.is_same_disc(disc.identity)]:
            fingerprints = old.fingerprints | fingerprints
            self.saved.remove(old)
        if caption or self.of(name, identity.is_same_disc):  # an empty caption overrules one under another name
            self.saved.append(SavedDisc(name, caption, identity.serial_number, fingerprints))


def checked_caption(values: dict[str, Any]) -> dict[str, str]:
    """The caption's fields among the values, without those that are empty. Raises for one that is not allowed."""
    return {name: text for name in CAPTION_FIELDS if (text := checked_field(name, values.get(name) or ""))}


def parse_disc(entry: Any) -> SavedDisc:
    if not isinstance(entry, dict) or entry.keys() != set(SavedDisc._fields):
        raise ValueError(f"expected only {', '.join(SavedDisc._fields)}")
    disc = SavedDisc(**entry)
    if not (isinstance(disc.name, str) and isinstance(disc.serial_number, str | None)):
        raise ValueError("the name or the serial number is not text")
    if not (isinstance(disc.fingerprints, dict) and all(map(is_fingerprint, disc.fingerprints.values()))):
        raise ValueError("the fingerprints are not lists of checksums")
    if not isinstance(disc.caption, dict) or disc.caption.keys() - set(CAPTION_FIELDS):
        raise ValueError(f"the caption has more than {' and '.join(CAPTION_FIELDS)}")
    return disc._replace(caption=checked_caption(disc.caption))
