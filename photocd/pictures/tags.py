"""An Image Pac's metadata as the TIFF and EXIF tags of an ordinary picture."""

from PIL import Image
from PIL.ExifTags import IFD, Base

from .._version import VERSION
from ..container.metadata import Metadata

SOFTWARE = f"photocd {VERSION}"


def text_tags(metadata: Metadata, software: str = SOFTWARE) -> dict[int, str]:
    film = metadata.film or (metadata.film_term and f"term {metadata.film_term}")
    described = {
        "Film": film,
        "Product": metadata.product_type,
        "Medium": metadata.medium,
        "Lab": metadata.photofinisher,
    }
    rights = f"Restrictions apply; see {metadata.rights_file or 'the rights file'} on the disc"
    tags = {
        Base.ImageDescription: "; ".join(f"{label}: {value}" for label, value in described.items() if value),
        Base.Make: metadata.scanner_vendor,
        Base.Model: metadata.scanner_product,
        Base.Software: software,
        Base.DateTime: metadata.scan_time and f"{metadata.scan_time:%Y:%m:%d %H:%M:%S}",
        Base.Copyright: rights if metadata.copyright_restricted else None,
    }
    return {int(tag): _ascii(text) for tag, text in tags.items() if text}


def _ascii(text: str) -> str:
    """These tags hold nothing else."""
    return text.encode("unicode_escape").decode("ascii")


def exif(metadata: Metadata, software: str = SOFTWARE) -> bytes:
    """The picture is upright, and the time is that of the scan, not of the photograph."""
    tags = Image.Exif()
    tags.update(text_tags(metadata, software))
    tags[Base.Orientation] = 1
    if metadata.scan_time:
        tags[IFD.Exif] = {
            Base.ExifVersion: b"0232",
            Base.DateTimeDigitized: tags[Base.DateTime],
            Base.OffsetTime: "+00:00",
            Base.OffsetTimeDigitized: "+00:00",
        }
    return tags.tobytes()
