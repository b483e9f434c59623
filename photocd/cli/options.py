"""The tables of options, as flags."""

import argparse
from collections.abc import Callable, Mapping
from typing import Any

from ..core.errors import PhotoCDError
from ..core.options import OPTIONS, Option


def add_options(parser: argparse.ArgumentParser, table: Mapping[str, Option], heading: str) -> None:
    group = parser.add_argument_group(heading)
    for name, option in table.items():
        if option.metavar:
            word = {"type": _as_argument_type(option.parse), "metavar": option.metavar}
            group.add_argument(f"--{name}", default=option.default, help=option.help, **word)  # type: ignore[arg-type]
        else:
            group.add_argument(f"--{name}", action="store_true", help=option.help)


def add_look_options(parser: argparse.ArgumentParser, *names: str) -> None:
    """Adds a flag for each option for the look, or only for those that are named."""
    add_options(parser, {name: OPTIONS[name] for name in names or OPTIONS}, "how pictures look")


def given_options(arguments: argparse.Namespace, table: Mapping[str, Option] = OPTIONS) -> Any:
    """The values of those flags that are options of a table."""
    return {name: value for name, value in vars(arguments).items() if name in table}


def _as_argument_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """The function with our own errors in the form that argparse prints as they are."""

    def parse_word(word: str) -> Any:
        try:
            return parse(word)
        except PhotoCDError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    parse_word.__name__ = parse.__name__  # argparse names it for any other ValueError
    return parse_word
