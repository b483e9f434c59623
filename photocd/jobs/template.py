"""Names for outputs from a template such as "{disc}-{number}"."""

import functools
import itertools
import re
import string

from ..core.errors import OptionError
from ..disc.pictures import PictureRef
from ..storage.names import safe_name
from .dates import Dating, scan_time
from .naming import disc_info, disc_name, info_beside, own_name
from .sources import Opened

FIELDS = ("disc", "number", "name", "date")
_SPECIFICATION = re.compile(r"(0?\d)?d?")


class Template:
    """A checked template, which gives each picture its folders and name."""

    def __init__(self, text: object, dating: Dating) -> None:
        self._dating = dating
        self._info_beside = functools.lru_cache(8)(info_beside)
        try:
            if not isinstance(text, str):
                raise ValueError("it is not text")
            parts = re.split(r"[/\\]", text)
            self._folders = [list(string.Formatter().parse(part)) for part in parts]
            if any(part.strip() in ("", ".", "..") for part in parts):
                raise ValueError("it must name something below the output folder")
            for _, field, specification, conversion in itertools.chain(*self._folders):
                if field is not None and (field not in FIELDS or conversion):
                    raise ValueError(f"there is no field {{{field}}}")
                if specification and not (field == "number" and _SPECIFICATION.fullmatch(specification)):
                    raise ValueError("only the number takes a width, as in {number:03}")
        except ValueError as error:
            fields = ", ".join(f"{{{field}}}" for field in FIELDS)
            raise OptionError(f"name is {text!r}: {error}. The fields are {fields}.") from None

    def names(self, source: Opened, ref: PictureRef) -> list[str]:
        return [
            safe_name("".join(text + self._value(field, width, source, ref) for text, field, width, _ in pieces))
            for pieces in self._folders
        ]

    def _value(self, field: str | None, width: str | None, source: Opened, ref: PictureRef) -> str:
        if field == "disc":
            return disc_name(source, ref, disc_info(source, ref, self._info_beside))
        if field == "number" and ref.number:
            return format(ref.number, width or "04")
        if field == "date":
            return self._dating.text or (f"{time:%Y-%m-%d}" if (time := scan_time(ref)) else "undated")
        return own_name(ref) if field else ""
