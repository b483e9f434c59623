"""Works out the header of a new Image Pac from the `metadata` that the caller gives."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from ..colour.tones import automatic_tone, workstation_note
from ..core.errors import OptionError
from ..imagepac.metadata import Metadata, pack_metadata

MetadataLike = Metadata | Mapping[str, Any] | None


class DonatedMetadata(NamedTuple):
    """Another picture's metadata, and the fields that are to be set over it."""

    donor: Metadata
    fields: Mapping[str, Any]


GivenMetadata: TypeAlias = MetadataLike | DonatedMetadata


def merge_metadata(base: Metadata, given: GivenMetadata) -> Metadata:
    """The metadata that is given, or `base` with the fields that are given. Raises for a value that does not fit."""
    if isinstance(given, DonatedMetadata):
        base, given = given
    if isinstance(given, Mapping):
        settable = [field.name for field in dataclasses.fields(Metadata) if field.init]
        if unknown := [name for name in given if name not in settable]:
            raise OptionError(f"metadata has no field {unknown[0]!r} to set; the fields are {', '.join(settable)}")
        given = dataclasses.replace(base, **given)
    if not isinstance(given, Metadata | None):
        raise OptionError(f"metadata is a Metadata or a dict of its fields; this is {type(given).__name__}")
    pack_metadata(given or base)  # refuse a bad field before the long work
    return given or base


def metadata_for_copy(own: Metadata, given: GivenMetadata) -> tuple[Metadata, tuple[str, ...]]:
    """The metadata for a copy of an Image Pac that has the metadata `own`, and any notes on it.

    The turn and the workstation maker, which names the tone, describe the planes. So the copy keeps them unless the
    caller has chosen others: a Metadata that was read from another picture has that picture's, not a choice.
    """
    if isinstance(given, DonatedMetadata):
        return merge_metadata(dataclasses.replace(given.donor, **_describing_the_planes(own)), given.fields), ()
    merged = merge_metadata(own, given)
    if not isinstance(given, Metadata) or (given.raw is not None and given.raw == own.raw):
        return merged, ()
    kept = _describing_the_planes(own)
    if given.raw is None:  # the caller made it, and chose whatever is not at its default
        kept = {name: value for name, value in kept.items() if not getattr(given, name)}
    notes: tuple[str, ...] = ()
    if kept.get("quarter_turns", given.quarter_turns) != given.quarter_turns:
        notes = (
            "the picture keeps its own turn, since the metadata was not read from it; "
            f'metadata={{"quarter_turns": {given.quarter_turns}}} changes the turn',
        )
    return dataclasses.replace(merged, **kept), notes


def _describing_the_planes(own: Metadata) -> dict[str, Any]:
    """The fields with which any header shows a picture as its own header does."""
    maker = own.workstation_maker
    if (implied := automatic_tone(maker, own.specification_version)) is not automatic_tone(maker):
        maker = workstation_note(implied)
    return {"quarter_turns": own.quarter_turns, "workstation_maker": maker}
