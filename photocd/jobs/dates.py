"""When the pictures of a roll were taken, for photo libraries that sort by it."""

import contextlib
import re
from datetime import datetime, timedelta

from ..core.errors import OptionError, PhotoCDError
from ..disc.pictures import PictureRef
from ..reader.decoder import open_picture

SCAN = "scan"
_DATE = re.compile(r"(\d{4})(?:[-/.:](\d\d?)(?:[-/.:](\d\d?))?)?", re.ASCII)
_YEARS = range(1826, 2200)
_NOON = 12  # so that no time zone moves the day


class Dating:
    """Gives each picture its time. Ask in the order of the roll."""

    def __init__(self, date: object) -> None:
        self.is_wanted = date is not None
        self.text: str | None = None
        self._start: datetime | None = None
        self._last: dict[object, datetime] = {}
        if self.is_wanted and str(date).strip().lower() != SCAN:
            self._start, self.text = _parse(str(date).strip())

    def time_of(self, ref: PictureRef, roll: object) -> datetime | None:
        """A picture's number decides its second, so that the time does not depend on what else is converted."""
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


def _parse(text: str) -> tuple[datetime, str]:
    with contextlib.suppress(ValueError):
        if (match := _DATE.fullmatch(text)) and int(match[1]) in _YEARS:
            year, month, day = (int(part or 1) for part in match.groups())
            start = datetime(year, month, day, _NOON)
            return start, "-".join(f"{start:%Y-%m-%d}".split("-")[: match.lastindex])
    raise OptionError(f"date is {text!r}; expected a year, month or day such as 1994, 1994-07 or 1994-07-23, or scan")


def scan_time(ref: PictureRef) -> datetime | None:
    with contextlib.suppress(PhotoCDError, OSError), open_picture(ref) as pac:
        return pac.metadata.scan_time
    return None
