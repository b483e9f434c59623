"""When the pictures of a roll were taken, for photo libraries that sort by it."""

import contextlib
import re
from datetime import datetime, timedelta

from ...core.errors import OptionError, PhotoCDError
from ...disc.pictures import PictureRef
from ...reader.decoder import open_picture

SCAN = "scan"
_TIME_OF_DAY = re.compile(r"[ t]0?0:00(:00)?$")  # which a spreadsheet adds to a day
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
_YEARS = range(1826, 2200)
_NOON = 12  # so that no time zone moves the day


class Dating:
    """Gives each picture its time, from the option `date`. The pictures of a roll must be asked for in order."""

    def __init__(self, date: object) -> None:
        self.is_wanted = date is not None
        self.text: str | None = None
        self._start: datetime | None = None
        self._last: dict[object, datetime] = {}
        if self.is_wanted and str(date).strip().lower() != SCAN:
            self._start, self.text = parse_date(str(date))

    def time_of(self, ref: PictureRef, roll: object = None) -> datetime | None:
        """The time of a picture, which is later than that of the one before it in its `roll`.

        The picture's number decides its second, so that the time does not depend on what else is converted.
        """
        time = scan_time(ref) if self._start is None else self._start + timedelta(seconds=(ref.number or 1) - 1)
        if time is None:
            return None
        last = self._last.get(roll)
        if last and time <= last and (not ref.number if self._start else time.date() == last.date()):
            time = last + timedelta(seconds=1)
        self._last[roll] = time
        return time


def file_time(taken: datetime) -> float:
    try:
        return taken.timestamp()
    except (OSError, OverflowError):  # Windows knows no local time before 1970
        return taken.replace(tzinfo=taken.replace(year=1972).astimezone().tzinfo).timestamp()


def parse_date(text: str) -> tuple[datetime, str]:
    """The noon on which a year, month or day starts, and the same as ISO 8601 has it."""
    readings = set()
    for parts in _readings(text.strip().lower()):
        with contextlib.suppress(ValueError):
            year, month, day = (*parts, 1, 1)[:3]
            if year in _YEARS:
                start = datetime(year, month, day, _NOON)
                readings.add((start, "-".join(f"{start:%Y-%m-%d}".split("-")[: len(parts)])))
    if len(readings) > 1:
        raise OptionError(
            f"date is {text!r}, which could be {' or '.join(sorted(iso for _, iso in readings))}; write one of these"
        )
    if not readings:
        raise OptionError(f"date is {text!r:.80}; expected a year, month or day such as 1994, July 1994 or 1994-07-23")
    return readings.pop()


def _readings(text: str) -> list[list[int]]:
    """Each year, or year and month, or year, month and day, that the text might mean."""
    if re.search(r"[^a-z0-9\s,./:-]", text := _TIME_OF_DAY.sub("", text)) or text.startswith("-"):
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


def scan_time(ref: PictureRef) -> datetime | None:
    with contextlib.suppress(PhotoCDError, OSError), open_picture(ref) as pac:
        return pac.metadata.scan_time
    return None
