"""What is asked of every picture in a conversion, checked against the output's format."""

import os
import zlib
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ..colour.settings import RenderSettings, render_settings
from ..colour.spaces import SRGB
from ..colour.tones import TONES, ToneCurve
from ..core.errors import OptionError
from ..core.framing import WHOLE
from ..core.levels import Level
from ..core.options import Options
from ..pictures import dng
from ..pictures.formats import DEFAULT_QUALITY, JPEG, LOSSY, TIFF, WITH_A_PROFILE, Format

if TYPE_CHECKING:
    from .edits import Edit, Edits

_DTYPES = {8: "uint8", 16: "uint16", 32: "float32"}


class Request(NamedTuple):
    """As it was given."""

    options: Options
    level: Level | None
    depth: int | None
    quality: int | None
    hdr: bool
    overwrite: bool
    hashed: bool
    update: bool = False
    name: str | None = None
    date: object = None
    edits: "Edits | None" = None

    @property
    def default_format(self) -> Format:
        return JPEG if self.hdr else TIFF

    def with_edits(self, path: str | os.PathLike[str] | None) -> "Request":
        if path is None:
            return self
        from .edits import read_edits

        return self._replace(edits=read_edits(path))

    def edited(self, edit: "Edit", format: Format) -> "Request":
        """A picture's own options take the place of those for all. A raw format has no use for a tone."""
        options = {**self.options, **{name: value for name, value in edit.items() if name != "tone"}}
        if "tone" in edit and not format.raw:
            options |= {"tone": edit["tone"], "profile": None}
        return self._replace(options=cast(Options, options))

    def settings(self, format: Format) -> RenderSettings:
        """Made before any work, so that a bad option is one error and not one for each picture."""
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
        if format.raw:
            return _as_dng(settings)
        if settings.space != SRGB and format.name not in WITH_A_PROFILE:
            raise OptionError(
                f"{format.name} holds no profile, so its space must be srgb; TIFF, PNG, JPEG, WebP and AVIF hold one"
            )
        return settings._replace(tone=tone)

    def describe(self, format: Format, settings: RenderSettings) -> dict[str, Any]:
        """As JSON values that are equal if the outputs are. A tone of None is left to the picture."""
        balance = (
            [float(gain) for gain in np.ravel(given)] if (given := self.options.get("balance")) is not None else None
        )
        return {
            "format": format.name.lower(),
            "depth": 8 * settings.transform(TONES["print"]).dtype.itemsize,
            "quality": (self.quality or DEFAULT_QUALITY) if format.name in LOSSY else None,
            "hdr": bool(self.hdr),
            "tone": settings.tone and _identified(settings.tone),
            "space": (self.options.get("space") or "srgb").lower(),
            "exposure": float(self.options.get("exposure", 0)),
            "balance": None if balance == [1, 1, 1] else balance,
            "mono": settings.mono,
            "turn": 90 * settings.clockwise_turns,
            "mirror": settings.mirror,
            "crop": None if settings.crop == WHOLE else "auto" if settings.crop == "auto" else list(settings.crop),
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
    gains = tuple(gain / 2**dng.HEADROOM for gain in settings.gains)
    return settings._replace(tone=TONES["linear"], dtype=np.dtype("uint16"), gains=gains, space=dng.SPACE)
