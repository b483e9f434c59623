"""What a catalogue says of one picture."""

import json
import re
import zlib
from typing import NamedTuple

from ...core.errors import OptionError
from ...pictures.xmp import escaped
from .written_dates import parse_date

#: In bytes of XML. Together they fit the one segment that a JPEG has for XMP.
_LONGEST, _LONGEST_DESCRIPTION = 3000, 20_000
_MOST_KEYWORDS, _MOST_CREATORS = 300, 50
_NOT_TEXT = "[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
#: The largest number of degrees, and the letters for above and below zero.
COORDINATES = {"latitude": (90, "NS"), "longitude": (180, "EW")}


class Caption(NamedTuple):
    """The caption of a picture, with unknown fields empty.

    Semicolons separate `keywords` and creators, and bars the steps of a keyword's hierarchy. `date` is ISO 8601 if it
    is exact, and otherwise as it was written. The coordinates are in degrees.
    """

    title: str = ""
    description: str = ""
    creator: str = ""
    rights: str = ""
    keywords: str = ""
    identifier: str = ""
    place: str = ""
    date: str = ""
    latitude: str = ""
    longitude: str = ""

    def over(self, general: "Caption") -> "Caption":
        """This caption, with each empty field taken from a more general one."""
        return Caption(*(own or other for own, other in zip(self, general, strict=True)))

    @property
    def creators(self) -> list[str]:
        return _split(self.creator, r"[;|\n]")

    @property
    def hierarchies(self) -> list[str]:
        """The keywords with their steps, if any has more than one."""
        return _split(self.keywords, ";") if "|" in self.keywords else []

    @property
    def single_keywords(self) -> list[str]:
        return _split(self.keywords, "[;|]")

    def checksum(self) -> str:
        """What a stamp knows the caption by. Without coordinates, it is that of the releases which had none."""
        fields = self if self.latitude else self[: -len(COORDINATES)]
        return f"{zlib.crc32(json.dumps(fields).encode()):08x}"


NO_CAPTION = Caption()


def checked_field(name: str, text: object) -> str:
    """A field's text in its standard form. Raises if it is too long, or is no date or angle where one is needed."""
    if not isinstance(text, str):
        raise OptionError(f"{name} is {text!r:.80}; expected text")
    text = re.sub(_NOT_TEXT, " ", text.replace("\r\n", "\n").replace("\r", "\n")).strip()
    if len(escaped(text).encode()) > (most := _LONGEST_DESCRIPTION if name == "description" else _LONGEST):
        raise OptionError(f"{name} is longer than the limit of {most:,} bytes")
    if not text:
        return text
    if name == "keywords":
        if len(_split(text, r"[;|\n]" if re.search(r"[;\n]", text) else "[,|]")) > _MOST_KEYWORDS:
            raise OptionError(f"there are more keywords than the limit of {_MOST_KEYWORDS}")
        keywords = _split(text, r"[;\n]" if re.search(r"[;\n]", text) else ",")
        return ";".join(filter(None, ("|".join(_split(keyword, r"\|")) for keyword in keywords)))
    if name == "creator" and len(Caption(creator=text).creators) > _MOST_CREATORS:
        raise OptionError(f"there are more creators than the limit of {_MOST_CREATORS}")
    if name in COORDINATES:
        return f"{_degrees(name, text):.7f}"
    return parse_date(text).text if name == "date" else text


def _split(text: str, separator: str) -> list[str]:
    return list(dict.fromkeys(filter(None, (part.strip() for part in re.split(separator, text)))))


def _degrees(name: str, text: str) -> float:
    """An angle that is written as -12.5, as 12,5 S or as 12° 30' 0" S."""
    most, letters = COORDINATES[name]
    number, mark = r"(\d+(?:[.,]\d+)?)", r"[°º'′’\"″”:\s]"
    pattern = rf"([{letters}+\-−]?)\s*{number}(?:{mark}+{number})?(?:{mark}+{number})?{mark}*([{letters}]?)"
    if found := re.fullmatch(pattern, text.upper()):
        before, *parts, after = found.groups("0")
        degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
        angle = degrees + minutes / 60 + seconds / 3600
        if angle <= most and max(minutes, seconds) < 60 and not (before and after):
            return -angle if before + after in ("-", "−", letters[1]) else angle
    raise OptionError(f"{name} is {text!r:.80}; expected degrees up to {most}, such as -12.5 or 12° 30' {letters[1]}")
