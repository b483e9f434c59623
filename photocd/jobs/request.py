"""What is asked of one picture in a conversion, checked against the output's format."""

import json
import zlib
from collections.abc import Mapping
from datetime import datetime
from numbers import Integral, Real
from typing import Any, NamedTuple, cast

import numpy as np

from ..colour.settings import RenderSettings, render_settings
from ..colour.spaces import SRGB
from ..colour.tones import TONES, ToneCurve
from ..core.errors import OptionError
from ..core.levels import Level
from ..core.options import OPTIONS, Options, checked_options
from ..pictures import dng
from ..pictures.formats import DEFAULT_QUALITY, JPEG, LOSSY, TIFF, WITH_A_PROFILE, Format
from ..pictures.tiff import COMPRESSIONS
from .caption import NO_CAPTION, Caption, checked_field

_DTYPES = {8: "uint8", 16: "uint16", 32: "float32"}


class Request(NamedTuple):
    """The rendering options and the kind of file. `taken` is the time that the picture is to be dated to.

    `size` limits the long side, and `disc` names where the picture is from.
    """

    options: Options
    format: Format
    level: Level | None = None
    depth: int | None = None
    quality: int | None = None
    hdr: bool = False
    taken: datetime | None = None
    size: int | None = None
    dpi: float | None = None
    compression: str | None = None
    caption: Caption = NO_CAPTION
    disc: str | None = None

    @property
    def warnings(self) -> list[str]:
        if not self.hdr or (space := checked_options(self.options)["space"]) in ("srgb", "display-p3"):
            return []
        return [f"warning: many HDR viewers do not know {space}, and will show wrong colours; use srgb or display-p3"]

    def edited(self, edit: Mapping[str, Any]) -> "Request":
        """A picture's own options take the place of those for all. A raw format has no use for a tone."""
        options = {
            **self.options,
            **{name: value for name, value in edit.items() if name in OPTIONS and name != "tone"},
        }
        if "tone" in edit and not self.format.raw:
            options |= {"tone": edit["tone"], "profile": None}
        caption = Caption(**{name: checked_field(name, edit[name]) for name in Caption._fields if name in edit})
        return self._replace(options=cast(Options, options), caption=caption.over(self.caption))

    def restored(self, estimate: Options) -> "Request":
        """The estimate takes the place of the options that are at their defaults."""
        given = checked_options(self.options)
        found = {name: value for name, value in estimate.items() if given[name] == OPTIONS[name].default}
        return self._replace(options=cast(Options, {**self.options, **found}))

    def as_stamped(self, stamped: Mapping[str, Any], own_tone: str) -> "Request":
        """The request that `describe` made these values of. A user's table can be followed only if it is ours too."""
        options = {name: value for name, value in stamped.items() if name in OPTIONS}
        if options.get("tone") == own_tone:
            options |= {"tone": self.options.get("tone"), "profile": self.options.get("profile")}
        elif options.get("tone") not in list(TONES):
            raise OptionError("the table that it was made with is not at hand")
        try:
            taken = datetime.fromisoformat(stamped["date"]) if stamped.get("date") else None
            depth, quality, size = (stamped.get(name) and int(stamped[name]) for name in ("depth", "quality", "size"))
        except (TypeError, ValueError, OverflowError):
            raise OptionError("the stamp makes no sense") from None
        level, hdr = Level(stamped.get("level")), bool(stamped.get("hdr"))
        request = Request(cast(Options, options), self.format, level, depth, quality, hdr=hdr, taken=taken, size=size)
        return request._replace(dpi=stamped.get("dpi"), caption=self.caption if stamped.get("caption") else NO_CAPTION)

    def settings(self) -> RenderSettings:
        """Raises an OptionError if the format cannot hold what is asked for."""
        format = self.format
        settings = render_settings(self.options, _DTYPES.get(self.depth or (0 if 32 in format.depths else 8)))
        tone = settings.tone or (TONES["linear"] if self.depth == 32 else None)
        if self.hdr and format.name != JPEG.name:
            raise OptionError(f"hdr writes a gain-map JPEG, but the format asked for is {format.name}")
        if self.hdr and settings.tone and settings.tone.floating:
            raise OptionError(f"hdr adds to a picture for a screen, which the {settings.tone.name} tone does not give")
        depth = self.depth or (format.depths[0] if format.raw or not (tone and tone.floating) else 32)
        if depth not in format.depths:
            asked = f"the 32-bit floats of the {tone.name} tone" if tone and not self.depth else f"{depth} bits"
            depths = " or ".join(map(str, format.depths))
            raise OptionError(f"{format.name} cannot hold {asked}: its depth is {depths}. TIFF holds 8, 16 and 32.")
        if self.quality is not None and self.quality not in range(1, 101):
            raise OptionError(f"quality is {self.quality!r}; expected 1 to 100")
        if self.quality is not None and format.name not in LOSSY:
            raise OptionError(f"{format.name} has no quality setting; JPEG, WebP and AVIF have")
        self._check_use()
        if format.raw:
            return _as_dng(settings)
        if settings.space != SRGB and format.name not in WITH_A_PROFILE:
            raise OptionError(
                f"{format.name} holds no profile, so its space must be srgb; TIFF, PNG, JPEG, WebP and AVIF hold one"
            )
        return settings._replace(tone=tone)

    def _check_use(self) -> None:
        if self.size is not None and (not isinstance(self.size, Integral) or self.size < 1):
            raise OptionError(f"size is {self.size!r:.80}; expected a number of pixels above 0")
        if self.dpi is not None and not (isinstance(self.dpi, Real) and 1 <= float(self.dpi) <= 65535):
            raise OptionError(f"dpi is {self.dpi!r:.80}; expected 1 to 65535")
        if self.compression not in (None, *COMPRESSIONS):
            raise OptionError(f"compression is {self.compression!r:.80}; expected one of {', '.join(COMPRESSIONS)}")
        if self.compression and self.format.name != TIFF.name:
            raise OptionError(f"compression is for TIFF, but the format asked for is {self.format.name}")

    def describe(self, settings: RenderSettings) -> dict[str, Any]:
        """JSON values that are equal if the outputs are. A tone of None is left to the picture."""
        options = checked_options(self.options) | {"tone": settings.tone and _identified(settings.tone)}
        return {
            "format": self.format.name.lower(),
            "depth": 8 * settings.transform(TONES["print"]).dtype.itemsize,
            "quality": (self.quality or DEFAULT_QUALITY) if self.format.name in LOSSY else None,
            "hdr": bool(self.hdr),
            **{name: value for name, value in options.items() if name != "profile"},  # the tone stands for that
            "date": self.taken and self.taken.isoformat(),
            "size": self.size and int(self.size),
            "dpi": self.dpi and float(self.dpi),
            "compression": self.compression,
            "caption": f"{zlib.crc32(json.dumps(self.caption).encode()):08x}" if any(self.caption) else None,
        }


def _identified(tone: ToneCurve) -> str:
    """A user's table is known by its content: a path would not show an edit, and should not travel in a picture."""
    if not tone.origin:
        return tone.name
    checksum = 0
    for part in tone.origin[1]:
        if not isinstance(part, str):
            checksum = zlib.crc32(part if isinstance(part, bytes) else np.asarray(part, "<f8").tobytes(), checksum)
    return f"{tone.name} {checksum:08x}"


def _as_dng(settings: RenderSettings) -> RenderSettings:
    if settings.tone not in (None, TONES["linear"]) or settings.space != SRGB:
        raise OptionError("DNG holds the scene's linear light, so it takes no tone, profile or space")
    correction = settings.correction._replace(scale=2**-dng.HEADROOM)
    return settings._replace(tone=TONES["linear"], dtype=np.dtype("uint16"), correction=correction, space=dng.SPACE)
