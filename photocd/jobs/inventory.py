"""The inventory of a job: one list of the pictures in its sources, each of which carries its disc."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import re
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..core.errors import PhotoCDError
from ..disc.catalogue import read_catalogues
from ..disc.pictures import Parts, PictureRef, SourceKind
from ..imagepac.disc_files import DiscInfo
from ..storage.byte_sources import real_path
from ..storage.names import child, folded, safe_name, stem
from .disc_identity import DiscIdentity, read_fingerprint
from .sources import ScannedSource, Sources, scan_sources

#: The folders that every disc has, and that therefore tell no disc from another.
STANDARD_FOLDERS = ("IMAGES", "PHOTO_CD", "OVERVIEW")
#: What drives, mount points and rippers call any disc.
_GENERIC_NAME = re.compile(r"(DIS[CK]|CD|CD-?ROM|DVD|IMAGE|DUMP|RIP|DATA|(CDROM|SR)\d|(TRACK|SESSION)[ _-]?\d+)")
_PICTURE_SUFFIXES = (".PCD", ".PCT", ".PICT", ".BIN")
_SAMPLED = 6  # pictures; a drive takes about a second for each


@dataclass(eq=False, repr=False, slots=True)
class InventoryPicture:
    """A picture, with the source that lists it and the disc that it is on. `number` is that on its index print."""

    ref: PictureRef
    source: ScannedSource
    # Weak, since the disc lists its pictures. A cycle would keep an unpacked archive's temporary file after the job.
    disc_reference: weakref.ref[InventoryDisc]
    number: int | None = None
    known_fingerprint: str | None = None

    @property
    def disc(self) -> InventoryDisc:
        disc = self.disc_reference()
        assert disc, "a picture is used only while its inventory is"
        return disc

    @property
    def stem(self) -> str:
        """The picture's file name without its suffix."""
        name = self.ref.parts[-1]
        return stem(name) if folded(name).endswith(_PICTURE_SUFFIXES) else name

    @property
    def key(self) -> str:
        """What the picture is called in its disc's identity."""
        return folded(self.stem)

    def fingerprint(self) -> str:
        """The picture's fingerprint, which is read only once. Raises if the picture cannot be read."""
        self.known_fingerprint = self.known_fingerprint or read_fingerprint(self.ref)
        return self.known_fingerprint


@dataclass(eq=False, repr=False)
class InventoryDisc:
    """A disc, or a folder of pictures, which is taken as one roll of film.

    name: what files, captions and the viewer call it. Only reads of the same disc share a name.
    name_by_place: the name that its place alone gives it. A folder and an image beside it may share this one.
    heading: its path, for a person.
    places: the folders, archives and images in which it lies, without the standard folders.
    container: the path of the image or archive that holds it; empty for a folder.
    """

    name: str
    name_by_place: str
    heading: str
    places: Parts
    container: str
    label: str | None
    info: DiscInfo | None
    pictures: list[InventoryPicture] = field(default_factory=list)

    @property
    def serial_number(self) -> str | None:
        return self.info.serial_number if self.info else None

    @property
    def aliases(self) -> list[str]:
        """What else a person may call it: the end of its path, its file, its label or its serial number."""
        ends = ("-".join(self.places[start:]) for start in range(len(self.places)))
        names = (*ends, os.path.basename(self.pictures[0].source.path), self.label, self.serial_number)
        return list(dict.fromkeys(filter(None, names)))

    @functools.cached_property
    def identity(self) -> DiscIdentity:
        """What the disc is known by. Its pictures are read when this is first asked for."""
        return DiscIdentity(self.serial_number, dict(_fingerprints(self.pictures)))

    def sampled_identity(self) -> DiscIdentity:
        """The identity that a few pictures from all over the disc give."""
        return DiscIdentity(self.serial_number, dict(_sampled_fingerprints(self.pictures)))

    def is_read_of(self, known: DiscIdentity) -> bool | None:
        """Whether this is a read of a known disc, judging by a few of the pictures that both have.

        None if they have nothing that can be compared.
        """
        sample: dict[str, str] = {}
        unread = _sampled_fingerprints([picture for picture in self.pictures if picture.key in known.fingerprints])
        while (answer := known.is_same_disc(DiscIdentity(self.serial_number, sample))) is not False:
            if not (item := next(unread, None)):
                break
            sample.update([item])
        return answer


def _fingerprints(pictures: Iterable[InventoryPicture]) -> Iterator[tuple[str, str]]:
    """The key and the fingerprint of each picture that can be read."""
    for picture in pictures:
        with contextlib.suppress(PhotoCDError, OSError):
            yield picture.key, picture.fingerprint()


def _sampled_fingerprints(pictures: list[InventoryPicture]) -> Iterator[tuple[str, str]]:
    """Those of the first picture, the last and some between. Others stand in for any that cannot be read."""
    spread = pictures[:: max(1, len(pictures) // (_SAMPLED - 1))]
    return itertools.islice(_fingerprints(dict.fromkeys([*pictures[:1], *pictures[-1:], *spread, *pictures])), _SAMPLED)


class Inventory(NamedTuple):
    """The sources of a job, their pictures in the sources' order, and the discs that those are on."""

    sources: list[ScannedSource]
    pictures: list[InventoryPicture]
    discs: list[InventoryDisc]


def take_inventory(sources: Sources) -> Inventory:
    return group_into_discs(scan_sources(sources))


def group_into_discs(sources: Sequence[ScannedSource], root: Path = Path(os.sep)) -> Inventory:
    """The pictures that lie in one folder, of a disk or of an image, make one disc, wherever they stand in the list.

    All the sources lie below `root`, whose own name means nothing to the user and names no disc.
    """
    discs: dict[tuple[str, ...], InventoryDisc] = {}
    pictures = []
    for source in sources:
        for ref in source.contents.pictures:
            key = (os.path.abspath(_heading(source, ref)), _folder_within_its_file(ref))
            if key not in discs:
                discs[key] = _new_disc(source, ref, root)
            pictures.append(picture := InventoryPicture(ref, source, weakref.ref(discs[key])))
            discs[key].pictures.append(picture)
    for disc in discs.values():
        _number_pictures(disc.pictures)
    _name_apart_by_place(list(discs.values()))
    _name_apart_by_content(list(discs.values()))
    return Inventory(list(sources), pictures, list(discs.values()))


def source_parts(source: ScannedSource) -> Parts:
    """The path of a source from the root of the file system. For IMAGE:PATH it runs on into the image."""
    if image := source.contents.picked_from:
        *folders, name = Path(os.path.abspath(image.path)).parts
        return (*folders, stem(name), *source.contents.pictures[0].parts)
    return Path(os.path.abspath(source.path)).parts


def _heading(source: ScannedSource, ref: PictureRef) -> str:
    contents = source.contents
    if contents.kind is SourceKind.IMAGE_PAC:
        return contents.picked_from.name if contents.picked_from else os.path.dirname(contents.name)
    return os.path.join(contents.name, os.path.dirname(ref.path)).removesuffix(os.sep)


def _folder_within_its_file(ref: PictureRef) -> str:
    """The picture's true path without its name. This tells `trip.iso` from a folder `trip` beside it."""
    path = (ref.byte_source.wrapper or ref.byte_source).path or ""
    return path.rpartition(ref.parts[-1])[0] or os.path.join(os.path.dirname(path), "")


def _parent_path(source: ScannedSource, ref: PictureRef) -> Parts:
    """The folders, archives and images in which a picture lies, below the root of the file system."""
    parts = list(source_parts(source)[1:])
    if source.contents.kind is SourceKind.IMAGE_PAC:
        return tuple(parts[:-1])
    if source.contents.kind is not SourceKind.FOLDER:
        parts[-1] = stem(parts[-1])
    return (*parts, *ref.parts[:-1])


def _new_disc(source: ScannedSource, ref: PictureRef, root: Path) -> InventoryDisc:
    """The disc of which this is the first picture."""
    contents, path = source.contents.picked_from or source.contents, ref.byte_source.path or ""
    enclosing = (ref.parts[:depth] for depth in range(len(ref.parts), -1, -1))
    label = next((contents.labels[parts] for parts in enclosing if parts in contents.labels), None)
    info = contents.infos.get(ref.parts[:-2]) or _info_in(os.path.dirname(os.path.dirname(path)))
    parents = _parent_path(source, ref)[len(root.parts) - 1 :]
    name = safe_name(_name_from_place(parents, info))
    places = tuple(place for place in parents if folded(place) not in STANDARD_FOLDERS)
    container = next((file for file in sorted(ref.byte_source.files()) if real_path(file) != path), "")
    return InventoryDisc(name, name, _heading(source, ref), places, container, label, info)


def _info_in(folder: str) -> DiscInfo | None:
    """The INFO.PCD in a folder, for pictures that were named without the rest of their disc."""
    path = child(Path(folder), "INFO.PCD") if os.access(folder, os.R_OK) else None
    return read_catalogues([path])[0].info if path else None


def _name_from_place(parents: Parts, info: DiscInfo | None) -> str:
    """The name of the folder or image. A name that any disc might have gives way to the serial number, or is added to
    the name of the folder above."""
    parts = list(parents)
    generic: list[str] = []
    while parts and folded(parts[-1]) in STANDARD_FOLDERS:
        parts.pop()
    while parts and _GENERIC_NAME.fullmatch(folded(parts[-1])):
        generic.insert(0, parts.pop())
    if (generic or not parts) and info and info.serial_number:
        return "-".join([info.serial_number, *(part for part in generic if part.startswith("session "))])
    return "-".join(parts[-1:] + generic) or "disc"


def _number_pictures(pictures: list[InventoryPicture]) -> None:
    """A picture has the number in its name. Only if none has such a name are they counted, or a number could recur."""
    is_numbered = any(picture.ref.number for picture in pictures)
    for count, picture in enumerate(pictures, 1):
        picture.number = picture.ref.number if is_numbered else count


def _sharing_a_name(discs: list[InventoryDisc]) -> Iterator[list[InventoryDisc]]:
    by_name: dict[str, list[InventoryDisc]] = {}
    for disc in discs:
        by_name.setdefault(folded(disc.name), []).append(disc)
    return (group for group in by_name.values() if len(group) > 1)


def _name_apart_by_place(discs: list[InventoryDisc]) -> None:
    """Discs with one name in different places get as many folders in front of it as tell them apart."""
    for depth in range(2, max((len(disc.places) for disc in discs), default=0) + 1):
        for group in _sharing_a_name(discs):
            if len({disc.places for disc in group}) > 1:
                for disc in group:
                    disc.name = disc.name_by_place = safe_name("-".join(disc.places[-depth:]))


def _name_apart_by_content(discs: list[InventoryDisc]) -> None:
    """Different discs that still share a name get the kind of their file after it, or a serial number, or a count."""
    taken = {folded(disc.name) for disc in discs}
    for group in _sharing_a_name(discs):
        # In a fixed order, with a folder first, so that a name does not depend on the order of the sources.
        first, *others = sorted(group, key=lambda disc: disc.container)
        named = [first]
        for disc in others:
            if same := next((other for other in named if disc.identity.is_same_disc(other.identity)), None):
                disc.name = same.name
            else:
                disc.name = free_name(disc, lambda name: folded(name) not in taken)
                taken.add(folded(disc.name))
            named.append(disc)


def free_name(disc: InventoryDisc, is_free: Callable[[str], bool]) -> str:
    """The disc's name with an ending that makes it free."""
    kind = os.path.splitext(disc.container)[1].removeprefix(".")
    endings = itertools.chain(filter(None, (kind, disc.serial_number)), map(str, itertools.count(2)))
    return next(filter(is_free, (f"{disc.name}-{safe_name(ending)}" for ending in endings)))
