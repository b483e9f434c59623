"""The recipe: everything that decides how a picture looks, checked once."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import CurveError, OptionError
from ..core.options import OPTIONS, Options, ToneLike
from ..core.text import decode_text, explain
from .convert import DTypeOption, Look
from .tones import TONES, Tone, array_tone, named_tone

LARGEST_CUBE = 8 << 20
_MOST_STOPS = 32


class Recipe(NamedTuple):
    """A `tone` of None is left to the picture, and a `dtype` of None to the tone."""

    tone: Tone | None
    dtype: np.dtype[np.generic] | None
    gains: tuple[float, ...]
    upright: bool

    def look(self, automatic: Tone) -> Look:
        tone = self.tone or automatic
        natural = np.dtype("float32" if tone.floating else "uint8")
        return Look(tone, natural if self.dtype is None else self.dtype, self.gains)


def make_recipe(options: Options, dtype: DTypeOption = None, *, upright: bool = True) -> Recipe:
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; the options are {', '.join(OPTIONS)}")
    given: dict[str, Any] = {name: options.get(name, option.default) for name, option in OPTIONS.items()}
    return Recipe(resolve_tone(given["tone"]), _dtype(dtype), _gains(given["exposure"], given["balance"]), upright)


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


def resolve_tone(tone: ToneLike | None) -> Tone | None:
    """The tone that an argument names; None for `auto`."""
    if tone is None or (isinstance(tone, str) and tone.lower() == "auto"):
        return None
    if isinstance(tone, str) and (tone.lower() in TONES or not ("." in tone or os.path.isfile(tone))):
        return named_tone(tone)
    if isinstance(tone, str | os.PathLike):
        return _read_cube(Path(tone))
    return array_tone(tone)


def _read_cube(path: Path) -> Tone:
    from .cube import parse_cube

    try:
        if path.stat().st_size > LARGEST_CUBE or not path.is_file():
            raise CurveError(f"{path} is not a .cube file of at most {LARGEST_CUBE >> 20} MiB")
        return parse_cube(decode_text(path.read_bytes()), str(path))
    except OSError as error:
        raise CurveError(explain(error)) from None
