"""Where the page's pictures are saved."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Collection
from pathlib import Path

from ..core.errors import OptionError, PhotoCDError
from ..core.text import printable
from ..jobs.convert import Order
from ..jobs.engine import Plan, plan_for
from ..jobs.naming import Names, own_name
from ..jobs.provenance.identity import FEWEST_ALIKE, UNKNOWN, likeness
from ..jobs.provenance.stamp import find_stamp
from ..jobs.task import Task
from ..pictures.layout import FileBytes
from ..storage.files import making_folders
from ..storage.names import folded, safe_name, stem
from ..storage.windows import resolved
from .album import Album


def folder_below(base: Path, name: str) -> Path:
    if name != safe_name(name):
        raise OptionError('The folder needs a plain name, without / \\ : * ? " < > | or a dot at its end.')
    return base / name


def check_folder(folder: Path) -> None:
    try:
        with making_folders(folder, only_if_used=True), tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        words = f"Nothing can be saved in the folder {folder} ({error.strerror}), so choose another."
        raise OptionError(printable(words)) from None


def plan_export(album: Album, indices: Collection[int], folder: Path, order: Order) -> Plan:
    """Each of several discs gets a folder of its own, and so does one whose folder holds another disc."""
    plan = plan_for("convert", album.opened if len(indices) == len(album.pictures) else [])
    works, names = order.works(album.opened, plan), Names(order.request().format.suffix)
    plan.remarks, plan.folder = [], folder
    for disc, own in album.by_disc():
        if not any(index in indices for index in own):
            continue
        stems = {index: safe_name(own_name(album.pictures[index].ref)) for index in own}
        wanted = folder / disc.name if len(album.discs) > 1 else folder
        tried = itertools.chain([wanted], (Path(f"{wanted} ({count})") for count in itertools.count(2)))
        home = next(path for path in tried if not _holds_another_disc(path, album, stems))
        if not resolved(home).is_relative_to(resolved(folder.parent) / home.relative_to(folder.parent).parts[0]):
            raise OptionError(f"{home} is a link that leads elsewhere. Choose another folder.")
        check_folder(home)
        plan.folder = folder if len(album.discs) > 1 else home
        targets = {index: names.give(home / name, name)[0] for index, name in stems.items()}
        plan.tasks += [
            Task(works[i].convert, album.pictures[i].ref).writing_to(targets[i]) for i in own if i in indices
        ]
    return plan


def _holds_another_disc(folder: Path, album: Album, stems: dict[int, str]) -> bool:
    """The first output there that has the name of one of these pictures, and can be compared with it, decides."""
    by_name = {folded(name): index for index, name in stems.items()}
    for name in sorted(os.listdir(folder)) if os.path.isdir(folder) and os.access(folder, os.R_OK) else ():
        if (index := by_name.get(folded(stem(name)))) is not None and os.path.isfile(folder / name):
            with contextlib.suppress(PhotoCDError, OSError), open(folder / name, "rb") as file:
                if stamp := find_stamp(FileBytes(file)):
                    pairs = zip(stamp.bands.split(), (ours := album.fingerprint(index)).split(), strict=False)
                    if sum(UNKNOWN not in pair for pair in pairs) >= FEWEST_ALIKE:
                        return not likeness(stamp.bands, ours)
    return False
