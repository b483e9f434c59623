"""Decodes an open picture for the packages above. Any file that fails a quick check is handed to `damage`.

The code for damaged files and for 64Base is imported when it is needed; docs/speed.md says what that saves.
"""

import contextlib
import copy
import functools
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.errors import LevelError, OptionError, UnsupportedError
from ..core.findings import (
    DamageError,
    ExtensionError,
    Finding,
    FindingKind,
    TruncatedError,
    damage_error,
    warn_of_damage,
)
from ..core.levels import Level, LevelLike, level_names, levels_under, plane_shapes, title, turned_size
from ..core.sectors import SECTOR, Fault, Readable
from ..damage.header import Header, trusted_header
from ..damage.quick_checks import compared_levels, looks_sound
from ..damage.redundancy import check_copies, check_corrections, check_pointers
from ..disc.pictures import PictureRef
from ..imagepac.decode import decode, extend
from ..imagepac.metadata import Metadata, parse_metadata
from ..imagepac.stored import Stored
from ..imagepac.tables import CodeTable
from ..storage.byte_sources import Reader
from .bands import Band, decode_band

if TYPE_CHECKING:
    from ..damage.examination import Examination
    from ..disc.extension import DataFile

OnDamage = Literal["raise", "conceal"]


class Decoded(NamedTuple):
    level: Level
    planes: Planes
    findings: list[Finding]


class Decoder(contextlib.AbstractContextManager["Decoder"]):
    """An open picture, from `open_picture`.

    `levels` are those that the file at least begins. `source` is the file as it is, and `header` has it in order.
    """

    levels: tuple[Level, ...]
    metadata: Metadata
    header: Header

    def __init__(self, ref: PictureRef) -> None:
        self.name = ref.name
        self.source = Reader(ref.byte_source)
        self.ref = ref

    def read_header(self) -> None:
        self.header = _, attributes, information, _ = trusted_header(self.source)
        if attributes.interleave > 1:
            raise UnsupportedError(
                f"{self.name} has audio sectors interleaved with the picture "
                f"(interleave ratio {attributes.interleave}), which is not supported"
            )
        self.metadata = parse_metadata(information, attributes.quarter_turns, attributes.compression_class)
        self._attributes = attributes
        self._list_levels()

    @property
    def _size(self) -> int:
        return self.header.source.size

    def _list_levels(self) -> None:
        promised = self._attributes.levels
        levels = tuple(level for level in promised if self._attributes.sectors(level).start * SECTOR < self._size)
        if self.ref.extension is not None and self._attributes.top is Level.X16_BASE:
            levels += (Level.X64_BASE,) if levels == promised else ()
            promised += (Level.X64_BASE,)
        self.levels, self._promised = levels, promised

    def __exit__(self, *exception: object) -> None:
        self.source.close()

    def choose(self, level: LevelLike | None) -> Level:
        """The level that is meant; for None, the largest. Raises if it is not stored."""
        try:
            chosen = (self.levels or self._promised)[-1] if level is None else Level(level)
        except LevelError as error:
            raise LevelError(f"{self.name}: {error}; this file stores {level_names(self.levels)}") from None
        if chosen in self.levels:
            return chosen
        stored = f"it stores {level_names(self.levels)}" if self.levels else "it is only a header, with no picture"
        if chosen in self._promised:
            raise TruncatedError(
                f"{self.name} is cut short at {self.source.size:,} bytes, before {title(chosen)}; {stored}"
            )
        raise LevelError(f"{self.name} does not store {title(chosen)}; {stored}")

    def plain_samples(self, level: Level) -> bytes:
        """A plain level's bytes, as far as they are there, and in the order that the last decode put them in."""
        return Stored(self.header.source, self._attributes).samples(level)

    def size(self, level: LevelLike | None = None) -> tuple[int, int]:
        """The upright (width, height)."""
        return turned_size(self.choose(level), self.metadata.quarter_turns)

    def planes(self, level: LevelLike | None, threads: int, on_damage: OnDamage) -> Planes:
        """A level's planes, with the findings raised or warned of."""
        return self.decode_reporting(level, threads, on_damage).planes

    def decode_reporting(self, level: LevelLike | None, threads: int, on_damage: OnDamage) -> Decoded:
        check_on_damage(on_damage)
        decoded = self.decode(level, threads, thorough=on_damage == "conceal", strict=on_damage == "raise")
        if decoded.findings:
            warn_of_damage(self.name, decoded.findings)
        return decoded

    def band(self, level: Level, rows: range) -> "Band | None":
        """Some rows of a level, if they can be had alone and prove sound. The small levels are too small to need it."""
        if level < Level.BASE or self.header.findings or self._archive_findings(level):
            return None
        with contextlib.suppress(DamageError):
            extension = self._opened_extension if level is Level.X64_BASE else ([], [])
            band = decode_band(self.header.source, self._attributes, level, rows, extension)
            return band if all(fault is Fault.CORRECTED for fault in list(self.header.source.faults.values())) else None
        return None

    @functools.cached_property
    def _opened_extension(self) -> "tuple[list[CodeTable], list[DataFile]]":
        from ..disc.extension import open_extension  # noqa: PLC0415 - only for 64Base

        return open_extension(self.ref.extension or {})

    def decode(self, wanted: LevelLike | None, threads: int, *, thorough: bool, strict: bool = False) -> Decoded:
        """The best planes there are, with all that was wrong.

        `thorough` also checks sectors that they do not need. `strict` raises, and heals nothing, if a pixel is lost.
        """
        level = self.choose(wanted)
        absent = (self._absent_level_findings() if wanted is None else []) + (
            self._archive_findings(level) if thorough or strict else []
        )
        decoded = self._image_pac(min(level, Level.X16_BASE), threads, absent, thorough, strict)
        if level is Level.X64_BASE:
            decoded = self._extend(decoded, threads, demanded=wanted is not None, thorough=thorough)
            self._raise_if_strict(decoded.findings, strict)
        return decoded

    def _raise_if_strict(self, findings: list[Finding], strict: bool) -> None:
        if strict and not all(finding.harmless for finding in findings):
            raise damage_error(self.name, findings)

    def why_not_the_largest(self) -> list[Finding]:
        """The findings that explain why the picture cannot be had at the size which its files promise."""
        fault = self.extension_fault()
        return self._absent_level_findings() + ([_unusable_extension(fault)] if fault else [])

    def _absent_level_findings(self) -> list[Finding]:
        """The findings that explain why the file lacks a level that it should have."""
        if self.levels != self._promised:
            return [self._cut_short()]
        if self.ref.extension is not None and Level.X64_BASE not in self.levels:
            message = "an extension is present, but the Image Pac has no 16Base for it to build on"
            return [Finding(FindingKind.EXTENSION, message, Level.X64_BASE)]
        return []

    def _archive_findings(self, level: Level) -> list[Finding]:
        """A finding for each of the level's files that fails the checksum of its archive."""
        byte_sources = self.ref.byte_sources if level is Level.X64_BASE else [self.ref.byte_source]
        failing = [byte_source for byte_source in byte_sources if byte_source.fails_archive_checksum()]
        return [
            Finding(FindingKind.ARCHIVE, f"{byte_source.name} fails its archive's checksum") for byte_source in failing
        ]

    def _image_pac(self, level: Level, threads: int, absent: list[Finding], thorough: bool, strict: bool) -> Decoded:
        stored = Stored(self.header.source, self._attributes)
        if sound := _decode_if_sound(stored, level, threads, thorough):
            findings = self._add_header_findings(absent, sound[1], level if thorough else None)
            self._raise_if_strict(findings, strict)
            return Decoded(level, sound[0], findings)

        from ..damage.salvage import salvage  # noqa: PLC0415 - only for damaged files

        examined = self._examine(stored, level)
        findings = examined.findings(level, thorough=thorough) + absent
        findings = self._add_header_findings(findings, examined.marks(level), level if thorough else None)
        self._raise_if_strict(findings, strict)
        return Decoded(level, salvage(examined, level, threads), findings)

    def _examine(self, stored: Stored, level: Level) -> "Examination":
        from ..damage.examination import examine  # noqa: PLC0415 - only for damaged files

        examined = examine(stored, level)
        self.header = self.header._replace(source=examined.stored.source)
        self._list_levels()
        return examined

    def _add_header_findings(
        self, findings: list[Finding], marks: dict[Level, Array], top: Level | None
    ) -> list[Finding]:
        """The findings with those of the header, and of the redundant sectors on the way to `top`."""
        source = self.header.source
        findings = [*self.header.findings, *findings, *_out_of_place(source, self.source)]
        for part in (None, *compared_levels(top, thorough=True), *levels_under(top)[1:]) if top else ():
            findings += check_copies(source, self._attributes, part)
            if part and part in marks:
                findings += check_pointers(source, part, self._attributes.layout(part), marks[part])
        return _by_level(findings + list(check_corrections(source) if top else ()))

    def _extend(self, below: Decoded, threads: int, *, demanded: bool = False, thorough: bool = True) -> Decoded:
        from ..damage import extension_level  # noqa: PLC0415 - only for 64Base

        try:
            tables, files = self._opened_extension
        except ExtensionError as error:
            if demanded:
                raise ExtensionError(f"{self.name}: 64Base cannot be read: {error}. 16Base can.") from None
            below.findings.append(_unusable_extension(str(error)))
            return below
        below.findings.extend(extension_level.check_raw_files(self.ref.extension or {}) if thorough else ())
        with contextlib.suppress(DamageError):
            contents = ((extension_level.sound_content(file), file.segments) for file in files)
            return Decoded(Level.X64_BASE, extend(below.planes, tables, contents, threads), below.findings)
        planes, findings = extension_level.salvage_extension(tables, files, below.planes, threads)
        return Decoded(Level.X64_BASE, planes, below.findings + findings)

    def examine(self) -> tuple["Examination", list[Finding]]:
        """Every check of the Image Pac that needs no picture to be built."""
        examined = self._examine(Stored(self.header.source, self._attributes), self._top)
        findings = [
            f for f in examined.all_findings(self._top) if f.level in self.levels
        ] + self._absent_level_findings()
        findings += self._archive_findings(self.levels[-1]) if self.levels else []
        return examined, self._add_header_findings(findings, examined.marks(self._top), self._top)

    @property
    def _top(self) -> Level:
        return min(max(self.levels, default=Level.BASE_16), Level.X16_BASE)

    def verify(self, threads: int) -> list[Finding]:
        """The findings of a thorough decode of the largest level, as they bear on any level. Nothing is healed."""
        if not self.levels:
            return [*self.header.findings, self._cut_short()]
        if sound := _decode_if_sound(Stored(self.header.source, self._attributes), self._top, threads, True):
            findings = self._add_header_findings(
                self._absent_level_findings() + self._archive_findings(self.levels[-1]), sound[1], self._top
            )
        else:
            findings = self.examine()[1]
        if Level.X64_BASE in self.levels:
            # Whether a segment is whole does not depend on the picture below it.
            blank = Planes(*(np.zeros(shape, np.uint8) for shape in plane_shapes(Level.X16_BASE)))
            findings += self._extend(Decoded(Level.X16_BASE, blank, []), threads).findings
        return _by_level(list(dict.fromkeys(findings)))

    def notes(self) -> list[str]:
        """What is wrong, as far as headers and sizes show it."""
        notes = [str(finding) for finding in self.header.findings]
        if not self.levels:
            notes.append("the file is only a header, with no picture")
        elif self._size < self._attributes.size:
            notes.append(f"the file is cut short at {self.source.size:,} of {self._attributes.size:,} bytes")
        return notes + ([f"64Base cannot be read: {fault}"] if (fault := self.extension_fault()) else [])

    def extension_fault(self) -> str | None:
        """Why none of the extension can be used, if that is so."""
        if Level.X64_BASE in self.levels:
            try:
                _ = self._opened_extension
            except ExtensionError as error:
                return str(error)
        return None

    def _cut_short(self) -> Finding:
        absent, needed = self._promised[len(self.levels) :], self._attributes.size
        names = ", ".join(map(title, absent))
        message = f"the file is cut short at {self.source.size:,} of {needed:,} bytes, before {names}"
        sectors = tuple(range(self._size // SECTOR, needed // SECTOR))
        return Finding(FindingKind.TRUNCATED, message, absent[0], sectors=sectors)


class _Thumbnail(Decoder):
    """One picture of OVERVIEW.PCD: Base/16 alone, with no header of its own."""

    def read_header(self) -> None:
        self.metadata = Metadata(quarter_turns=self.ref.thumbnail_turns or 0)
        self.levels = self._promised = (Level.BASE_16,)

    def plain_samples(self, level: Level) -> bytes:
        return self.source.read(0, self.source.size) if level in self.levels else b""

    def _image_pac(self, level: Level, threads: int, absent: list[Finding], thorough: bool, strict: bool) -> Decoded:
        from ..damage.plain_checks import salvage_thumbnail  # noqa: PLC0415 - only for OVERVIEW.PCD

        planes, findings = salvage_thumbnail(self.source.read(0, self.source.size))
        self._raise_if_strict(findings, strict)
        return Decoded(level, planes, findings)

    def verify(self, threads: int) -> list[Finding]:
        return self.decode(None, 1, thorough=True).findings

    def notes(self) -> list[str]:
        return []


def check_on_damage(on_damage: object) -> None:
    if on_damage not in ("raise", "conceal"):
        raise OptionError(f'on_damage is {on_damage!r}; expected "raise" or "conceal"')


def _decode_if_sound(
    stored: Stored, level: Level, threads: int, thorough: bool
) -> tuple[Planes, dict[Level, Array]] | None:
    """The planes and the streams' sync marks, unless a quick check fails."""
    with contextlib.suppress(DamageError):
        decoded = decode(stored, level, threads)
        if looks_sound(stored, level, thorough=thorough):
            return decoded
    return None


def _unusable_extension(cause: str) -> Finding:
    return Finding(FindingKind.EXTENSION, f"{cause}, so 16Base is the largest level", Level.X64_BASE)


def _out_of_place(source: Readable, original: Readable) -> list[Finding]:
    if source is original:
        return []
    from ..damage.alignment import Realigned  # noqa: PLC0415 - only for damaged files

    return list(source.findings()) if isinstance(source, Realigned) else []


def _by_level(findings: list[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: finding.level.size if finding.level else ())


def open_picture(ref: PictureRef) -> Decoder:
    """Opens a picture and reads its header. Raises a PhotoCDError for one that is listed but lost."""
    if ref.error:
        raise copy.copy(ref.error)
    with contextlib.ExitStack() as unless_opened:
        pac = unless_opened.enter_context(Decoder(ref) if ref.thumbnail_turns is None else _Thumbnail(ref))
        pac.read_header()
        unless_opened.pop_all()
    return pac
