"""The recipe's options, as flags."""

import argparse
from collections.abc import Iterable
from typing import Any

from ..core.options import OPTIONS


def add_options(parser: argparse.ArgumentParser, names: Iterable[str] = OPTIONS) -> None:
    group = parser.add_argument_group("how pictures look")
    for name in names:
        default, described, metavar, parse = OPTIONS[name]
        kind: dict[str, Any] = {"type": parse, "metavar": metavar} if metavar else {"action": "store_true"}
        group.add_argument(f"--{name}", default=default, help=described, **kind)


def given_options(arguments: argparse.Namespace) -> Any:
    return {name: value for name, value in vars(arguments).items() if name in OPTIONS}
