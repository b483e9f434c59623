"""A kit as its manifest lists it. Version 1, which photocd 0.6.0 wrote, is read into the same records."""

from __future__ import annotations

import gzip
import json
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Planes
from ..core.errors import OptionError, PhotoCDError
from ..core.levels import Level, plane_shapes
from ..core.text import explain, printable
from ..jobs.provenance.checksums import file_sha256
from ..storage.names import safe_name
from .cases.case import CaseRole

MANIFEST_NAME = "manifest.json"
FORMAT = "photocd conformance kit"
VERSION = 2
LARGEST_MANIFEST = 4 << 20

#: What version 1 left unsaid of its cases, by the start of their names: the feature and its section.
_FEATURES_OF_VERSION_1 = {
    "chart-64base": ("64Base", "7"),
    "chart": ("levels", "1"),
    "turned": ("header", "8.3"),
    "grey-ramp": ("colour", "8.1"),
    "codes": ("code tables", "6.1"),
}
_ROLES_OF_VERSION_1 = {"grey-ramp": CaseRole.TONE, "chart-16base": CaseRole.SOUND_TWIN}


class KitError(PhotoCDError):
    """A file of the kit is missing or has been changed."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{printable(str(path))} {cause}; write the kit again in a new folder")


class ListedCase(NamedTuple):
    """A sound case. `expected` has the file of planes for each level, and `checksums` the SHA-256 of each input."""

    name: str
    feature: str
    section: str
    description: str
    required: bool
    needs: Level
    role: CaseRole | None
    file: Path
    quarter_turns: int
    expected: Mapping[Level, Path]
    checksums: Mapping[Path, str]

    @property
    def top(self) -> Level:
        return max(self.expected)

    def expected_planes(self, level: Level) -> Planes:
        path, size = self.expected[level], planes_size(level)
        try:
            with gzip.open(path) if path.suffix == ".gz" else open(path, "rb") as file:
                data = file.read(size + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise KitError(path, f"cannot be read ({explain(error)})") from None
        if len(data) != size:
            raise KitError(path, f"does not have the {size:,} bytes of the planes")
        return split_planes(data, level)


class ListedDamage(NamedTuple):
    """A damaged case. `needs` is the smallest level that its damage spoils."""

    name: str
    needs: Level
    file: Path
    checksums: Mapping[Path, str]


class Kit(NamedTuple):
    folder: Path
    cases: list[ListedCase]
    damaged: list[ListedDamage]

    def case_with(self, role: CaseRole) -> ListedCase | None:
        return next((case for case in self.cases if case.role is role), None)


def planes_size(level: Level) -> int:
    return sum(height * width for height, width in plane_shapes(level))


def split_planes(data: bytes, level: Level) -> Planes:
    """The planes of a level, from a file that has Y, C1 and C2 one after another."""
    shapes = plane_shapes(level)
    parts = np.split(np.frombuffer(data, np.uint8), np.cumsum([height * width for height, width in shapes[:2]]))
    return Planes(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))


def check_inputs(case: ListedCase | ListedDamage) -> None:
    """Raises if a file that the decoder is to read is not as the kit was written, lest the decoder get the blame."""
    if not case.file.is_file():
        raise KitError(case.file, "is missing")
    for path, checksum in case.checksums.items():
        if not path.is_file() or file_sha256(path) != checksum:
            raise KitError(path, "is missing or has been changed")


def read_kit(folder: Path) -> Kit:
    path = folder / MANIFEST_NAME
    try:
        document = _read_json(path)
        if isinstance(document, list):
            return _from_version_1(folder, document)
        if document["format"] == FORMAT and document["version"] > VERSION:
            raise OptionError(f"{printable(str(path))} is of a later photocd; this one reads version {VERSION}")
        if document["format"] == FORMAT and document["cases"]:
            cases = [_parse_case(folder, case) for case in document["cases"]]
            return Kit(folder, cases, [_parse_damage(folder, case) for case in document["damaged"]])
    except OptionError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise OptionError(f"{printable(str(path))} is not the manifest of a conformance kit; name another folder")


def _read_json(path: Path) -> Any:
    with open(path, "rb") as file:
        return json.loads(file.read(LARGEST_MANIFEST))


def _inside(folder: Path, relative: str) -> Path:
    """A path from the manifest, which must lead to a file in the kit."""
    parts = PurePosixPath(relative).parts
    if not parts or any(part != safe_name(part) for part in parts):
        raise ValueError(relative)
    return folder.joinpath(*parts)


def _name(case: dict[str, Any]) -> str:
    """A case's name, which `--keep` makes a folder of."""
    if case["name"] != safe_name(case["name"]) or case["name"].startswith("-"):
        raise ValueError(case["name"])
    return str(case["name"])


def _checksums(folder: Path, case: dict[str, Any]) -> dict[Path, str]:
    return {_inside(folder, name): checksum for name, checksum in case.get("inputs", {}).items()}


def _parse_case(folder: Path, case: dict[str, Any]) -> ListedCase:
    expected = {Level(level["level"]): _inside(folder, level["planes"]) for level in case["levels"]}
    if Level(case["needs"]) > max(expected):
        raise ValueError(case["needs"])
    return ListedCase(
        name=_name(case),
        feature=str(case["feature"]),
        section=str(case["section"]),
        description=str(case["description"]),
        required=bool(case["required"]),
        needs=Level(case["needs"]),
        role=case["role"] and CaseRole(case["role"]),
        file=_inside(folder, case["file"]),
        quarter_turns=int(case["quarter_turns"]) % 4,
        expected=dict(sorted(expected.items())),
        checksums=_checksums(folder, case),
    )


def _parse_damage(folder: Path, case: dict[str, Any]) -> ListedDamage:
    return ListedDamage(_name(case), Level(case["needs"]), _inside(folder, case["file"]), _checksums(folder, case))


def _from_version_1(folder: Path, listed: list[dict[str, Any]]) -> Kit:
    """Version 1 has the planes of the top level only, and lists the damaged cases in a manifest of their own."""
    cases = []
    for case in listed:
        known = (place for start, place in _FEATURES_OF_VERSION_1.items() if case["name"].startswith(start))
        feature, section = next(known, ("levels", "1"))
        added = {"feature": feature, "section": section, "description": "", "required": True, "needs": case["level"]}
        cases.append(
            _parse_case(folder, case | added | {"role": _ROLES_OF_VERSION_1.get(case["name"]), "levels": [case]})
        )
    if not cases:
        raise ValueError("no cases")
    damaged = _read_json(path) if (path := folder / "damaged" / MANIFEST_NAME).exists() else []
    return Kit(folder, cases, [_parse_damage(folder, case | {"needs": case["level"]}) for case in damaged])
