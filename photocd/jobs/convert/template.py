"""Names for outputs from a template such as "{disc}-{number}"."""

import itertools
import re
import string

from ...core.errors import OptionError
from ...storage.names import safe_name
from ..inventory import InventoryPicture
from ..metadata.dates import Dating, scan_time

FIELDS = ("disc", "number", "name", "date")
_WIDTH = re.compile(r"(0?\d)?d?")


class Template:
    """A checked template, which gives each picture its folders and its name."""

    def __init__(self, text: object, dating: Dating) -> None:
        self._dating = dating
        try:
            if not isinstance(text, str):
                raise ValueError("it is not text")
            parts = re.split(r"[/\\]", text)
            #: For each folder and for the name, its pieces: some text, and the field and width that follow it.
            self._parts = [list(string.Formatter().parse(part)) for part in parts]
            if any(part.strip() in ("", ".", "..") for part in parts):
                raise ValueError("it must name something below the output folder")
            for _, field, width, conversion in itertools.chain(*self._parts):
                if field is not None and (field not in FIELDS or conversion):
                    raise ValueError(f"there is no field {{{field}}}")
                if width and not (field == "number" and _WIDTH.fullmatch(width)):
                    raise ValueError("only the number takes a width, as in {number:03}")
        except ValueError as error:
            fields = ", ".join(f"{{{field}}}" for field in FIELDS)
            raise OptionError(f"name is {text!r}: {error}. The fields are {fields}.") from None

    def path_of(self, picture: InventoryPicture) -> list[str]:
        """The folders and the name, without a suffix, of a picture's output."""
        return [
            safe_name("".join(text + self._value(field, width, picture) for text, field, width, _ in pieces))
            for pieces in self._parts
        ]

    def _value(self, field: str | None, width: str | None, picture: InventoryPicture) -> str:
        if field is None:
            return ""
        if field == "disc":
            return picture.disc.name
        if field == "number" and picture.ref.number:
            return format(picture.ref.number, width or "04")
        if field == "date":
            if date := self._dating.date:
                return date.iso.partition("T")[0] or "undated"
            return f"{time:%Y-%m-%d}" if (time := scan_time(picture.ref)) else "undated"
        return picture.stem  # also in place of a number that the picture lacks
