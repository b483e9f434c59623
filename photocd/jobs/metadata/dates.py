"""When the pictures of a roll were taken, for photo libraries that sort by it."""

import contextlib
from datetime import datetime, timedelta

from ...core.errors import PhotoCDError
from ...disc.pictures import PictureRef
from ...reader.decoder import open_picture
from .written_dates import WrittenDate, parse_date

SCAN = "scan"


class Dating:
    """Gives each picture its time, from the option `date`. The pictures of a roll must be asked for in order."""

    def __init__(self, date: object) -> None:
        self.is_wanted = date is not None
        #: None stands for the time of each picture's scan.
        self.date: WrittenDate | None = None
        self._last: dict[object, datetime] = {}
        if self.is_wanted and str(date).strip().lower() != SCAN:
            self.date = parse_date(str(date))

    def time_of(self, ref: PictureRef, roll: object = None) -> datetime | None:
        """The time of a picture, which is later than that of the one before it in its `roll`.

        The picture's number decides its second, so that the time does not depend on what else is converted.
        A date that has a time of day is taken as it is.
        """
        if self.date and (self.date.has_time or not self.date.start):
            return self.date.start
        start = self.date.start if self.date else None
        time = scan_time(ref) if start is None else start + timedelta(seconds=(ref.number or 1) - 1)
        if time is None:
            return None
        last = self._last.get(roll)
        if last and time <= last and (not ref.number if start else time.date() == last.date()):
            time = last + timedelta(seconds=1)
        self._last[roll] = time
        return time


def file_time(taken: datetime) -> float:
    try:
        return taken.timestamp()
    except (OSError, OverflowError):  # Windows knows no local time before 1970
        return taken.replace(tzinfo=taken.replace(year=1972).astimezone().tzinfo).timestamp()


def scan_time(ref: PictureRef) -> datetime | None:
    with contextlib.suppress(PhotoCDError, OSError), open_picture(ref) as pac:
        return pac.metadata.scan_time
    return None
