"""`inspect`, and the Inspection that it returns."""

from __future__ import annotations

import copy
import functools
from typing import Any

from ..core.arrays import Array
from ..core.errors import LevelError
from ..core.findings import DamageError, Finding, finding_record
from ..core.levels import Level, LevelLike, level_names, title
from ..damage.header import trusted_header
from ..disc.catalogue import find_image_pac
from ..disc.pictures import PictureRef
from ..imagepac.header import HEADER_SECTORS
from ..imagepac.layout import RECORD_OFFSETS, Attributes
from ..imagepac.structure import Structure
from ..kernels.threads import default_threads
from ..reader.decoder import open_picture
from ..reader.pac import ImagePac, Source
from ..reader.structures import read_structure, refuse_thumbnail
from ..storage.byte_sources import Reader
from .extension import describe_extension
from .header import describe_header, describe_parts
from .levels import describe_levels
from .stops import Stop, first_stop

#: The plain levels lie where they do whatever the attributes say.
_ONLY_PLAIN_LEVELS = Attributes(quarter_turns=0, top=Level.BASE, compression_class=1)


class Inspection:
    """The structure of an Image Pac and of its 64Base extension. Get one from `photocd.inspect`.

    name: what messages call the picture.
    findings: what `verify` finds in it.
    """

    def __init__(self, name: str, structure: Structure, findings: list[Finding], stop: Stop | None) -> None:
        self.name: str = name
        self.findings: tuple[Finding, ...] = tuple(findings)
        self._structure, self._header_stop = structure, stop

    def __repr__(self) -> str:
        return f"<photocd.Inspection {self.name}: {level_names(self._structure.levels)}>"

    def to_bytes(self) -> bytes:
        """The Image Pac, put together from its parts. These are the bytes that were read."""
        return self._structure.pack()

    def residuals(self, level: LevelLike) -> tuple[Array, ...]:
        """The int8 residuals of a level, as stored: of Y for 4Base, and of Y, C1 and C2 for 16Base.

        For 64Base there is an array for each layer, of that layer's size. A row that cannot be decoded is zero.
        """
        chosen, structure = Level(level), self._structure
        if chosen in structure.coded:
            return tuple(structure.coded[chosen].residuals())
        if chosen is Level.X64_BASE and structure.extension:
            try:
                return tuple(layer.residuals for layer in structure.extension.decode_layers())
            except DamageError as error:
                raise type(error)(f"{self.name}: 64Base cannot be read: {error}") from None
        coded = level_names(each for each in structure.levels if each > Level.BASE) or "no level"
        raise LevelError(f"{self.name} has no residuals for {title(chosen)}; it has them for {coded}")

    def as_dict(self, *, rows: bool = False) -> dict[str, Any]:
        """All that there is to say of the file, as JSON values. `rows` adds the place and length of every row."""
        structure, stop = self._structure, self._stop
        levels, below = describe_levels(structure, with_rows=rows)
        return {
            "source": self.name,
            "size": len(self.to_bytes()),
            "sound": not self.findings and stop is None,
            "parts": describe_parts(structure),
            "header": describe_header(structure),
            "levels": levels,
            "extension": structure.extension and describe_extension(structure.extension, below, with_rows=rows),
            "stop": stop and stop.as_dict(),
            "findings": [finding_record(finding) for finding in self.findings],
        }

    @functools.cached_property
    def _stop(self) -> Stop | None:
        return self._header_stop or first_stop(self._structure)


def inspect(source: Source | ImagePac) -> Inspection:
    """Read the structure of an Image Pac: its sectors, header, code tables, rows and 64Base extension.

    A damaged file does not raise. Its Inspection has what can be read, and says where parsing stops.
    """
    return inspect_picture(find_image_pac(source))


def inspect_picture(ref: PictureRef) -> Inspection:
    refuse_thumbnail(ref)
    if ref.error:
        raise copy.copy(ref.error)
    with Reader(ref.byte_source) as reader:
        stop = None
        try:
            attributes = trusted_header(reader).attributes
        except DamageError as error:
            attributes, stop = _ONLY_PLAIN_LEVELS, Stop(8 * min(reader.size, RECORD_OFFSETS[0]), str(error))
        if attributes.interleave > 1:
            cause = f"audio sectors lie among the picture's (interleave ratio {attributes.interleave})"
            stop = Stop.at_sector(HEADER_SECTORS, cause)
        structure = read_structure(ref, reader, attributes, with_extension=True)
    findings: list[Finding] = []
    if stop is None:
        with open_picture(ref) as pac:
            findings = pac.verify(default_threads())
    return Inspection(ref.name, structure, findings, stop)
