"""Where the page's pictures are saved."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Collection
from pathlib import Path

from ..core.errors import OptionError, PhotoCDError
from ..core.text import printable
from ..jobs.convert.planning import ConvertOptions, OutputPlanner
from ..jobs.engine.plan import Plan, plan_for
from ..jobs.naming import UniqueNames
from ..jobs.provenance.fingerprint import is_same_picture
from ..jobs.provenance.stamp import find_stamp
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


def plan_export(album: Album, indices: Collection[int], folder: Path, options: ConvertOptions) -> Plan:
    """The plan that saves some pictures. Each of several discs gets a folder of its own within the given folder."""
    options.validate()
    plan = plan_for("convert", album.inventory.sources if len(indices) == len(album.pictures) else [])
    plan.remarks, plan.folder = [], folder
    planner, names = OutputPlanner(album.inventory, options), UniqueNames(options.spec.format.suffix)
    has_several_discs = len(album.discs) > 1
    for disc, own in album.by_disc():
        if not any(index in indices for index in own):
            continue
        disc_folder = _folder_for_disc(folder / disc.name if has_several_discs else folder, album, own)
        allowed = resolved(folder.parent) / disc_folder.relative_to(folder.parent).parts[0]
        if not resolved(disc_folder).is_relative_to(allowed):
            raise OptionError(f"{disc_folder} is a link that leads elsewhere. Choose another folder.")
        check_folder(disc_folder)
        if not has_several_discs:
            plan.folder = disc_folder
        for index in own:  # all take a name, so that none depends on which others are saved
            picture = album.pictures[index]
            target = names.take(disc_folder / safe_name(picture.stem), picture.ref.name)
            if index in indices:
                plan.tasks.append(planner.task_for(picture, target))
    return plan


def _folder_for_disc(wanted: Path, album: Album, indices: range) -> Path:
    """The wanted folder, or the first of "wanted (2)", "wanted (3)" and so on that holds no other disc."""
    tried = itertools.chain([wanted], (Path(f"{wanted} ({count})") for count in itertools.count(2)))
    return next(folder for folder in tried if not _holds_another_disc(folder, album, indices))


def _holds_another_disc(folder: Path, album: Album, indices: range) -> bool:
    """Whether the outputs in a folder are of another disc than these pictures.

    The first output that has the name of one of the pictures, and can be compared with it, decides.
    """
    by_name = {folded(safe_name(album.pictures[index].stem)): index for index in indices}
    for name in sorted(os.listdir(folder)) if os.path.isdir(folder) and os.access(folder, os.R_OK) else ():
        if (index := by_name.get(folded(stem(name)))) is not None and os.path.isfile(folder / name):
            with contextlib.suppress(PhotoCDError, OSError), open(folder / name, "rb") as file:
                stamp = find_stamp(FileBytes(file))
                if stamp and (is_same := is_same_picture(stamp.bands, album.fingerprint(index))) is not None:
                    return not is_same
    return False
