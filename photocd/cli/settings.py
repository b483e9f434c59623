"""Metadata fields as they are typed after --set: in the form that `info --json` shows."""

from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from typing import Any

from ..core.errors import OptionError
from ..imagepac.metadata import Metadata, pack_metadata

_TRUTH = {"true": True, "yes": True, "false": None, "no": None}
_PARSERS: dict[str, Callable[[str], Any]] = {
    "datetime": datetime.fromisoformat,
    "int": int,
    "float": float,
    "bool": lambda text: _TRUTH[text.lower()],
    "tuple[int, int]": lambda text: tuple(map(int, text.split("."))),
}
_TYPES = {
    field.name: str(field.type).removesuffix(" | None") for field in fields(Metadata) if field.init and field.repr
}


def parse_setting(setting: str) -> tuple[str, Any]:
    """The field and its value from FIELD=VALUE. An empty value unsets the field."""
    name, equals, text = setting.partition("=")
    if not equals or name not in _TYPES:
        raise OptionError(f"--set {setting}: expected FIELD=VALUE, where the fields are {', '.join(_TYPES)}")
    try:
        value: Any = _PARSERS.get(_TYPES[name], str)(text) if text else None
    except (ValueError, KeyError):
        value = text  # packing says what was expected
    pack_metadata(Metadata(**{name: value}))
    return name, value
