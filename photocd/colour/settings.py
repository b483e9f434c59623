"""The recipe: everything that decides how a picture looks, checked once."""

import contextlib
import os
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.errors import CurveError, OptionError
from ..core.framing import WHOLE, Box
from ..core.options import OPTIONS, Options, ToneLike
from ..core.text import explain
from .convert import DTypeOption
from .spaces import SPACES, SRGB, Space
from .tones import TONES, ToneCurve, array_tone, named_tone
from .transform import ColourTransform

LARGEST_TABLE_FILE = 64 << 20
_MOST_STOPS = 32


class RenderSettings(NamedTuple):
    """A `tone` of None is left to the picture, and a `dtype` of None to the tone. `turns` are clockwise."""

    tone: ToneCurve | None
    dtype: np.dtype[np.generic] | None
    gains: tuple[float, ...]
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
        return ColourTransform(tone, natural if self.dtype is None else self.dtype, self.gains, self.space, self.mono)


def render_settings(options: Options, dtype: DTypeOption = None, *, upright: bool = True) -> RenderSettings:
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; the options are {', '.join(OPTIONS)}")
    given: dict[str, Any] = {name: options.get(name, option.default) for name, option in OPTIONS.items()}
    tone, gains, space = (
        resolve_tone(given["tone"]),
        _gains(given["exposure"], given["balance"]),
        _space(given["space"]),
    )
    if tone is TONES["video"] and space != SRGB:
        raise OptionError(f"the video tone is in a television's volts, and cannot be in the space {given['space']}")
    if given["profile"] is not None:
        if tone:
            raise OptionError("a profile takes the place of a tone; give one or the other")
        tone, gains = _profile_tone(given["profile"], gains), (1, 1, 1)
    mono, mirror = (_flag(name, given[name]) for name in ("mono", "mirror"))
    return RenderSettings(
        tone, _dtype(dtype), gains, space, mono, upright, _turns(given["turn"]), mirror, _crop(given["crop"])
    )


def _dtype(dtype: DTypeOption) -> np.dtype[np.generic] | None:
    try:
        chosen = None if dtype is None else np.dtype(dtype)
    except TypeError:
        chosen = np.dtype(object)
    if chosen is not None and chosen not in (np.uint8, np.uint16, np.float32):
        raise OptionError(f"dtype is {dtype!r}; expected uint8, uint16 or float32")
    return chosen


def _gains(exposure: Any, balance: Any) -> tuple[float, ...]:
    if not isinstance(exposure, int | float | np.number) or not abs(float(exposure)) <= _MOST_STOPS:
        raise OptionError(f"exposure is {exposure!r}; expected stops from -{_MOST_STOPS} to {_MOST_STOPS}")
    try:
        gains = np.ones(3) if balance is None else np.asarray(balance, np.float64)
    except (TypeError, ValueError):
        gains = np.empty(0)
    if gains.shape != (3,) or not np.all((gains >= 0) & (gains <= 2.0**_MOST_STOPS)):
        raise OptionError(f"balance is {balance!r}; expected three finite gains, none negative")
    return tuple((gains * 2.0 ** float(exposure)).tolist())


def _space(name: Any) -> Space:
    if name is None:
        return SRGB
    if not isinstance(name, str) or name.lower() not in SPACES:
        raise OptionError(f"there is no space {name!r}; use {', '.join(SPACES)}")
    return SPACES[name.lower()]


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | None):  # the text "no" would count as true
        raise OptionError(f"{name} is {value!r}; expected True or False")
    return bool(value)


def _turns(degrees: Any) -> int:
    if not isinstance(degrees, int | float | np.integer | np.floating) or degrees % 90 != 0:
        raise OptionError(f"turn is {degrees!r}; expected degrees clockwise, a multiple of 90")
    return int(degrees) // 90 % 4


def _crop(crop: Any) -> Box | Literal["auto"]:
    if crop is None:
        return WHOLE
    if isinstance(crop, str) and crop.lower() == "auto":
        return "auto"
    with contextlib.suppress(TypeError, ValueError):
        left, top, right, bottom = np.asarray(crop, np.float64).tolist()
        if 0 <= left < right <= 1 and 0 <= top < bottom <= 1:
            return left, top, right, bottom
    raise OptionError(
        f"crop is {crop!r}; expected auto, or left, top, right and bottom as fractions from 0 to 1 with room between"
    )


def resolve_tone(tone: ToneLike | None) -> ToneCurve | None:
    """The tone that an argument names; None for `auto`."""
    if tone is None or (isinstance(tone, str) and tone.lower() == "auto"):
        return None
    if isinstance(tone, str) and (tone.lower() in TONES or not ("." in tone or os.path.isfile(tone))):
        return named_tone(tone)
    if isinstance(tone, str | os.PathLike):
        from .cube import parse_cube

        return parse_cube(_read_table(Path(tone)), os.fspath(tone))
    return array_tone(tone)


def tone_to_invert(tone: ToneLike | None) -> ToneCurve | None:
    """As `resolve_tone`, for the writer."""
    if (resolved := resolve_tone(tone)) and resolved.nodes is not None:
        raise CurveError(f"{tone!s} holds a 3D table, which writing cannot invert; it takes a 1D one")
    return resolved


def _profile_tone(profile: Any, gains: tuple[float, ...]) -> ToneCurve:
    from .film_profile import profile_tone

    if isinstance(profile, str | os.PathLike):
        return profile_tone(_read_table(Path(profile)), os.fspath(profile), gains)
    if isinstance(profile, bytes | bytearray | memoryview):
        return profile_tone(bytes(profile), "the profile", gains)
    raise OptionError(f"profile is {type(profile).__name__}; expected the path or the bytes of an ICC profile")


def _read_table(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_TABLE_FILE or not path.is_file():
            raise CurveError(f"{path} is not a file of at most {LARGEST_TABLE_FILE >> 20} MiB")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise CurveError(explain(error)) from None
