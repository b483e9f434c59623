"""An open Image Pac: the heart of the public reading interface."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

from numpy.typing import DTypeLike

from .._arrays import Array, Planes
from .._errors import ExtensionError, LevelError, OptionError, TruncatedError
from .._findings import Finding, damage_error, warn_of_damage
from .._levels import Level, level_names, title
from .._ycc import ToneLike, automatic_tone, resolve_tone
from ..colour.convert import make_look, planes_to_rgb
from ..container.header import read_header
from ..container.metadata import Metadata
from ..container.sectors import SECTOR
from ..disc.folders import Extension, find_extension
from ..disc.identify import Kind, identify, not_an_image_pac
from ..disc.places import Place, Reader, Source, source_path, source_place
from ..kernels.threads import default_threads
from .plain_levels import read_plain, read_thumbnail
from .residual_levels import read_residuals
from .structure import check_copies, check_pointers

OnDamage = Literal["raise", "conceal"]


class Decoded(NamedTuple):
    level: Level
    planes: Planes
    findings: list[Finding]


class ImagePac:
    """One picture at every size that is stored. Get one from `photocd.open`, or from an entry of a disc.

    `name` is what messages call it. `levels` are the stored levels, smallest first. `metadata` is its header.
    """

    name: str
    levels: tuple[Level, ...]
    metadata: Metadata

    def __init__(self, place: Place, extension: Extension | None = None) -> None:
        self.name = place.name
        self._source = Reader(place)
        self._extension = extension
        try:
            self._read_header()
        except BaseException:
            self.close()
            raise

    def _read_header(self) -> None:
        self._header = read_header(self._source)
        attributes = self._header.attributes
        self.metadata = self._header.metadata
        self._promised = attributes.levels
        self.levels = tuple(
            level for level in self._promised if attributes.sectors(level).start * SECTOR < self._source.size
        )
        if self._extension is not None and attributes.top is Level.X16_BASE:
            self.levels += (Level.X64_BASE,) if self.levels == self._promised else ()
            self._promised += (Level.X64_BASE,)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<photocd.ImagePac {self.name}: {level_names(self.levels) or 'header only'}>"

    def close(self) -> None:
        """Close the file, unless it is the caller's own file object."""
        self._source.close()

    def size(self, level: Level | str | None = None) -> tuple[int, int]:
        """The upright (width, height) of a level; by default, of the largest."""
        width, height = self._choose(level).size
        return (height, width) if self.metadata.quarter_turns % 2 else (width, height)

    def planes(
        self, level: Level | str | None = None, *, threads: int | None = None, on_damage: OnDamage = "raise"
    ) -> Planes:
        """The Y, C1 and C2 planes as stored: uint8, landscape, chroma half size."""
        return self._checked(level, _thread_count(threads), on_damage)

    def render(
        self,
        level: Level | str | None = None,
        *,
        tone: ToneLike = "auto",
        dtype: DTypeLike | None = None,
        exposure: float = 0.0,
        balance: Sequence[float] | None = None,
        upright: bool = True,
        threads: int | None = None,
        on_damage: OnDamage = "raise",
    ) -> Array:
        """The picture as an (H, W, 3) RGB array. `photocd.read` describes the options."""
        chosen = resolve_tone(tone) or automatic_tone(self.metadata.workstation_maker)
        look = make_look(chosen, dtype, exposure, balance)
        threads = _thread_count(threads)
        planes = self._checked(level, threads, on_damage)
        return planes_to_rgb(planes, look, self.metadata.quarter_turns if upright else 0, threads)

    def verify(self) -> list[Finding]:
        """Decode and check every level. The list is empty for a sound file."""
        if not self.levels:
            return [*self._header.findings, self._cut_short()]
        findings = self._decode(None, default_threads(), thorough=True).findings
        for level in self.levels[:2]:
            findings += self._read_plain(level, thorough=True)[1]
        return sorted(dict.fromkeys(findings), key=lambda finding: finding.level.size if finding.level else ())

    def _choose(self, level: Level | str | None) -> Level:
        try:
            chosen = (self.levels or self._promised)[-1] if level is None else Level(level)
        except LevelError as error:
            raise LevelError(f"{self.name}: {error}; this file stores {level_names(self.levels)}") from None
        if chosen in self.levels:
            return chosen
        stored = f"it stores {level_names(self.levels)}" if self.levels else "it is only a header, with no picture"
        if chosen in self._promised:
            raise TruncatedError(
                f"{self.name} is cut short at {self._source.size:,} bytes, before {title(chosen)}; {stored}"
            )
        raise LevelError(f"{self.name} does not store {title(chosen)}; {stored}")

    def _notes(self) -> list[str]:
        """What is wrong, as far as headers and sizes show it."""
        notes = [str(finding) for finding in self._header.findings]
        needed = self._header.attributes.size
        if not self.levels:
            notes.append("the file is only a header, with no picture")
        elif self._source.size < needed:
            notes.append(f"the file is cut short at {self._source.size:,} of {needed:,} bytes")
        return notes + ([f"64Base cannot be read: {fault}"] if (fault := self._extension_fault()) else [])

    def _extension_fault(self) -> str | None:
        """Why none of the extension can be used, if that is so."""
        if Level.X64_BASE in self.levels:
            from .extension_level import open_extension

            try:
                open_extension(self._extension or {})
            except ExtensionError as error:
                return str(error)
        return None

    def _cut_short(self) -> Finding:
        absent = [title(level) for level in self._promised[len(self.levels) :]]
        needed = self._header.attributes.size
        message = f"the file is cut short at {self._source.size:,} of {needed:,} bytes, before {', '.join(absent)}"
        sectors = tuple(range(self._source.size // SECTOR, needed // SECTOR))
        return Finding("truncated", message, self._promised[len(self.levels)], sectors=sectors)

    def _checked(self, level: Level | str | None, threads: int, on_damage: OnDamage) -> Planes:
        if on_damage not in ("raise", "conceal"):
            raise OptionError(f'on_damage is {on_damage!r}; expected "raise" or "conceal"')
        _, planes, findings = self._decode(level, threads, thorough=on_damage == "conceal")
        if on_damage == "raise" and not all(finding.harmless for finding in findings):
            raise damage_error(self.name, findings)
        if findings:
            warn_of_damage(self.name, findings, stacklevel=3)
        return planes

    def _decode(self, wanted: Level | str | None, threads: int, *, thorough: bool) -> Decoded:
        """The best planes there are, with all that was wrong. `thorough` also checks sectors they do not need."""
        level = self._choose(wanted)
        attributes = self._header.attributes
        findings = list(self._header.findings)
        if thorough:
            findings += check_copies(self._source, attributes, None)
        planes, found = self._read_plain(min(level, Level.BASE), thorough=thorough)
        findings += found
        steps = read_residuals(self._source, attributes, level, planes, threads) if level > Level.BASE else {}
        for step, recomposed in steps.items():
            planes = recomposed.planes
            findings += recomposed.findings
            if thorough:
                findings += check_copies(self._source, attributes, step)
                findings += check_pointers(self._source, step, attributes.layout(step), recomposed.starts)
        if level is Level.X64_BASE:
            return self._extend(Decoded(Level.X16_BASE, planes, findings), threads, demanded=wanted is not None)
        if wanted is None and self.levels != self._promised:
            findings.append(self._cut_short())
        elif wanted is None and self._extension is not None:
            message = "an extension is present, but the Image Pac has no 16Base for it to build on"
            findings.append(Finding("extension", message, Level.X64_BASE))
        return Decoded(level, planes, findings)

    def _read_plain(self, level: Level, *, thorough: bool) -> tuple[Planes, list[Finding]]:
        planes, findings = read_plain(self._source, level)
        if thorough:
            findings += check_copies(self._source, self._header.attributes, level)
        return planes, findings

    def _extend(self, below: Decoded, threads: int, *, demanded: bool) -> Decoded:
        from .extension_level import open_extension, read_extension

        try:
            extension = open_extension(self._extension or {})
        except ExtensionError as error:
            if demanded:
                raise ExtensionError(f"{self.name}: 64Base cannot be read: {error}. 16Base can.") from None
            below.findings.append(Finding("extension", f"{error}, so 16Base is the largest level", Level.X64_BASE))
            return below
        planes, findings = read_extension(extension, below.planes, threads)
        return Decoded(Level.X64_BASE, planes, below.findings + findings)


class Thumbnail(ImagePac):
    """One picture of OVERVIEW.PCD: Base/16 alone, with no header of its own."""

    def __init__(self, place: Place, quarter_turns: int) -> None:
        self.metadata = Metadata(quarter_turns=quarter_turns)
        super().__init__(place)

    def _read_header(self) -> None:
        self.levels = self._promised = (Level.BASE_16,)

    def _decode(self, wanted: Level | str | None, threads: int, *, thorough: bool) -> Decoded:
        return Decoded(self._choose(wanted), *read_thumbnail(self._source))

    def verify(self) -> list[Finding]:
        return read_thumbnail(self._source)[1]

    def _notes(self) -> list[str]:
        return []


def _thread_count(threads: int | None) -> int:
    if threads is None:
        return default_threads()
    if not isinstance(threads, int) or threads < 1:
        raise OptionError(f"threads is {threads!r}; expected 1 or more")
    return threads


def open(source: Source) -> ImagePac:
    """Open an Image Pac from a path, bytes or a binary file. Only the header is read."""
    with Reader(source_place(source)) as reader:
        kind, place = identify(reader)
    if kind is not Kind.IMAGE_PAC:
        raise not_an_image_pac(place.name, kind)
    path = source_path(source)
    return ImagePac(place, find_extension(path) if path else None)


def read(
    source: Source,
    level: Level | str | None = None,
    *,
    tone: ToneLike = "auto",
    dtype: DTypeLike | None = None,
    exposure: float = 0.0,
    balance: Sequence[float] | None = None,
    upright: bool = True,
    threads: int | None = None,
    on_damage: OnDamage = "raise",
) -> Array:
    """Read an Image Pac as an (H, W, 3) RGB array.

    level: a stored level; by default the largest.
    tone: auto, shoulder, clip, full, srgb, linear, video, an array or a 1D .cube file.
    dtype: uint8, uint16 or float32; by default float32 for linear and video, otherwise uint8.
    exposure, balance: stops, and gains for R, G and B, applied in linear light before the tone.
    upright: turn the picture as its attributes say.
    threads: how many to use; the result is the same for any number.
    on_damage: "raise" a DamageError, or "conceal" the damage and emit a DamageWarning.
    """
    with open(source) as pac:
        return pac.render(
            level,
            tone=tone,
            dtype=dtype,
            exposure=exposure,
            balance=balance,
            upright=upright,
            threads=threads,
            on_damage=on_damage,
        )
