"""A freedesktop.org thumbnailer for image/x-photo-cd."""

import os
import re
import sys
from pathlib import Path

from PIL import Image

from .._files import write_file
from ..pictures.formats import PNG
from ..pictures.saving import save_image
from ..pictures.sheet import make_cell
from .hosts import open_pictures


def entry_path() -> Path:
    data_home = Path(os.environ.get("XDG_DATA_HOME", ""))
    return (data_home if data_home.is_absolute() else Path.home() / ".local/share") / "thumbnailers/photocd.thumbnailer"


def install() -> Path:
    python = sys.executable.replace("\\", "\\\\")
    # Quoted once for the command line, and escaped again as the value of a key.
    quoted = re.sub(r'["`$\\]', r"\\\g<0>", sys.executable).replace("\\", "\\\\").replace("%", "%%")
    lines = (
        "[Thumbnailer Entry]",
        f"TryExec={python}",
        f'Exec="{quoted}" -P -m photocd thumbnailer make --size %s %i %o',
        "MimeType=image/x-photo-cd;",
    )
    entry_path().parent.mkdir(parents=True, exist_ok=True)
    write_file(entry_path(), os.fsencode("\n".join(lines) + "\n"))
    return entry_path()


def remove() -> Path | None:
    if not entry_path().exists():
        return None
    entry_path().unlink()
    return entry_path()


def make(source: str, output: Path, size: int) -> str | None:
    """Write a PNG from the smallest level that is large enough. Returns what was damaged, if anything."""
    entry = open_pictures(source)[0]
    with entry.open() as pac:
        level = next((level for level in pac.levels if level.size[0] >= size), None)
    cell = make_cell("", entry, level, None)
    assert cell.pixels is not None
    image = Image.fromarray(cell.pixels)
    image.thumbnail((size, size), Image.Resampling.LANCZOS)
    if output.is_file() and not output.stat().st_size:
        # The file manager's own temporary file. Tumbler holds it open, and would miss one renamed over it.
        image.save(output, PNG.name)
    else:
        save_image(output, image, PNG)
    return cell.trouble
