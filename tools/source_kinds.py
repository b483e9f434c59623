"""Writes the manual's list of sources, and the suffixes in napari's manifest, from the table of file kinds."""

import json
import re
from pathlib import Path

from tables import table

from photocd.disc.kinds import KINDS, SOURCE_SUFFIXES

ROOT = Path(__file__).resolve().parents[1]


def current_texts() -> dict[Path, str]:
    """Each of the two files as it should be."""
    rows = [(k.name, ", ".join(f"`{s}`" for s in k.suffixes), k.manual) for k in KINDS if k.manual]
    patterns = json.dumps([f"*{suffix.lower()}" for suffix in SOURCE_SUFFIXES])
    changes = {
        "docs/discs.md": (
            r"\| Source \| Usual suffixes .*?\n\n",
            table(("Source", "Usual suffixes", "What is read"), rows) + "\n\n",
        ),
        "photocd/plugins/napari.yaml": (r"filename_patterns: .*?\n", f"filename_patterns: {patterns}\n"),
    }
    return {
        ROOT / name: re.sub(old, new, (ROOT / name).read_text(), count=1, flags=re.DOTALL)
        for name, (old, new) in changes.items()
    }


if __name__ == "__main__":
    for path, text in current_texts().items():
        path.write_text(text)
