"""What a catalogue says of one picture."""

import re
from typing import NamedTuple

from ...core.errors import OptionError
from ...pictures.xmp import escaped
from .dates import parse_date

#: In bytes of XML. Together they fit the one segment that a JPEG has for XMP.
_LONGEST, _LONGEST_DESCRIPTION = 3000, 20_000
_MOST_KEYWORDS = 300
_NOT_TEXT = "[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"


class Caption(NamedTuple):
    """The caption of a picture, with unknown fields empty. Semicolons separate `keywords`; `date` is ISO 8601."""

    title: str = ""
    description: str = ""
    creator: str = ""
    rights: str = ""
    keywords: str = ""
    identifier: str = ""
    place: str = ""
    date: str = ""

    def over(self, general: "Caption") -> "Caption":
        """This caption, with each empty field taken from a more general one."""
        return Caption(*(own or other for own, other in zip(self, general, strict=True)))


NO_CAPTION = Caption()


def checked_field(name: str, text: object) -> str:
    """A field's text in its standard form. Raises if it is too long, or is no date where one is needed."""
    if not isinstance(text, str):
        raise OptionError(f"{name} is {text!r:.80}; expected text")
    text = re.sub(_NOT_TEXT, " ", text.replace("\r\n", "\n").replace("\r", "\n")).strip()
    if len(escaped(text).encode()) > (most := _LONGEST_DESCRIPTION if name == "description" else _LONGEST):
        raise OptionError(f"{name} is longer than the limit of {most:,} bytes")
    if name == "keywords":
        words = (word.strip() for word in re.split(r"[;|\n]" if re.search(r"[;|\n]", text) else ",", text))
        if len(keywords := dict.fromkeys(filter(None, words))) > _MOST_KEYWORDS:
            raise OptionError(f"there are more keywords than the limit of {_MOST_KEYWORDS}")
        return ";".join(keywords)
    return parse_date(text)[1] if name == "date" and text else text
