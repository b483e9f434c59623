"""Render settings: everything that decides how a picture looks, checked once."""

import os
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from ..core.errors import CurveError, OptionError
from ..core.framing import WHOLE, Box
from ..core.options import Options, ToneLike, checked_options
from ..core.text import explain
from .convert import DTypeOption
from .correction import UNCORRECTED, Correction
from .cube import parse_cube
from .film_profile import profile_tone
from .spaces import SPACES, SRGB, Space
from .tones import TONES, ToneCurve, array_tone, named_tone
from .transform import ColourTransform

LARGEST_TABLE_FILE = 16 << 20


class RenderSettings(NamedTuple):
    """The checked options. A `tone` of None is left to the picture, and a `dtype` of None to the tone."""

    tone: ToneCurve | None
    dtype: np.dtype[np.generic] | None
    correction: Correction
    saturation: float
    space: Space
    mono: bool
    upright: bool
    clockwise_turns: int
    mirror: bool
    crop: Box | Literal["auto"]

    def transform(self, automatic: ToneCurve) -> ColourTransform:
        # Volts have no other space, so a file noted as video is then shown like any scan.
        tone = self.tone or (TONES["print"] if automatic.name == "video" and self.space != SRGB else automatic)
        natural = np.dtype("float32" if tone.floating else "uint8")
        dtype = natural if self.dtype is None else self.dtype
        return ColourTransform(tone, dtype, self.correction, self.space, self.mono, self.saturation)


def render_settings(options: Options, dtype: DTypeOption = None, *, upright: bool = True) -> RenderSettings:
    given = checked_options(options)
    tone, space = resolve_tone(given["tone"]), SPACES[given["space"]]
    gains = tuple(gain * 2.0 ** given["exposure"] for gain in given["balance"] or (1, 1, 1))
    black, contrast = (tuple(np.full(3, given[name]).tolist()) for name in ("black", "contrast"))
    correction = Correction(gains, black, contrast)
    if tone is TONES["video"] and space != SRGB:
        raise OptionError(f"the video tone is in a television's volts, and cannot be in the space {given['space']}")
    if given["profile"] is not None:
        if tone:
            raise OptionError("a profile takes the place of a tone; give one or the other")
        tone, correction = _profile_tone(given["profile"], correction), UNCORRECTED
    return RenderSettings(
        tone=tone,
        dtype=_dtype(dtype),
        correction=correction,
        saturation=given["saturation"],
        space=space,
        mono=given["mono"],
        upright=upright,
        clockwise_turns=given["turn"] // 90,
        mirror=given["mirror"],
        crop="auto" if given["crop"] == "auto" else cast(Box, tuple(given["crop"] or WHOLE)),
    )


def _dtype(dtype: DTypeOption) -> np.dtype[np.generic] | None:
    try:
        chosen = None if dtype is None else np.dtype(dtype)
    except TypeError:
        chosen = np.dtype(object)
    if chosen is not None and chosen not in (np.uint8, np.uint16, np.float32):
        raise OptionError(f"dtype is {dtype!r}; expected uint8, uint16 or float32")
    return chosen


def resolve_tone(tone: ToneLike | None) -> ToneCurve | None:
    """The tone that an argument names; None for `auto`."""
    if tone is None or (isinstance(tone, str) and tone.lower() == "auto"):
        return None
    if isinstance(tone, str) and (tone.lower() in TONES or not ("." in tone or os.path.isfile(tone))):
        return named_tone(tone)
    if isinstance(tone, str | os.PathLike):
        return parse_cube(_read_table(Path(tone)), os.fspath(tone))
    return array_tone(tone)


def tone_to_invert(tone: ToneLike | None) -> ToneCurve | None:
    """The tone curve that an argument names, which the writer must be able to undo."""
    if (resolved := resolve_tone(tone)) and resolved.nodes is not None:
        raise CurveError(f"{tone!s} holds a 3D table, which writing cannot invert; it takes a 1D one")
    return resolved


def _profile_tone(profile: Any, correction: Correction) -> ToneCurve:
    # A stamp knows the tone by these numbers, and earlier releases had only the gains.
    numbers = correction[:1] if correction == Correction(correction.gains) else correction[:3]
    if isinstance(profile, str | os.PathLike):
        return profile_tone(_read_table(Path(profile)), os.fspath(profile), *numbers)
    if isinstance(profile, bytes | bytearray | memoryview):
        return profile_tone(bytes(profile), "the profile", *numbers)
    raise OptionError(f"profile is {type(profile).__name__}; expected the path or the bytes of an ICC profile")


def _read_table(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_TABLE_FILE or not path.is_file():
            raise CurveError(f"{path} is not a file of at most {LARGEST_TABLE_FILE >> 20} MiB")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise CurveError(explain(error)) from None
