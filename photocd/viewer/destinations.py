"""Works out the folder of each disc that is to be saved. No folder ever gets two discs."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from ..core.errors import PhotoCDError
from ..core.text import printable
from ..jobs.disc_identity import DiscIdentity
from ..jobs.provenance.stamp import find_stamp
from ..pictures.layout import FileBytes
from ..storage.files import making_folders
from ..storage.names import folded, safe_name, stem
from ..storage.windows import resolved
from .album import Album, ShownDisc
from .answers import Refusal
from .history import History, SavedFolder

_FOR_SEVERAL_DISCS = "My discs"
_MOST_STAMPS = 100


class Destination(NamedTuple):
    """The folder for the pictures of one disc that are to be saved, and whether it has earlier files of that disc."""

    disc: ShownDisc
    indices: list[int]
    folder: Path
    has_earlier_files: bool

    def as_saved(self) -> SavedFolder:
        serial_number, fingerprints = self.disc.read.sampled_identity()
        return SavedFolder(str(self.folder), self.disc.title, serial_number, dict(fingerprints))


def choose_destinations(
    album: Album, indices: Collection[int], history: History, place: Path | None, name: str | None
) -> tuple[Path, list[Destination]]:
    """The folder that the dialog shows, and the destinations. Each of several discs gets a folder within that folder.

    Unless the user has chosen another `place` or `name`, a disc goes where it went before.
    """
    has_several_discs, saved = len(album.discs) > 1, history.folders()
    discs = [disc for disc in album.discs if any(index in indices for index in disc.indices)]
    wanted = [each for each in saved if history.is_still_wanted(each)]
    earlier = {disc.id: folder for disc in discs if (folder := _earlier_folder(disc, album, wanted))}
    if first := next(iter(earlier.values()), None):
        usual = first.parent if has_several_discs else first
    else:
        usual = history.place() / (_FOR_SEVERAL_DISCS if has_several_discs else discs[0].title)
    if name is not None and name != safe_name(name):
        raise Refusal('The folder needs a plain name, without / \\ : * ? " < > | or a dot at its end.')
    shown = (place or usual.parent) / (name or usual.name)

    destinations: list[Destination] = []
    for disc in discs:
        is_as_before = shown == usual and disc.id in earlier
        folder = earlier[disc.id] if is_as_before else shown / disc.title if has_several_discs else shown
        taken = {folded(str(each.folder)) for each in destinations}
        folder, has_earlier_files = _first_folder_for(disc, folder, saved, taken)
        if not is_as_before:
            _refuse_link(folder, shown.parent)
        destinations.append(Destination(disc, [i for i in disc.indices if i in indices], folder, has_earlier_files))
    return shown, destinations


def check_folder(folder: Path) -> None:
    try:
        with making_folders(folder, only_if_used=True), tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        words = f"Nothing can be saved in the folder {folder} ({error.strerror}), so choose another."
        raise Refusal(printable(words)) from None


def _earlier_folder(disc: ShownDisc, album: Album, saved: list[SavedFolder]) -> Path | None:
    """Where a disc was last saved. Another read of it that is on show keeps its own folder."""
    others = {other.title for other in album.discs} - {disc.title}
    fitting = (each for each in saved if each.title not in others and disc.read.is_read_of(each.identity))
    return next((Path(each.folder) for each in fitting), None)


def _first_folder_for(disc: ShownDisc, wanted: Path, saved: list[SavedFolder], taken: set[str]) -> tuple[Path, bool]:
    """The first of "wanted", "wanted (2)" and so on that holds this disc or none, and whether it holds this disc.

    A folder knows its disc by the stamps in its files. If the disc lacks all those pictures, the history may know.
    """
    numbered = (Path(f"{wanted} ({count})") for count in itertools.count(2))
    for folder in (each for each in itertools.chain([wanted], numbered) if folded(str(each)) not in taken):
        names = sorted(os.listdir(folder)) if os.path.isdir(folder) and os.access(folder, os.R_OK) else []
        stamped = dict(itertools.islice(_stamped_fingerprints(folder, names, disc), _MOST_STAMPS))
        noted = next((each.identity for each in saved if each.folder == str(folder)), None)
        if not (stamped or (noted and names)):
            return folder, False
        is_same = disc.read.is_read_of(DiscIdentity(None, stamped))
        if is_same or (is_same is None and noted and disc.read.is_read_of(noted)):
            return folder, True
    raise AssertionError("the numbers do not end")


def _stamped_fingerprints(folder: Path, names: list[str], disc: ShownDisc) -> Iterator[tuple[str, str]]:
    """The key and the fingerprint of each output in a folder. Those with the name of a picture of the disc go first."""
    keys = {folded(safe_name(picture.stem)): picture.key for picture in disc.read.pictures}
    for name in sorted(names, key=lambda name: folded(stem(name)) not in keys)[: 10 * _MOST_STAMPS]:
        if os.path.isfile(folder / name):
            with contextlib.suppress(PhotoCDError, OSError), open(folder / name, "rb") as file:
                if stamp := find_stamp(FileBytes(file)):
                    yield keys.get(folded(stem(name)), f"/{name}"), stamp.bands


def _refuse_link(folder: Path, place: Path) -> None:
    if not resolved(folder).is_relative_to(resolved(place) / folder.relative_to(place).parts[0]):
        raise Refusal(printable(f"{folder} is a link that leads elsewhere. Choose another folder."))
