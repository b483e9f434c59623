"""Read, write and rescue Kodak Photo CD Image Pacs.

The names in `__all__` are the public interface; every submodule is private. Each name is imported when
it is first used, so that a command loads only what it needs.
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import (
    CodeTableError,
    CurveError,
    DamageError,
    DamageWarning,
    DiscError,
    ExtensionError,
    LevelError,
    LimitError,
    NotImagePacError,
    OptionError,
    PhotoCDError,
    PictureError,
    SizeError,
    TruncatedError,
    UnsupportedError,
)
from ._levels import Level
from ._version import VERSION

if TYPE_CHECKING:
    from ._arrays import Planes
    from ._findings import Finding
    from ._ycc import decode_ycc, encode_ycc
    from .batch.run import convert
    from .batch.task import Outcome
    from .container.disc_files import DiscInfo
    from .container.metadata import Medium, Metadata, SceneBalance
    from .pictures.comparison import Comparison, compare
    from .plugins.imageio import register_imageio
    from .plugins.pillow import register_pillow
    from .reader.disc import Disc, Entry, open_disc
    from .reader.pac import ImagePac, open, read
    from .writer.disc import write_disc
    from .writer.pac import Report, write

__version__ = VERSION

_LAZY = {
    "._arrays": ("Planes",),
    "._findings": ("Finding",),
    "._ycc": ("decode_ycc", "encode_ycc"),
    ".batch.run": ("convert",),
    ".batch.task": ("Outcome",),
    ".container.disc_files": ("DiscInfo",),
    ".container.metadata": ("Medium", "Metadata", "SceneBalance"),
    ".pictures.comparison": ("Comparison", "compare"),
    ".plugins.imageio": ("register_imageio",),
    ".plugins.pillow": ("register_pillow",),
    ".reader.disc": ("Disc", "Entry", "open_disc"),
    ".reader.pac": ("ImagePac", "open", "read"),
    ".writer.disc": ("write_disc",),
    ".writer.pac": ("Report", "write"),
}

__all__ = [
    "CodeTableError",
    "Comparison",
    "CurveError",
    "DamageError",
    "DamageWarning",
    "Disc",
    "DiscError",
    "DiscInfo",
    "Entry",
    "ExtensionError",
    "Finding",
    "ImagePac",
    "Level",
    "LevelError",
    "LimitError",
    "Medium",
    "Metadata",
    "NotImagePacError",
    "OptionError",
    "Outcome",
    "PhotoCDError",
    "PictureError",
    "Planes",
    "Report",
    "SceneBalance",
    "SizeError",
    "TruncatedError",
    "UnsupportedError",
    "compare",
    "convert",
    "decode_ycc",
    "encode_ycc",
    "open",
    "open_disc",
    "read",
    "register_imageio",
    "register_pillow",
    "write",
    "write_disc",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(module, __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
