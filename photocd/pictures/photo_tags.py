"""What a photograph's EXIF says about the photograph itself."""

import contextlib
import re
from collections.abc import Callable
from datetime import datetime

from PIL import Image
from PIL.ExifTags import IFD, Base

from .picture import NO_TAGS, PhotoTags

#: What a person would call the tags that matter to them.
_NAMES = {
    Base.ImageDescription: "description",
    Base.Artist: "photographer",
    Base.Copyright: "copyright",
    Base.Make: "camera",
    Base.Model: "camera",
    Base.LensModel: "lens",
    Base.ExposureTime: "exposure",
    Base.GPSInfo: "location",
}
#: Some programs keep the shape of the array where a description belongs.
_WRITERS_OWN_NOTE = re.compile(r'\{"shape":|ImageJ=')
_OFFSET = re.compile(r"[+-]\d\d:\d\d")


def read_photo_tags(get_exif: Callable[[], Image.Exif]) -> PhotoTags:
    """The tags of a picture, or none if its EXIF is broken, which is no reason to refuse the picture."""
    try:
        exif = get_exif()
        fields = {**exif, **exif.get_ifd(IFD.Exif)}
    except Exception:  # on broken tags Pillow raises errors of every kind
        return NO_TAGS
    texts = {tag: str(fields.get(tag) or "").strip("\0 ") for tag in (*_NAMES, Base.DateTimeOriginal)}
    if _WRITERS_OWN_NOTE.match(texts[Base.ImageDescription]):
        texts[Base.ImageDescription] = ""
    offset = _OFFSET.match(str(fields.get(Base.OffsetTimeOriginal)))
    taken = None
    with contextlib.suppress(ValueError):  # a camera whose clock was never set writes zeros or blanks
        taken = datetime.fromisoformat(
            texts[Base.DateTimeOriginal].replace(":", "-", 2) + (offset[0] if offset else "")
        )
    return PhotoTags(taken, tuple(dict.fromkeys(name for tag, name in _NAMES.items() if texts[tag])))
