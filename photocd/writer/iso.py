"""A PHOTO_CD folder as an ISO 9660 image with the CD-ROM XA extension."""

import os
import re
from pathlib import Path

from ..container.sectors import SECTOR
from ..storage.files import atomic_write

_SECTORS_A_MINUTE = 60 * 75


def write_iso(target: Path, folder: Path) -> tuple[str, ...]:
    """Everything in the folder goes in. Returns a note if the image is too large for an ordinary CD."""
    import pycdlib

    iso = pycdlib.PyCdlib()
    iso.new(xa=True, vol_ident=re.sub(r"[^A-Z0-9]", "_", target.stem.upper())[:32], app_ident_str="PHOTOCD")
    for path in sorted(folder.rglob("*")):
        name = f"/{path.relative_to(folder).as_posix()}"
        if path.is_dir():
            iso.add_directory(name)
        else:
            iso.add_file(os.fspath(path), f"{name};1")
    with atomic_write(target) as file:
        iso.write_fp(file)
        size = file.seek(0, os.SEEK_END)
    iso.close()
    return _too_large(size)


def _too_large(size: int) -> tuple[str, ...]:
    usual, largest = (minutes * _SECTORS_A_MINUTE * SECTOR for minutes in (74, 80))
    if size > largest:
        return (f"the image has {size:,} bytes and does not fit a CD, which holds {largest:,} at most",)
    return (f"the image has {size:,} bytes, so it fits an 80-minute CD but not one of 74",) if size > usual else ()
