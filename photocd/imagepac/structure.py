"""The structure of an Image Pac: all that its file holds, part by part. Specification: section 3.

Each part keeps the bytes that were stored, so that packing a parsed file gives back that file, with whatever nobody
has decoded. A change makes a new structure, in which only the parts that the change needs are different.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Planes
from ..core.levels import PLAIN_LEVELS, Level, title
from ..core.sectors import SECTOR
from .coded_level import CodedLevel
from .extension import CodedExtension
from .header import HeaderSectors, build_header, copy_stating, parse_header
from .layout import BASE_END, PLAIN_SECTORS, Attributes
from .metadata import SIGNATURE, Metadata, pack_metadata, parse_metadata
from .plain import join_plain, split_plain


class Part(NamedTuple):
    """Some sectors of a file that have one purpose. `level` is None for the header and the trailer."""

    name: str
    level: Level | None
    data: bytes


@dataclass(frozen=True, repr=False)
class Structure:
    """An Image Pac, with its 64Base extension if it has one.

    attributes: what the attribute record and its copies state.
    openers: for each level, the copy of the attributes in the sector before it.
    plain: the samples of Base/16, Base/4 and Base, in the order of the file.
    coded: 4Base and 16Base, as far as the picture has them.
    trailer: whatever follows the top level. After Base that is usually one more copy of the attributes.
    """

    attributes: Attributes
    header: HeaderSectors
    openers: Mapping[Level, bytes]
    plain: Mapping[Level, bytes]
    coded: Mapping[Level, CodedLevel]
    trailer: bytes = b""
    extension: CodedExtension | None = None

    @property
    def levels(self) -> tuple[Level, ...]:
        return (*self.attributes.levels, Level.X64_BASE) if self.extension else self.attributes.levels

    @property
    def metadata(self) -> Metadata:
        information = self.header.information if self.header.information.startswith(SIGNATURE) else None
        return parse_metadata(information, self.attributes.quarter_turns, self.attributes.compression_class)

    @property
    def level_bytes(self) -> dict[Level, int]:
        """Each level's share of the size."""
        sizes = {level: len(samples) for level, samples in self.plain.items()}
        sizes |= {level: coded.size for level, coded in self.coded.items()}
        if self.extension:
            sizes[Level.X64_BASE] = self.extension.size
        return sizes

    @property
    def size(self) -> int:
        """The bytes of the Image Pac and of its extension together."""
        return sum(len(part.data) for part in self.parts()) + (self.extension.size if self.extension else 0)

    def planes(self, level: Level) -> Planes:
        """The planes of a plain level. Raises TruncatedError if it is cut short."""
        return split_plain(np.frombuffer(self.plain[level], np.uint8), level)

    def parts(self) -> Iterator[Part]:
        """The parts of the Image Pac, in the order of its file."""
        yield Part("attributes", None, self.header.copy)
        yield Part("picture information and attribute records", None, self._information_and_records())
        for level in self.attributes.levels:
            name = title(level)
            yield Part(f"{name} attributes", level, self.openers[level])
            if coded := self.coded.get(level):
                yield Part(f"{name} redundant line pointers", level, coded.redundant_pointers)
                yield Part(f"{name} line pointers", level, coded.plain_pointers)
                yield Part(f"{name} code tables", level, coded.table_sectors)
                yield Part(f"{name} stream", level, coded.stream_sectors)
            else:
                yield Part(f"{name} samples", level, self.plain[level])
        yield Part("trailer", None, self.trailer)

    def _information_and_records(self) -> bytes:
        return self.header.information + b"".join(self.header.records)

    def pack(self) -> bytes:
        """The file of the Image Pac. The files of its extension are in `extension.files`."""
        return b"".join(part.data for part in self.parts())

    def with_attributes(self, attributes: Attributes) -> Structure:
        """The structure with other attributes in the record and in every copy of it."""
        return replace(
            self,
            attributes=attributes,
            header=self.header.stating(attributes),
            openers={level: copy_stating(self.openers[level], attributes) for level in attributes.levels},
            trailer=copy_stating(self.trailer[:SECTOR], attributes) + self.trailer[SECTOR:],
        )

    def with_metadata(self, metadata: Metadata) -> Structure:
        """The structure with other picture information, and with the turn and class that the metadata gives."""
        header = self.header._replace(information=pack_metadata(metadata))
        attributes = replace(
            self.attributes, quarter_turns=metadata.quarter_turns, compression_class=metadata.compression_class
        )
        return replace(self, header=header).with_attributes(attributes)

    def with_coded_levels(self, levels: Sequence[CodedLevel]) -> Structure:
        """The structure with these in place of its 4Base and 16Base. They may be fewer than before, but not more."""
        coded = {each.level: each for each in levels}
        return replace(self, coded=coded).with_attributes(_describing(self.attributes, levels))

    def up_to(self, top: Level) -> Structure:
        """The structure without its levels above `top`, which is Base or larger."""
        if top is Level.X64_BASE:
            return self
        if top >= self.attributes.top:
            return replace(self, extension=None)
        # Readers that fetch one sector ahead expect a sector after Base.
        trailer = self.openers[Level.BASE] if top is Level.BASE else b""
        kept = [coded for level, coded in self.coded.items() if level <= top]
        return replace(self, trailer=trailer, extension=None).with_coded_levels(kept)


def _describing(attributes: Attributes, levels: Sequence[CodedLevel]) -> Attributes:
    """The attributes with the top level, S4 and S16 of a file that has these coded levels."""
    ends, end = {}, BASE_END
    for coded in levels:
        end += coded.size // SECTOR
        ends[coded.level] = end
    top = max(ends, default=Level.BASE)
    return replace(attributes, top=top, s4=ends.get(Level.X4_BASE, 0), s16=ends.get(Level.X16_BASE, 0))


def parse_structure(data: bytes, attributes: Attributes, extension: CodedExtension | None = None) -> Structure:
    """The parts of a file, cut where its attributes put them. Nothing is decoded yet.

    In a file that is cut short, the last parts are short or empty.
    """

    def cut(sectors: range) -> bytes:
        return data[sectors.start * SECTOR : sectors.stop * SECTOR]

    openers = {level: cut(range(attributes.opener(level), attributes.opener(level) + 1)) for level in attributes.levels}
    plain = {level: cut(PLAIN_SECTORS[level]) for level in PLAIN_LEVELS}
    coded = {}
    for level in attributes.levels[len(PLAIN_LEVELS) :]:
        layout = attributes.layout(level)
        parts = (layout.redundant_pointers, layout.pointers, layout.tables, layout.stream)
        coded[level] = CodedLevel(level, *map(cut, parts))
    return Structure(attributes, parse_header(data), openers, plain, coded, data[attributes.size :], extension)


def build_structure(
    metadata: Metadata,
    plain: Mapping[Level, Planes],
    coded: Sequence[CodedLevel] = (),
    extension: CodedExtension | None = None,
) -> Structure:
    """A new Image Pac in Kodak's layout, from the planes of its plain levels and from its coded levels."""
    information = pack_metadata(metadata)
    attributes = _describing(Attributes(metadata.quarter_turns, Level.BASE, metadata.compression_class), coded)
    header = build_header(attributes, information)
    return Structure(
        attributes,
        header,
        openers=dict.fromkeys(attributes.levels, header.copy),
        plain={level: join_plain(plain[level]) for level in PLAIN_LEVELS},
        coded={each.level: each for each in coded},
        trailer=b"" if coded else header.copy,  # readers that fetch one sector ahead expect it
        extension=extension,
    )
