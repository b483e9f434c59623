"""An open picture, as the layers above see it. It tries the straight way, and hands the rest to `damage`."""

import contextlib
import copy
from typing import Literal, NamedTuple

from ..container.metadata import Metadata, parse_metadata
from ..container.sectors import SECTOR
from ..container.stored import Stored
from ..core.arrays import Planes
from ..core.errors import LevelError, OptionError, UnsupportedError
from ..core.findings import DamageError, ExtensionError, Finding, TruncatedError, damage_error, warn_of_damage
from ..core.levels import Level, LevelLike, level_names, levels_under, title, turned_size
from ..damage.header import trusted_header
from ..damage.plain_levels import salvage_thumbnail
from ..damage.salvage import looks_sound, salvage
from ..damage.spares import check_copies, check_pointers
from ..disc.found import Found
from ..kernels.threads import default_threads
from ..storage.places import Reader
from .decoding import decode, extend

OnDamage = Literal["raise", "conceal"]


class Decoded(NamedTuple):
    level: Level
    planes: Planes
    findings: list[Finding]


class Decoder(contextlib.AbstractContextManager["Decoder"]):
    """`levels` are those that the file at least begins."""

    levels: tuple[Level, ...]
    metadata: Metadata

    def __init__(self, found: Found) -> None:
        self.name = found.place.name
        self.source = Reader(found.place)
        self._found = found
        with contextlib.ExitStack() as unless_opened:
            unless_opened.enter_context(self)
            self._read_header()
            unless_opened.pop_all()

    def _read_header(self) -> None:
        attributes, information, self._header_findings = trusted_header(self.source)
        if attributes.interleave > 1:
            raise UnsupportedError(
                f"{self.name} has audio sectors interleaved with the picture "
                f"(interleave ratio {attributes.interleave}), which is not supported"
            )
        self.metadata = parse_metadata(information, attributes.quarter_turns, attributes.compression_class)
        self._attributes, self._promised = attributes, attributes.levels
        self.levels = tuple(
            level for level in self._promised if attributes.sectors(level).start * SECTOR < self.source.size
        )
        if self._found.extension is not None and attributes.top is Level.X16_BASE:
            self.levels += (Level.X64_BASE,) if self.levels == self._promised else ()
            self._promised += (Level.X64_BASE,)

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

    def size(self, level: LevelLike | None = None) -> tuple[int, int]:
        """The upright (width, height)."""
        return turned_size(self.choose(level), self.metadata.quarter_turns)

    def planes(self, level: LevelLike | None, threads: int, on_damage: OnDamage) -> Planes:
        """As `decode`, with the findings raised or warned of."""
        if on_damage not in ("raise", "conceal"):
            raise OptionError(f'on_damage is {on_damage!r}; expected "raise" or "conceal"')
        _, planes, findings = self.decode(level, threads, thorough=on_damage == "conceal")
        if on_damage == "raise" and not all(finding.harmless for finding in findings):
            raise damage_error(self.name, findings)
        if findings:
            warn_of_damage(self.name, findings)
        return planes

    def decode(self, wanted: LevelLike | None, threads: int, *, thorough: bool) -> Decoded:
        """The best planes there are, with all that was wrong. `thorough` also checks sectors they do not need."""
        level = self.choose(wanted)
        planes, findings = self._decode_image_pac(min(level, Level.X16_BASE), threads, thorough=thorough)
        if level is Level.X64_BASE:
            return self._extend(Decoded(Level.X16_BASE, planes, findings), threads, demanded=wanted is not None)
        if wanted is None and self.levels != self._promised:
            findings.append(self._cut_short())
        elif wanted is None and self._found.extension is not None:
            message = "an extension is present, but the Image Pac has no 16Base for it to build on"
            findings.append(Finding("extension", message, Level.X64_BASE))
        return Decoded(level, planes, findings)

    def _decode_image_pac(self, level: Level, threads: int, *, thorough: bool) -> tuple[Planes, list[Finding]]:
        stored, straight = Stored(self.source, self._attributes), None
        with contextlib.suppress(DamageError):
            straight = decode(stored, level, threads)
        sound = straight if straight and looks_sound(stored, level) else None
        planes, marks, findings = (*sound, []) if sound else salvage(stored, level, threads)
        for part in (None, *levels_under(level)) if thorough else ():
            findings += check_copies(self.source, self._attributes, part)
            if part and part in marks:
                findings += check_pointers(self.source, part, self._attributes.layout(part), marks[part])
        return planes, _by_level(self._header_findings + findings)

    def _extend(self, below: Decoded, threads: int, *, demanded: bool) -> Decoded:
        from ..damage.extension_level import salvage_extension, sound_content
        from ..disc.extension import open_extension

        try:
            tables, files = open_extension(self._found.extension or {})
        except ExtensionError as error:
            if demanded:
                raise ExtensionError(f"{self.name}: 64Base cannot be read: {error}. 16Base can.") from None
            below.findings.append(Finding("extension", f"{error}, so 16Base is the largest level", Level.X64_BASE))
            return below
        with contextlib.suppress(DamageError):
            contents = ((sound_content(file), file.segments) for file in files)
            return Decoded(Level.X64_BASE, extend(below.planes, tables, contents, threads), below.findings)
        planes, findings = salvage_extension(tables, files, below.planes, threads)
        return Decoded(Level.X64_BASE, planes, below.findings + findings)

    def verify(self) -> list[Finding]:
        if not self.levels:
            return [*self._header_findings, self._cut_short()]
        findings = self.decode(None, default_threads(), thorough=True).findings
        for level in self.levels[:2]:
            findings += self._decode_image_pac(level, 1, thorough=True)[1]
        return _by_level(list(dict.fromkeys(findings)))

    def notes(self) -> list[str]:
        """What is wrong, as far as headers and sizes show it."""
        notes = [str(finding) for finding in self._header_findings]
        if not self.levels:
            notes.append("the file is only a header, with no picture")
        elif self.source.size < self._attributes.size:
            notes.append(f"the file is cut short at {self.source.size:,} of {self._attributes.size:,} bytes")
        return notes + ([f"64Base cannot be read: {fault}"] if (fault := self.extension_fault()) else [])

    def extension_fault(self) -> str | None:
        """Why none of the extension can be used, if that is so."""
        if Level.X64_BASE in self.levels:
            from ..disc.extension import open_extension

            try:
                open_extension(self._found.extension or {})
            except ExtensionError as error:
                return str(error)
        return None

    def _cut_short(self) -> Finding:
        absent, needed = self._promised[len(self.levels) :], self._attributes.size
        names = ", ".join(map(title, absent))
        message = f"the file is cut short at {self.source.size:,} of {needed:,} bytes, before {names}"
        sectors = tuple(range(self.source.size // SECTOR, needed // SECTOR))
        return Finding("truncated", message, absent[0], sectors=sectors)


class _Thumbnail(Decoder):
    """One picture of OVERVIEW.PCD: Base/16 alone, with no header of its own."""

    def _read_header(self) -> None:
        self.metadata = Metadata(quarter_turns=self._found.thumbnail_turns or 0)
        self.levels = self._promised = (Level.BASE_16,)

    def _decode_image_pac(self, level: Level, threads: int, *, thorough: bool) -> tuple[Planes, list[Finding]]:
        return salvage_thumbnail(self.source.read(0, self.source.size))

    def notes(self) -> list[str]:
        return []


def _by_level(findings: list[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: finding.level.size if finding.level else ())


def open_found(found: Found) -> Decoder:
    """Raises a PhotoCDError for a picture that is listed but lost."""
    if found.error:
        raise copy.copy(found.error)
    return Decoder(found) if found.thumbnail_turns is None else _Thumbnail(found)
