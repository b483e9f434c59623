"""Reads dates as people and catalogues write them, exact or vague."""

import contextlib
import re
from datetime import datetime, time
from typing import NamedTuple

from ...core.errors import OptionError

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_YEARS = range(1800, 2200)
_LONGEST = 80  # characters of a vague date
_NOON = time(12)  # so that no time zone moves the day
_TIME_OF_DAY = re.compile(r"(?:,? +|t)(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]\.?m\.?)? ?(z|[+-]\d\d:\d\d)?$")
_UNDATED = re.compile(r"n\.? ?d\.?|s\.? ?[ad]\.?|o\.? ?[dj]\.?|undated|no date|(date )?unknown|0000(-00){0,2}|\?+")
_QUALIFIERS = re.compile(
    r"(?:(?:circa|ca?\.?|about|around|approx(?:imately|\.)?|probably|before|after|between|from|early|mid-?|late|"
    r"spring|summer|autumn|fall|winter|easter|christmas|~) ?)+(?![a-z])|[?~%]$"
)
_DECADE_OR_CENTURY = re.compile(r"(\d{3})(?:[xu?-]|0'?s)|(\d\d)[xu?-]{2}")
_UNKNOWN_PARTS = re.compile(r"(?<=^\d{4})([-/.:](00|xx|uu))+$|(?<=^\d{4}-\d\d)-(00|xx|uu)$")
_SHORT_RANGE = re.compile(r"(\d\d(\d\d)) ?[/–—-] ?(\d\d)")


class WrittenDate(NamedTuple):
    """A date, with the moment by which a photo library is to sort it. `start` and `iso` are empty for "no date".

    text: `iso` if the date is exact, and otherwise its own words.
    iso: the year, month, day or time at which it starts, as ISO 8601 has it.
    """

    start: datetime | None
    text: str
    iso: str

    @property
    def is_vague(self) -> bool:
        return self.text != self.iso

    @property
    def has_time(self) -> bool:
        return "T" in self.iso


def parse_date(text: str) -> WrittenDate:
    """Raises if the text is no date, or could be either of two."""
    words = " ".join(text.split())
    readings = _exact_readings(words.lower())
    if not readings and len(words) <= _LONGEST:
        bare = re.sub(r"[\[\]()]", "", words.lower()).strip()
        if _UNDATED.fullmatch(bare):
            return WrittenDate(None, words, "")
        readings = {reading._replace(text=words) for reading in _starts_of_vague(bare)}
    if len(readings) > 1:
        either = " or ".join(sorted(reading.iso for reading in readings))
        raise OptionError(f"date is {text!r:.80}, which could be {either}; write one of these")
    if not readings:
        raise OptionError(
            f"date is {text!r:.80}; expected a year, month or day such as 1994, July 1994, 1994-07-23 or ca. 1965"
        )
    return readings.pop()


def _starts_of_vague(text: str) -> set[WrittenDate]:
    """The exact dates with which an approximate date, a decade or a range might start."""
    if found := _DECADE_OR_CENTURY.fullmatch(text):
        return _exact_readings((found[1] or found[2]).ljust(4, "0"))
    if (plainer := _UNKNOWN_PARTS.sub("", _QUALIFIERS.sub("", text)).strip()) != text:
        return _exact_readings(plainer) or _starts_of_vague(plainer)
    if (found := _SHORT_RANGE.fullmatch(text)) and found[3] > found[2]:
        return _exact_readings(found[1])
    for middle in re.finditer(r"[/–—-]|\b(?:to|and|or)\b|\.\.", text):
        first, last = (_one_end(end.strip()) for end in (text[: middle.start()], text[middle.end() :]))
        if first and last and min(each.iso for each in first) <= max(each.iso for each in last):
            return first
    return set()


def _one_end(text: str) -> set[WrittenDate]:
    found = _DECADE_OR_CENTURY.fullmatch(text)
    return _exact_readings((found[1] or found[2]).ljust(4, "0") if found else text.removesuffix("?"))


def _exact_readings(text: str) -> set[WrittenDate]:
    clock, readings = _TIME_OF_DAY.search(text), set()
    for parts in _numbers(text[: clock.start()] if clock else text):
        with contextlib.suppress(ValueError):
            year, month, day = (*parts, 1, 1)[:3]
            start = datetime(year, month, day)
            iso, of_day = "-".join(f"{start:%Y-%m-%d}".split("-")[: len(parts)]), _time_of_day(clock)
            if year in _YEARS and (not of_day or len(parts) == 3):
                if clock and of_day:
                    iso += f"T{of_day.isoformat('seconds' if of_day.second else 'minutes')}{(clock[5] or '').upper()}"
                readings.add(WrittenDate(datetime.combine(start, of_day or _NOON), iso, iso))
    return readings


def _time_of_day(clock: re.Match[str] | None) -> time | None:
    """The time, unless it is the midnight that a spreadsheet adds to a day."""
    if not clock:
        return None
    hour = int(clock[1])
    if clock[4] and hour <= 12:
        hour = hour % 12 + (12 if clock[4].startswith("p") else 0)
    found = time(hour, int(clock[2]), int(clock[3] or 0))
    return None if found == time() else found


def _numbers(text: str) -> list[list[int]]:
    """Each year, or year and month, or year, month and day, that the text might mean."""
    if re.search(r"[^a-z0-9\s,./:-]", text) or text.startswith("-"):
        return []
    words = re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    digits, names = [word for word in words if word.isdigit()], [word for word in words if word.isalpha()]
    months = [n for name in names for n, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name)]
    if not digits or len(words) > 3 or len(names) > 1 or len(months) != len(names) or max(map(len, digits)) > 4:
        return []
    if len(digits[0]) == 4:
        return [[int(digits[0]), *months, *map(int, digits[1:])]]
    *rest, year = map(int, digits)
    if len(digits[-1]) == 2 and year > 31 and len(words) > 1:  # as spreadsheets shorten it; no day is so high
        year += 1900
    if months or "." in text:  # with dots, the day comes first everywhere
        return [[year, *months, *rest[::-1]]]
    return [[year, *rest], [year, *rest[::-1]]]
