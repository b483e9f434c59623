"""Expands wildcards, which the shells of Windows leave to the program."""

import argparse
import os
from typing import Any


def matches(pattern: str) -> list[str]:
    """The paths that a pattern matches, unless a file has that very name.

    A pattern that matches nothing is kept, and then fails like any missing file.
    """
    if pattern == "-" or os.path.lexists(pattern):
        return [pattern]
    import glob

    # Brackets are more often part of a name, as in "Holiday [1994]", than a choice of letters.
    return sorted(glob.glob(pattern.replace("[", "[[]")) or glob.glob(pattern)) or [pattern]


def one_match(pattern: str) -> str:
    found = matches(pattern)
    if len(found) > 1:
        raise argparse.ArgumentTypeError(f"{pattern} matches {len(found):,} files; expected one")
    return found[0]


class Expand(argparse.Action):
    def __call__(self, parser: object, namespace: argparse.Namespace, values: Any, option: object = None) -> None:
        setattr(namespace, self.dest, [path for pattern in values for path in matches(pattern)])
