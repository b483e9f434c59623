"""An Image Pac's metadata as the tags of an ordinary picture."""

from PIL.ExifTags import Base

from ..colour.convert import Look
from ..colour.icc import output_profile
from ..container.metadata import Metadata
from ..core.version import VERSION
from ..pictures.tags import Tags

SOFTWARE = f"photocd {VERSION}"


def tags_for(metadata: Metadata, look: Look, software: str = SOFTWARE) -> Tags:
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
    escaped = {int(tag): text.encode("unicode_escape").decode("ascii") for tag, text in tags.items() if text}
    return Tags(output_profile(look.tone.name), escaped)
