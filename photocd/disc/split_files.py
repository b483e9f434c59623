"""Joins a file that was cut into parts: `disc.iso.001`, `.002` and so on, or `trip.z01` up to `trip.zip`."""

import os
import re
from typing import NamedTuple

from ..storage.byte_sources import ByteSource, Extent, Reader
from ..storage.names import folded, without_version
from ..storage.zips import parts_before
from .kinds import SOURCE_SUFFIXES, Role, identify
from .pictures import Parts
from .trees import LOOSE_SUFFIXES, Tree

_NUMBERED, _OF_A_ZIP = re.compile(r"(.+)\.(\d{3})"), re.compile(r"(.+)\.z(?:\d{2,3}|ip)", re.IGNORECASE)
_MOST_PARTS = 1000
_WHOLE_IN_THEMSELVES = (Role.PICTURE, Role.OTHER, Role.ARCHIVE, Role.STREAM, Role.UNREAD)


class SplitFile(NamedTuple):
    """A file from its parts. It is named after the first that is there, and has zeros for those that are `missing`.

    `parts` are the folded names of those that are there.
    `following` is the name of the next part, if the sizes of the parts leave room for one.
    """

    name: str
    content: ByteSource
    parts: set[str]
    missing: list[str]
    following: str | None


def whole_name(name: str) -> str | None:
    """The name of the file of which a file of this name may be a part."""
    if found := _NUMBERED.fullmatch(without_version(name)):
        return found[1]
    return f"{found[1]}.zip" if (found := _OF_A_ZIP.fullmatch(without_version(name))) else None


def join_parts(tree: Tree, parts: Parts) -> SplitFile | None:
    """The whole file of which this one is a part, if it is one."""
    if not (name := whole_name(parts[-1])):
        return None
    is_numbered = _NUMBERED.fullmatch(without_version(parts[-1]))
    found = _numbered_parts(tree, parts[:-1], name) if is_numbered else _zip_parts(tree, parts[:-1], name)
    if len(found) < 2 and not (found and is_numbered and _is_source_name(name)):
        return None
    there = [part for part in found.values() if part]
    usual = max(part.size for part in there)
    content = there[0].with_extents(Extent(part, 0, part.size if part else usual) for part in found.values())
    may_go_on = is_numbered and there[-1].size == usual
    following = f"{name}.{int(list(found)[-1][-3:]) + 1:03}" if may_go_on else None
    present = {folded(each) for each, part in found.items() if part}
    return SplitFile(name, content, present, [each for each, part in found.items() if not part], following)


def _is_source_name(name: str) -> bool:
    return os.path.splitext(folded(name))[1] in (*SOURCE_SUFFIXES, *LOOSE_SUFFIXES)


def _numbered_parts(tree: Tree, folder: Parts, name: str) -> dict[str, ByteSource | None]:
    """Each part up to the last that is there, by its name. There are none if the files only look like parts."""
    names = [f"{name}.{number:03}" for number in range(_MOST_PARTS)]
    there = {number: part for number, each in enumerate(names) if (part := tree.find(folder, [each]))}
    if not there or (min(there) > 1 and not _is_source_name(name)):
        return {}
    if len(there) > 1 and all(_role_of(part) in _WHOLE_IN_THEMSELVES for part in list(there.values())[:2]):
        return {}
    return {names[number]: there.get(number) for number in range(min(*there, 1), max(there) + 1)}


def _zip_parts(tree: Tree, folder: Parts, name: str) -> dict[str, ByteSource | None]:
    """The same for a zip, whose last part says how many there are."""
    last = tree.find(folder, [name])
    names = [f"{name[:-4]}.z{number:02}" for number in range(1, _MOST_PARTS)]
    if last:
        names = names[: parts_before(last)]
    found = {each: tree.find(folder, [each]) for each in names}
    while not last and found and not found[next(reversed(found))]:
        found.popitem()
    return found | {name: last} if found else {}


def _role_of(part: ByteSource) -> Role:
    with Reader(part) as reader:
        return identify(reader)[0].role
