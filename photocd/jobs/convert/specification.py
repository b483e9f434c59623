"""The specification of one output: its format, its look, its other options and its tags."""

from __future__ import annotations

import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, cast

import numpy as np

from ...colour.settings import RenderSettings, render_settings
from ...colour.spaces import SRGB
from ...colour.tones import TONES, ToneCurve
from ...core.errors import OptionError
from ...core.levels import Level
from ...core.options import OPTIONS, Options, checked_options, files_named_by
from ...pictures import dng
from ...pictures.formats import (
    DEFAULT_QUALITY,
    JPEG,
    LOSSY,
    TIFF,
    WITH_A_PROFILE,
    Format,
    format_of_file,
    is_picture_name,
    named_format,
)
from ..metadata.caption import NO_CAPTION, Caption, checked_field
from ..metadata.written_dates import parse_date
from ..naming import names_a_folder
from .output_options import OUTPUT_OPTIONS, OutputOptions

_DTYPES = {8: "uint8", 16: "uint16", 32: "float32"}


@dataclass(frozen=True, slots=True)
class OutputSpec:
    """All that decides one output, apart from its picture. Get one from `specify_output`.

    look: the options for the look that were given.
    options: every option of the table for outputs, checked.
    taken: the time to which the picture is dated.
    date: the date of its roll, as `parse_date` gives its text. A caption's date takes its place.
    disc: the name of the disc that the picture is from.
    """

    format: Format
    look: Options
    options: OutputOptions
    taken: datetime | None = None
    caption: Caption = NO_CAPTION
    disc: str | None = None
    date: str = ""

    @property
    def level(self) -> Level | None:
        return cast(Level | None, self.options["level"])

    @property
    def warnings(self) -> list[str]:
        space = checked_options(self.look)["space"]
        if not self.options["hdr"] or space in ("srgb", "display-p3"):
            return []
        return [f"warning: many HDR viewers do not know {space}, and will show wrong colours; use srgb or display-p3"]

    @property
    def files(self) -> list[str]:
        """The files that the specification itself is read from, such as a tone curve."""
        return files_named_by(self.look)

    def with_changes(self, format: Format | None = None, **changes: Any) -> OutputSpec:
        """The specification with another format, or with other values for options of either table."""
        look = {name: value for name, value in changes.items() if name not in OUTPUT_OPTIONS}
        options = {name: OUTPUT_OPTIONS[name].check(value) for name, value in changes.items() if name not in look}
        return replace(
            self,
            format=format or self.format,
            look=cast(Options, {**self.look, **look}),
            options=cast(OutputOptions, {**self.options, **options}),
        )

    def with_edit(self, edit: Mapping[str, Any]) -> OutputSpec:
        """The specification with a picture's own edit in place of the options for all pictures."""
        changes = {name: value for name, value in edit.items() if name in OPTIONS and name != "tone"}
        if "tone" in edit and not self.format.raw:  # a raw format has no use for a tone
            changes |= {"tone": edit["tone"], "profile": None}
        caption = Caption(**{name: checked_field(name, edit[name]) for name in Caption._fields if name in edit})
        return replace(self.with_changes(**changes), caption=caption.over(self.caption))

    def with_estimate(self, estimate: Options) -> OutputSpec:
        """The specification with an estimate of the fade in place of those options that are at their defaults."""
        given = checked_options(self.look)
        changes: dict[str, Any] = {
            name: value for name, value in estimate.items() if given[name] == OPTIONS[name].default
        }
        return self.with_changes(**changes)

    def from_stamp(self, stamped: Mapping[str, Any], own_tone: str) -> OutputSpec:
        """The specification whose `as_stamped` gave these values. `own_tone` is this specification's, as stamped.

        A stamp has only the checksum of a user's table, so such a table can be followed only if it is ours too.
        """
        look = {name: value for name, value in stamped.items() if name in OPTIONS}
        if look.get("tone") == own_tone:
            look |= {"tone": self.look.get("tone"), "profile": self.look.get("profile")}
        elif look.get("tone") not in list(TONES):
            raise OptionError("the table that it was made with is not at hand")
        try:
            taken = datetime.fromisoformat(stamped["date"]) if stamped.get("date") else None
        except (TypeError, ValueError):
            raise OptionError("the stamp makes no sense") from None
        caption = self.caption if stamped.get("caption") else NO_CAPTION
        return OutputSpec(self.format, cast(Options, look), _check_options(stamped), taken, caption)

    def as_stamped(self, settings: RenderSettings) -> dict[str, Any]:
        """JSON values that are equal if the outputs are. A tone or a level of None is left to the picture."""
        look = checked_options(self.look) | {"tone": settings.tone and _identify_tone(settings.tone)}
        del look["profile"]  # the tone stands for it
        return {
            "format": self.format.name.lower(),
            **self.options,
            "level": self.level and self.level.value,
            "depth": 8 * settings.transform(TONES["print"]).dtype.itemsize,
            "quality": (self.options["quality"] or DEFAULT_QUALITY) if self.format.name in LOSSY else None,
            **look,
            "date": self.taken and self.taken.isoformat(),
            "caption": self.caption.checksum() if any(self.caption) else None,
            **({"date_words": self.date} if self.date and parse_date(self.date).is_vague else {}),
        }

    def render_settings(self) -> RenderSettings:
        """How the pixels are to be rendered. Raises an OptionError if the format cannot hold what is asked for."""
        format, depth = self.format, self.options["depth"]
        # Where the format holds floats and no depth is given, the tone decides.
        dtype = _DTYPES[depth] if depth else None if 32 in format.depths else "uint8"
        settings = render_settings(self.look, dtype)
        tone = settings.tone or (TONES["linear"] if depth == 32 else None)
        self._check_against_format(settings, tone)
        if format.raw:
            return _settings_for_dng(settings)
        if settings.space != SRGB and format.name not in WITH_A_PROFILE:
            raise OptionError(
                f"{format.name} holds no profile, so its space must be srgb; TIFF, PNG, JPEG, WebP and AVIF hold one"
            )
        return settings._replace(tone=tone)

    def _check_against_format(self, settings: RenderSettings, tone: ToneCurve | None) -> None:
        format, options = self.format, self.options
        if options["hdr"] and format.name != JPEG.name:
            raise OptionError(f"hdr writes a gain-map JPEG, but the format asked for is {format.name}")
        if options["hdr"] and settings.tone and settings.tone.floating:
            raise OptionError(f"hdr adds to a picture for a screen, which the {settings.tone.name} tone does not give")
        needs_floats = tone is not None and tone.floating and not format.raw
        depth = options["depth"] or (32 if needs_floats else format.depths[0])
        if depth not in format.depths:
            asked = f"the 32-bit floats of the {tone.name} tone" if tone and not options["depth"] else f"{depth} bits"
            depths = " or ".join(map(str, format.depths))
            raise OptionError(f"{format.name} cannot hold {asked}: its depth is {depths}. TIFF holds 8, 16 and 32.")
        if options["quality"] is not None and format.name not in LOSSY:
            raise OptionError(f"{format.name} has no quality setting; JPEG, WebP and AVIF have")
        if options["compression"] and format.name != TIFF.name:
            raise OptionError(f"compression is for TIFF, but the format asked for is {format.name}")


def specify_output(
    keywords: Mapping[str, Any], format: str | None = None, output: str | os.PathLike[str] | None = None
) -> OutputSpec:
    """The specification for all the outputs of a run, from options of both tables. Raises if any is not allowed.

    The format is that of the output's suffix if it names a picture, or else the one that is named, or else TIFF.
    """
    options = _check_options(keywords)
    look = cast(Options, {name: value for name, value in keywords.items() if name not in OUTPUT_OPTIONS})
    if output is not None and names_a_picture(output):
        chosen = format_of_file(output, format)
    elif format:
        chosen = named_format(format)
    else:
        chosen = JPEG if options["hdr"] else TIFF
    spec = OutputSpec(chosen, look, options)
    spec.render_settings()  # so that a bad option is one error, and not one for each picture
    return spec


def names_a_picture(output: str | os.PathLike[str]) -> bool:
    return not names_a_folder(output) and is_picture_name(output)


def _check_options(values: Mapping[str, Any]) -> OutputOptions:
    checked = {name: option.check(values.get(name, option.default)) for name, option in OUTPUT_OPTIONS.items()}
    return cast(OutputOptions, checked)


def _identify_tone(tone: ToneCurve) -> str:
    """A tone's name, and for a user's table its checksum. A path would not show an edit, and is private."""
    if not tone.origin:
        return tone.name
    checksum = 0
    for part in tone.origin[1]:
        if not isinstance(part, str):
            checksum = zlib.crc32(part if isinstance(part, bytes) else np.asarray(part, "<f8").tobytes(), checksum)
    return f"{tone.name} {checksum:08x}"


def _settings_for_dng(settings: RenderSettings) -> RenderSettings:
    if settings.tone not in (None, TONES["linear"]) or settings.space != SRGB:
        raise OptionError("DNG holds the scene's linear light, so it takes no tone, profile or space")
    correction = settings.correction._replace(scale=2**-dng.HEADROOM)
    return settings._replace(tone=TONES["linear"], dtype=np.dtype("uint16"), correction=correction, space=dng.SPACE)
