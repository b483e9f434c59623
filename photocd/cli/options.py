"""The rendering options, as flags."""

import argparse
from collections.abc import Iterable
from typing import Any

from ..core.options import OPTIONS


def add_options(parser: argparse.ArgumentParser, names: Iterable[str] = OPTIONS) -> None:
    group = parser.add_argument_group("how pictures look")
    for name in names:
        option = OPTIONS[name]
        kind: Any = {"type": option.parse, "metavar": option.metavar} if option.metavar else {"action": "store_true"}
        group.add_argument(f"--{name}", default=option.default, help=option.help, **kind)


def given_options(arguments: argparse.Namespace) -> Any:
    return {name: value for name, value in vars(arguments).items() if name in OPTIONS}
