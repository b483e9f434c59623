"""Parses and checks the value of each option for the look. A check returns the value in its standard form."""

import contextlib
from collections.abc import Callable
from numbers import Real
from typing import Any

from .errors import OptionError

_SPACES = ("srgb", "display-p3", "adobe-rgb", "prophoto")
_MOST_STOPS = 32
_MOST_SATURATION = 4


def parse_numbers(text: str) -> list[float]:
    return [float(number) for number in text.split(",")]


def parse_box(text: str) -> str | list[float]:
    return parse_numbers(text) if "," in text else text


def _floats(value: Any) -> list[float]:
    """The numbers of a sequence or array, or an empty list for anything else."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        return [] if isinstance(value, str | bytes | dict) else [float(number) for number in value]
    return []


def _within(value: Any, least: float, most: float) -> bool:
    return isinstance(value, Real) and any(least <= number <= most for number in _floats([value]))


def check_space(name: Any) -> str:
    if name is not None and (not isinstance(name, str) or name.lower() not in _SPACES):
        raise OptionError(f"there is no space {name!r}; use {', '.join(_SPACES)}")
    return (name or "srgb").lower()


def check_exposure(stops: Any) -> float:
    if not _within(stops, -_MOST_STOPS, _MOST_STOPS):
        raise OptionError(f"exposure is {stops!r:.80}; expected stops from -{_MOST_STOPS} to {_MOST_STOPS}")
    return float(stops)


def check_balance(value: Any) -> list[float] | None:
    gains = [1.0] * 3 if value is None else _floats(value)
    if len(gains) != 3 or not all(0 <= gain <= 2**_MOST_STOPS for gain in gains):
        raise OptionError(f"balance is {value!r:.80}; expected three finite gains, none negative")
    return None if gains == [1, 1, 1] else gains


def checker_by_channel(name: str, least: float, most: float) -> Callable[[Any], float | list[float]]:
    def check(value: Any) -> float | list[float]:
        given = _floats([value] if isinstance(value, Real) else value)
        if len(given) not in (1, 3) or not all(least <= number <= most for number in given):
            raise OptionError(f"{name} is {value!r:.80}; expected one number or three, from {least} to {most}")
        return given[0] if len(set(given)) == 1 else given

    return check


def check_saturation(value: Any) -> float:
    if not _within(value, 0, _MOST_SATURATION):
        raise OptionError(f"saturation is {value!r:.80}; expected a number from 0 to {_MOST_SATURATION}")
    return float(value)


def checker_of_flag(name: str) -> Callable[[Any], bool]:
    def check(value: Any) -> bool:
        is_numpys = getattr(value, "dtype", None) == "bool" and not value.shape
        if not (isinstance(value, int | None) or is_numpys):  # the text "no" would count as true
            raise OptionError(f"{name} is {value!r:.80}; expected True or False")
        return bool(value)

    return check


def check_turn(degrees: Any) -> int:
    if not _within(degrees, -1e15, 1e15) or degrees % 90 != 0:
        raise OptionError(f"turn is {degrees!r:.80}; expected degrees clockwise, a multiple of 90")
    return int(degrees) % 360


def check_crop(value: Any) -> str | list[float] | None:
    if isinstance(value, str) and value.lower() == "auto":
        return "auto"
    sides = [0.0, 0.0, 1.0, 1.0] if value is None else _floats(value)
    if len(sides) != 4 or not (0 <= sides[0] < sides[2] <= 1 and 0 <= sides[1] < sides[3] <= 1):
        raise OptionError(
            f"crop is {value!r:.80}; expected auto, or left, top, right and bottom as fractions from 0 to 1 "
            "with room between"
        )
    return None if sides == [0, 0, 1, 1] else sides
