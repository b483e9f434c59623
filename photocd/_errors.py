"""Everything that can go wrong, one class a cause."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._findings import Finding


class PhotoCDError(Exception):
    """Bad data or a request that cannot be met. The message names the file and the cause."""


class NotImagePacError(PhotoCDError):
    """The file is something else. The message says what, if that can be told."""


class UnsupportedError(PhotoCDError):
    """An Image Pac of a kind that this library does not read."""


class LevelError(PhotoCDError, ValueError):
    """No such level exists, or the file does not store it."""


class DamageError(PhotoCDError):
    """Part of the file is lost. `findings` says which part, if a picture can still be had."""

    findings: tuple[Finding, ...] = ()


class TruncatedError(DamageError):
    """The file is cut short."""


class CodeTableError(DamageError):
    """A Huffman code table is broken."""


class ExtensionError(DamageError):
    """The 64Base extension is incomplete or makes no sense."""


class DiscError(PhotoCDError):
    """A folder, disc image or cue sheet cannot be used."""


class LimitError(DiscError):
    """A source is beyond one of the stated limits."""


class OptionError(PhotoCDError, ValueError):
    """An argument has a value that is not allowed."""


class CurveError(OptionError):
    """A tone curve, or its .cube file, cannot be used."""


class PictureError(PhotoCDError, ValueError):
    """An ordinary picture or array cannot be read or used."""


class SizeError(PhotoCDError, ValueError):
    """`max_bytes` cannot be reached. `smallest` is the least that can."""

    smallest: int = 0


class DamageWarning(UserWarning):
    """Damage was met and a picture returned all the same. `findings` lists it."""

    findings: tuple[Finding, ...] = ()
