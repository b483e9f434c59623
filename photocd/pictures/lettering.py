"""A font that can show a given text."""

import functools
import unicodedata
from importlib import resources

from PIL import ImageFont

#: For scripts that our own font lacks: what Linux, Windows and macOS commonly have.
_SYSTEM_FONTS = (
    "DejaVuSans.ttf",
    "NotoSansCJK-Regular.ttc",
    "segoeui.ttf",
    "msyh.ttc",
    "msgothic.ttc",
    "malgun.ttf",
    "Arial Unicode.ttf",
)
_OWN_FONT = str(resources.files("font_source_sans_pro") / "files/SourceSansPro-Regular.ttf")
_NO_CHARACTER = "\uffff"


def lettering(text: str, size: int) -> tuple[str, ImageFont.FreeTypeFont]:
    """The text to draw, and a font that can show it.

    If no font has all the letters, the missing letters become escapes, which say more than empty boxes do.
    """
    text = unicodedata.normalize("NFC", text)  # a Mac keeps the accents apart
    for name in (_OWN_FONT, *_SYSTEM_FONTS):
        if (font := _font(name, size)) and all(_has(name, letter) for letter in text):
            return text, font
    escaped = (letter if _has(_OWN_FONT, letter) else letter.encode("unicode_escape").decode() for letter in text)
    return "".join(escaped), ImageFont.truetype(_OWN_FONT, size)


@functools.cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont | None:
    try:
        return ImageFont.truetype(name, size)
    except OSError:
        return None


@functools.lru_cache(4096)
def _has(name: str, letter: str) -> bool:
    font = _font(name, 24)
    return font is not None and (letter == " " or bytes(font.getmask(letter)) != bytes(font.getmask(_NO_CHARACTER)))
