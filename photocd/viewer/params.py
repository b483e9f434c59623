"""Checks the values in a request. A picture is named by its album's key and its index."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl

from ..core.errors import OptionError

_Value = TypeVar("_Value")


class Request(NamedTuple):
    """The values in the address, each of which is JSON, and those of the body."""

    query: dict[str, Any]
    body: dict[str, Any]
    is_given_up: Callable[[], bool]


def parse(query: str, body: bytes | str, is_given_up: Callable[[], bool]) -> Request:
    try:
        values = {name: json.loads(text) for name, text in parse_qsl(query, keep_blank_values=True)}
        return Request(values, typed(json.loads(body or b"{}"), dict, "the request"), is_given_up)
    except (ValueError, RecursionError):
        raise OptionError("the request is not made of JSON values and objects") from None


def typed(value: Any, kind: type[_Value], name: str) -> _Value:
    if type(value) is not kind:
        raise OptionError(f"{name} is {value!r:.80}, and must be of the type {kind.__name__}")
    return value


def path(body: dict[str, Any], name: str = "path") -> Path:
    """A path in the request's body. It is only ever opened as a source, listed, or used as a folder to save in."""
    if "\0" in (text := typed(body.get(name), str, name)):
        raise OptionError("That is no path.")
    return Path(os.path.abspath(os.path.expanduser(text.strip().strip('"') or "~")))


def fractions(value: Any, count: int, name: str) -> Any:
    numbers = typed(value, list, name)
    if len(numbers) != count or not all(type(number) in (int, float) and 0 <= number <= 1 for number in numbers):
        raise OptionError(f"{name} is {value!r:.80}, and must be {count} fractions from 0 to 1")
    return tuple(numbers)


def index(value: Any, count: int) -> int:
    if not 0 <= typed(value, int, "a picture's index") < count:
        raise OptionError(f"there is no picture {value!r:.80}")
    return int(value)
