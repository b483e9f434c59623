"""An Image Pac's metadata as the tags of an ordinary picture."""

from PIL.ExifTags import Base

from ..colour.spaces import output_profile
from ..container.metadata import Metadata
from ..core.levels import Level
from ..core.text import printable
from ..core.version import VERSION
from ..pictures.tags import SCREEN_DPI, Tags
from ..reader.renderer import Renderer

SOFTWARE = f"photocd {VERSION}"
_MICRONS_AN_INCH = 25400
_MOST_DPI = 65535  # all that JFIF holds; no scanner comes near it


def tags_for(metadata: Metadata, renderer: Renderer, level: Level, software: str = SOFTWARE) -> Tags:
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
    shown = {int(tag): printable(text) for tag, text in tags.items() if text}
    profile = output_profile(renderer.transform.tone.name, renderer.transform.space)
    return Tags(profile, shown, renderer.size(level), _dpi(metadata, level))


def _dpi(metadata: Metadata, level: Level) -> float:
    """On the film. The scanner's pixels are those of 16Base."""
    if not metadata.scanner_pixel_size:
        return SCREEN_DPI
    dpi = _MICRONS_AN_INCH / metadata.scanner_pixel_size * level.size[0] / Level.X16_BASE.size[0]
    return round(dpi, 2) if dpi <= _MOST_DPI else SCREEN_DPI
