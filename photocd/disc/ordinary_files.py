"""Tells ordinary pictures, sounds, films and documents from files that may hide a disc."""

import contextlib
import mimetypes

from ..core.sectors import SECTOR
from ..imagepac.layout import BASE_END
from ..storage.byte_sources import Reader

SMALLEST_IMAGE_PAC = BASE_END * SECTOR
_SAMPLE = 1 << 16
_SHORTEST_SIGNATURE = 3  # bytes; a shorter one would be met by chance
_ORDINARY = (
    *("image/", "audio/", "video/", "text/", "font/"),
    *(f"application/{name}" for name in ("pdf", "postscript", "rtf", "json", "xml", "msword", "ogg", "vnd.ms-excel")),
)
_IN_TEXT = bytes(range(32, 256)) + b"\t\n\r\f\x1b"


def has_ordinary_name(name: str) -> bool:
    return (mimetypes.guess_type(f"file.{name.rpartition('.')[2]}")[0] or "").startswith(_ORDINARY) and "." in name


def is_ordinary(reader: Reader) -> bool:
    """Whether a file's content is text, or has the signature of a picture, a sound, a film or a document."""
    start, end = reader.read(0, _SAMPLE), reader.read(max(0, reader.size - _SAMPLE), _SAMPLE)
    if _is_text(start) and _is_text(end):
        return True
    with contextlib.suppress(ImportError, LookupError, ValueError):  # its own error is a LookupError
        import puremagic  # noqa: PLC0415 - not in photocd.html

        matches = (each for each in puremagic.magic_string(start) if each.offset >= 0)
        sure = (each for each in matches if len(each.byte_match.strip(b"\0\xff")) >= _SHORTEST_SIGNATURE)
        return any(each.mime_type.startswith(_ORDINARY) or has_ordinary_name(each.extension) for each in sure)
    return False


def _is_text(data: bytes) -> bool:
    """A stretch of one byte, such as a ripper's filler, has no lines and no words."""
    return not data.translate(None, _IN_TEXT) and len(set(data)) > 4 and (b"\n" in data or b" " in data)
