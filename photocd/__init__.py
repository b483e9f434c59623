"""Read, write and rescue Kodak Photo CD Image Pacs.

The names in `__all__` are the public interface; every submodule is private. Each name is imported when
it is first used, so that a command loads only what it needs.
"""

import importlib
from typing import TYPE_CHECKING

from .core.version import VERSION

if TYPE_CHECKING:
    from .colour.convert import DTypeOption as DTypeOption
    from .colour.display_tables import lut as lut, tone_curve as tone_curve
    from .colour.ycc import decode_ycc as decode_ycc, encode_ycc as encode_ycc
    from .core.arrays import Array as Array, Planes as Planes
    from .core.errors import *  # noqa: F403 (all are public)
    from .core.findings import (
        CodeTableError as CodeTableError,
        DamageError as DamageError,
        DamageWarning as DamageWarning,
        ExtensionError as ExtensionError,
        Finding as Finding,
        FindingKind as FindingKind,
        TruncatedError as TruncatedError,
    )
    from .core.levels import Level as Level, LevelLike as LevelLike
    from .core.options import Options as Options, ToneLike as ToneLike
    from .disc.pictures import SourceKind as SourceKind
    from .imagepac.disc_files import DiscInfo as DiscInfo
    from .imagepac.metadata import Medium as Medium, Metadata as Metadata, SceneBalance as SceneBalance
    from .inspection.inspection import Inspection as Inspection, inspect as inspect
    from .jobs.archive.api import archive as archive
    from .jobs.compare import Comparison as Comparison, compare as compare
    from .jobs.convert.api import convert as convert, export as export
    from .jobs.convert.restoring import estimate as estimate
    from .jobs.outcome import Outcome as Outcome, Reason as Reason, Status as Status
    from .jobs.repair import repair as repair
    from .jobs.sources import Sources as Sources
    from .jobs.verify import verify as verify
    from .pictures.loading import PictureLike as PictureLike
    from .plugins.imageio import register_imageio as register_imageio
    from .plugins.pillow import register_pillow as register_pillow
    from .reader.decoder import OnDamage as OnDamage
    from .reader.disc import Disc as Disc, open_disc as open_disc
    from .reader.pac import (
        Entry as Entry,
        ImagePac as ImagePac,
        Source as Source,
        open as open,
        read as read,
        render as render,
    )
    from .writer.disc import write_disc as write_disc
    from .writer.framing import Fit as Fit
    from .writer.metadata import MetadataLike as MetadataLike
    from .writer.pac import write as write
    from .writer.report import Report as Report
    from .writer.rewrite import rewrite as rewrite

__version__ = VERSION

_NAMES = {
    ".colour.display_tables": "lut tone_curve",
    ".colour.ycc": "decode_ycc encode_ycc",
    ".imagepac.disc_files": "DiscInfo",
    ".imagepac.metadata": "Medium Metadata SceneBalance",
    ".core.arrays": "Array Planes",
    ".core.errors": "CurveError DiscError LevelError LimitError NotImagePacError OptionError "
    "PhotoCDError PictureError SizeError UnsupportedError",
    ".core.findings": "CodeTableError DamageError DamageWarning ExtensionError Finding FindingKind TruncatedError",
    ".core.levels": "Level LevelLike",
    ".core.options": "Options ToneLike",
    ".colour.convert": "DTypeOption",
    ".reader.decoder": "OnDamage",
    ".jobs.sources": "Sources",
    ".pictures.loading": "PictureLike",
    ".writer.framing": "Fit",
    ".writer.metadata": "MetadataLike",
    ".jobs.compare": "Comparison compare",
    ".jobs.convert.api": "convert export",
    ".jobs.archive.api": "archive",
    ".jobs.repair": "repair",
    ".jobs.convert.restoring": "estimate",
    ".jobs.outcome": "Outcome Reason Status",
    ".jobs.verify": "verify",
    ".disc.pictures": "SourceKind",
    ".plugins.imageio": "register_imageio",
    ".plugins.pillow": "register_pillow",
    ".reader.disc": "Disc open_disc",
    ".reader.pac": "Entry ImagePac Source open read render",
    ".writer.disc": "write_disc",
    ".writer.pac": "write",
    ".writer.report": "Report",
    ".writer.rewrite": "rewrite",
    ".inspection.inspection": "Inspection inspect",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
