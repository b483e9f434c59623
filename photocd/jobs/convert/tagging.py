"""An Image Pac's metadata as the tags of an ordinary picture."""

from ...colour.spaces import output_profile
from ...core.levels import Level
from ...core.loss import Loss
from ...core.text import printable
from ...core.version import VERSION
from ...imagepac.metadata import Metadata
from ...pictures import xmp
from ...pictures.tag_numbers import Tag
from ...pictures.tags import BYTE, SCREEN_DPI, Tags
from ...reader.renderer import Renderer
from ..metadata.caption import Caption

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
        Tag.ImageDescription: "; ".join(f"{label}: {value}" for label, value in described.items() if value),
        Tag.Make: metadata.scanner_vendor,
        Tag.Model: metadata.scanner_product,
        Tag.Software: software,
        Tag.DateTime: metadata.scan_time and f"{metadata.scan_time:%Y:%m:%d %H:%M:%S}",
        Tag.Copyright: rights if metadata.copyright_restricted else None,
    }
    shown = {tag: printable(text) for tag, text in tags.items() if text}
    profile = output_profile(renderer.transform.tone.name, renderer.transform.space)
    return Tags(profile, shown, renderer.size(level), _dpi(metadata, level))


def captioned(tags: Tags, caption: Caption, source: str, loss: Loss) -> Tags:
    """The tags with a caption, the name of the disc and file, and what was lost."""
    keywords = caption.keywords.split(";") if caption.keywords else []
    properties = {
        "dc:title": caption.title,
        "dc:description": caption.description,
        "dc:creator": caption.creator,
        "dc:rights": caption.rights,
        "dc:subject": keywords,
        "dc:identifier": caption.identifier,
        "dc:source": source,
        "Iptc4xmpCore:Location": caption.place,
        "photoshop:DateCreated": caption.date,
        "photoshop:Instructions": loss.words,
    }
    text = {
        Tag.ImageDescription: caption.description or caption.title,
        Tag.Artist: caption.creator,
        Tag.Copyright: caption.rights,
    }
    for_windows = {Tag.XPTitle: caption.title, Tag.XPKeywords: caption.keywords}
    return tags._replace(
        text={**tags.text, **{tag: value for tag, value in text.items() if value}},
        fields={tag: (BYTE, f"{value}\0".encode("utf-16-le")) for tag, value in for_windows.items() if value},
        described=xmp.description(properties),
    )


def _dpi(metadata: Metadata, level: Level) -> float:
    """On the film. The scanner's pixels are those of 16Base."""
    if not metadata.scanner_pixel_size:
        return SCREEN_DPI
    dpi = _MICRONS_AN_INCH / metadata.scanner_pixel_size * level.size[0] / Level.X16_BASE.size[0]
    return round(dpi, 2) if dpi <= _MOST_DPI else SCREEN_DPI
