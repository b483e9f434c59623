"""What a case of the kit is, and how one is declared."""

import enum
import inspect
import zlib
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core.levels import Level
from ...imagepac.structure import Structure

Random: TypeAlias = np.random.Generator
Builder: TypeAlias = Callable[[Random], Structure]
USUAL_PATH = "PHOTO_CD/IMAGES/IMG0001.PCD"


class CaseRole(enum.StrEnum):
    """What the judge uses a case for, besides judging it."""

    TONE = "tone"  # a decoder's own tone curve is learnt from it
    COLOUR = "colour"  # for a decoder that writes pictures, it is reported before the cases that have no role
    CHROMA = "chroma"  # it shows whether a decoder's pictures can be judged at chroma edges
    CORNER = "corner"  # the corner of each plane is judged too
    SOUND_TWIN = "sound-twin"  # the damaged cases are made from it


class Case(NamedTuple):
    """One feature of the format, and how to build a file that uses it.

    needs: the smallest level that shows the feature. A decoder that stops below it is not given the case.
    path: where the Image Pac lies in the case's folder. The extension's names have the same letter case.
    """

    name: str
    feature: str
    section: str
    description: str
    builder: Builder
    needs: Level
    required: bool
    role: CaseRole | None
    path: str

    def build(self) -> Structure:
        """The case's file. Its random content depends only on its name."""
        return self.builder(np.random.default_rng(zlib.crc32(self.name.encode())))


class Feature:
    """A group of cases, which a report shows as one row. The cases are kept in the order of their declaration."""

    def __init__(self, name: str, needs: Level, *, required: bool = True) -> None:
        self.name, self._needs, self._required = name, needs, required
        self.cases: list[Case] = []

    def add(
        self,
        name: str,
        section: str,
        description: str,
        builder: Builder,
        *,
        needs: Level | None = None,
        role: CaseRole | None = None,
        path: str = USUAL_PATH,
    ) -> None:
        needs = needs or self._needs
        self.cases.append(Case(name, self.name, section, description, builder, needs, self._required, role, path))

    def case(
        self,
        name: str,
        section: str,
        *,
        needs: Level | None = None,
        role: CaseRole | None = None,
        path: str = USUAL_PATH,
    ) -> Callable[[Builder], Builder]:
        """Declares the function below as a case. Its docstring is the description that reports show."""

        def declare(builder: Builder) -> Builder:
            description = " ".join((inspect.getdoc(builder) or "").split())
            self.add(name, section, description, builder, needs=needs, role=role, path=path)
            return builder

        return declare
