"""A freedesktop.org thumbnailer for image/x-photo-cd."""

import os
import re
import sys
from pathlib import Path

from PIL import Image

from ..colour.settings import render_settings
from ..core.findings import summary
from ..disc.catalogue import pictures_in
from ..jobs.sheet import preview
from ..pictures.formats import PNG
from ..reader.decoder import open_picture
from ..storage.files import write_file


def user_folder(variable: str) -> Path:
    """The user's XDG_DATA_HOME or XDG_CONFIG_HOME."""
    folder = Path(os.environ.get(variable, ""))
    return folder if folder.is_absolute() else Path.home() / (".config" if "CONFIG" in variable else ".local/share")


def entry_path() -> Path:
    return user_folder("XDG_DATA_HOME") / "thumbnailers/photocd.thumbnailer"


def quoted_python() -> str:
    """This Python, quoted once for a command line and escaped again as the value of a key."""
    return '"' + re.sub(r'["`$\\]', r"\\\g<0>", sys.executable).replace("\\", "\\\\").replace("%", "%%") + '"'


def entry() -> bytes:
    python = sys.executable.replace("\\", "\\\\")
    lines = (
        "[Thumbnailer Entry]",
        f"TryExec={python}",
        f"Exec={quoted_python()} -P -m photocd thumbnailer make --size %s %i %o",
        "MimeType=image/x-photo-cd;",
    )
    return os.fsencode("\n".join(lines) + "\n")


def install() -> Path:
    write_file(entry_path(), entry())
    return entry_path()


def remove() -> Path | None:
    if not entry_path().exists():
        return None
    entry_path().unlink()
    return entry_path()


def make(source: str, output: Path, size: int) -> str | None:
    """Write a PNG from the smallest level that is large enough. Returns what was damaged, if anything."""
    with open_picture(pictures_in(source)[0]) as pac:
        level = next((level for level in pac.levels if level.size[0] >= size), None)
        pixels, findings = preview(pac, level, render_settings({}, "uint8"))
    image = Image.fromarray(pixels)
    image.thumbnail((size, size), Image.Resampling.LANCZOS)
    if output.is_file() and not output.stat().st_size:
        # The file manager's own temporary file. Tumbler holds it open, and would miss one renamed over it.
        image.save(output, PNG.name)
    else:
        PNG.save_plain(output, image)
    return f"{pac.name} is damaged: {summary(findings)}" if findings else None
