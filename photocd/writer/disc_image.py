"""A PHOTO_CD folder as a disc image: ISO 9660 with the CD-ROM XA extension, plain or as a bin and cue."""

import contextlib
import os
import re
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core.errors import OptionError
from ..core.sectors import SECTOR, sectors_for
from ..core.text import printable
from ..storage.check_codes import form_1_sectors
from ..storage.files import atomic_write, write_file
from ..storage.tracks import VOLUME_SECTOR
from .disc_description import LONGEST_LABEL, DiscDescription, DiscLabelling

_SECTORS_A_MINUTE = 60 * 75
_SYSTEM = "CD-RTOS CD-BRIDGE"
_VOLUME_DATES = 813
_DATA, _END_OF_RECORD, _END_OF_FILE = 0x08, 0x01, 0x80
_TOGETHER = 1024  # sectors


def image_files(target: Path) -> list[Path]:
    """The files that an image of this name consists of."""
    if target.suffix.lower() != ".cue":
        return [target]
    if '"' in target.name or not target.name.isprintable():
        raise OptionError(f"{printable(str(target))} has a name that a cue sheet cannot hold")
    return [target, target.with_suffix(".BIN" if target.suffix.isupper() else ".bin")]


def write_image(target: Path, folder: Path, pictures: list[Path], labelling: DiscLabelling) -> tuple[str, ...]:
    """Writes the whole folder as an image, with a fresh INFO.PCD. Returns a note if it is too large for a CD."""
    description = DiscDescription(folder / "PHOTO_CD/INFO.PCD", pictures, labelling.serial_number)
    description.write()  # the layout needs its size, and it then needs the layout's addresses
    iso, paths = _laid_out(folder, labelling.label or _plain(target.stem)[:LONGEST_LABEL])
    records = {path: iso.get_record(iso_path=name) for path, name in paths.items()}
    description.write([records[path].extent_location() for path in pictures])
    spans = {
        path: range(at := r.extent_location(), at + sectors_for(r.get_data_length())) for path, r in records.items()
    }
    *cue, image = image_files(target)
    with atomic_write(image) as file, open(folder / "image", "xb+") if cue else contextlib.nullcontext(file) as cooked:
        iso.write_fp(cooked)
        iso.close()
        _set_times(cooked, [span for path, span in spans.items() if path.is_dir()], description.time)
        size = cooked.seek(0, os.SEEK_END)
        if cue:
            _write_raw(file, cooked, {span[-1] for span in spans.values() if span})
    for path in cue:
        write_file(path, f'FILE "{image.name}" BINARY\r\n  TRACK 01 MODE2/2352\r\n    INDEX 01 00:00:00\r\n'.encode())
    return _too_large(size)


def _laid_out(folder: Path, label: str) -> tuple[Any, dict[Path, str]]:
    """The image with every file in its place, and the name in it of each file and folder."""
    import pycdlib  # noqa: PLC0415 - slow to load

    iso, names = pycdlib.PyCdlib(), {folder: "/"}
    iso.new(xa=True, sys_ident=_SYSTEM, vol_ident=label, app_ident_str="PHOTOCD")
    for path in sorted(folder.rglob("*")):
        name = f"{names[path.parent].rstrip('/')}/{_plain(path.stem)[:8]}"
        if path.is_dir():
            iso.add_directory(name)
        else:
            ending = f".{_plain(path.suffix[1:])[:3]};1"
            while name + ending in names.values() if path.parent.name == "RIGHTS" else False:
                name = f"{name[:-3]}{len(names) % 1000:03}"
            iso.add_file(os.fspath(path), name := name + ending)
        names[path] = name
    iso.force_consistency()
    return iso, names


def _plain(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "_", name.upper())


def _set_times(image: IO[bytes], directories: list[range], time: datetime) -> None:
    """Puts this time in the volume descriptor and every directory record, where pycdlib put the time of day."""
    short = bytes([time.year - 1900, time.month, time.day, time.hour, time.minute, time.second, 0])
    long, unset = f"{time:%Y%m%d%H%M%S}00\0".encode(), b"0" * 16 + b"\0"
    changes = {VOLUME_SECTOR * SECTOR + _VOLUME_DATES: 2 * long + 2 * unset, VOLUME_SECTOR * SECTOR + 156 + 18: short}
    for sector in (sector for span in directories for sector in span):
        image.seek(sector * SECTOR)
        records, at = image.read(SECTOR), 0
        while at < SECTOR and records[at]:
            changes[sector * SECTOR + at + 18] = short
            at += records[at]
    for offset, data in changes.items():
        image.seek(offset)
        image.write(data)


def _write_raw(file: IO[bytes], cooked: IO[bytes], last_sectors: set[int]) -> None:
    """Mode 2 Form 1 sectors, whose subheaders mark the end of each file and of the volume descriptors."""
    cooked.seek(0)
    marks = dict.fromkeys([*last_sectors, VOLUME_SECTOR + 1], _END_OF_RECORD | _END_OF_FILE) | {
        VOLUME_SECTOR: _END_OF_RECORD
    }
    first = 0
    while data := cooked.read(_TOGETHER * SECTOR):
        sectors = np.frombuffer(data, np.uint8).reshape(-1, SECTOR)
        submodes = np.array([_DATA | marks.get(first + n, 0) for n in range(len(sectors))], np.uint8)
        file.write(form_1_sectors(sectors, first, submodes).tobytes())
        first += len(sectors)


def _too_large(size: int) -> tuple[str, ...]:
    usual, largest = (minutes * _SECTORS_A_MINUTE * SECTOR for minutes in (74, 80))
    if size > largest:
        return (f"the image has {size:,} bytes and does not fit a CD, which holds {largest:,} at most",)
    return (f"the image has {size:,} bytes, so it fits an 80-minute CD but not one of 74",) if size > usual else ()
