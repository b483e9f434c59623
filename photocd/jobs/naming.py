"""The names of outputs: the sources' own structure, and what each disc is called."""

import itertools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..disc.catalogue import read_catalogues
from ..disc.pictures import Parts, PictureRef, SourceKind
from ..imagepac.disc_files import DiscInfo
from ..storage.names import child, folded, safe_name, stem
from .sources import Opened

STRUCTURE = ("IMAGES", "PHOTO_CD", "OVERVIEW")
#: What drives, mount points and rippers call any disc.
_GENERIC = re.compile(r"(DIS[CK]|CD|CD-?ROM|DVD|IMAGE|DUMP|RIP|DATA|(CDROM|SR)\d|(TRACK|SESSION)[ _-]?\d+)")


def own_name(ref: PictureRef) -> str:
    name = ref.parts[-1]
    return stem(name) if folded(name).endswith((".PCD", ".PCT", ".PICT", ".BIN")) else name


def by_structure(opened: Sequence[Opened]) -> Iterator[list[str]]:
    """For each picture, its path below the output, without a suffix. Several sources keep what tells them apart."""
    paths = [_own_parts(source) for source in opened]
    folders_by_depth = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = sum(1 for _ in itertools.takewhile(lambda names: len(set(names)) == 1, folders_by_depth))
    for source, parts in zip(opened, paths, strict=True):
        prefix = list(parts[shared:]) if len(opened) > 1 else []
        if prefix and source.contents.kind is not SourceKind.FOLDER:
            prefix[-1:] = [] if source.contents.kind is SourceKind.IMAGE_PAC else [stem(prefix[-1])]
        for ref in source.contents.pictures:
            folders = () if source.contents.picked_from else ref.parts[:-1]
            yield [safe_name(part) for part in (*prefix, *folders, own_name(ref))]


def _own_parts(source: Opened) -> Parts:
    if picked := source.contents.picked_from:
        *folders, name = Path(os.path.abspath(picked.path)).parts
        return (*folders, stem(name), *source.contents.pictures[0].parts)
    return Path(os.path.abspath(source.path)).parts


def home(source: Opened, ref: PictureRef) -> Parts:
    """The folders, archives and images in which a picture lies, from the root of the file system."""
    _, *parts = _own_parts(source) or ("",)
    if source.contents.kind is SourceKind.IMAGE_PAC:
        return tuple(parts[:-1])
    if source.contents.kind is not SourceKind.FOLDER:
        parts[-1] = stem(parts[-1])
    return (*parts, *ref.parts[:-1])


def disc_name(source: Opened, ref: PictureRef, info: DiscInfo | None) -> str:
    """The name of the folder or image. One that any disc might have gives way to more telling ones."""
    parts = list(home(source, ref))
    generic: list[str] = []
    while parts and folded(parts[-1]) in STRUCTURE:
        parts.pop()
    while parts and _GENERIC.fullmatch(folded(parts[-1])):
        generic.insert(0, parts.pop())
    if (generic or not parts) and info and info.serial_number:
        return "-".join([info.serial_number, *(part for part in generic if part.startswith("session "))])
    return "-".join(parts[-1:] + generic) or "disc"


def info_beside(folder: str) -> DiscInfo | None:
    """The INFO.PCD in a folder, for pictures that were named without the rest of their disc."""
    path = child(Path(folder), "INFO.PCD") if os.access(folder, os.R_OK) else None
    return read_catalogues([path])[0].info if path else None


def disc_info(
    source: Opened, ref: PictureRef, beside: Callable[[str], DiscInfo | None] = info_beside
) -> DiscInfo | None:
    listed = (source.contents.picked_from or source.contents).infos.get(ref.parts[:-2])
    return listed or beside(os.path.dirname(os.path.dirname(ref.byte_source.path or "")))


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    return os.path.isdir(output) or os.fspath(output).endswith(("/", os.sep)) or not Path(output).suffix


class Names:
    """Hands out output names, no two of which differ only in letter case: those would collide on many disks."""

    def __init__(self, suffix: str) -> None:
        self._suffix = suffix
        self._owners: dict[str, str] = {}
        self._counts: dict[str, int] = {}

    def give(self, wanted: Path, owner: str) -> tuple[Path, str | None]:
        """A free name, and who has the wanted one if that is taken."""
        key, free = folded(f"{wanted}{self._suffix}"), f"{wanted}{self._suffix}"
        rival = self._owners.get(key)
        while folded(free) in self._owners:
            self._counts[key] = self._counts.get(key, 1) + 1
            free = f"{wanted}-{self._counts[key]}{self._suffix}"
        self._owners[folded(free)] = owner
        return Path(free), rival
