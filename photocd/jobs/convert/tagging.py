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
from ..metadata.written_dates import WrittenDate, parse_date

SOFTWARE = f"photocd {VERSION}"
_MICRONS_AN_INCH = 25400
_MOST_DPI = 65535  # all that JFIF holds; no scanner comes near it


def film_note(metadata: Metadata) -> str:
    """What the header says of the film and the lab, as one line."""
    described = {
        "Film": metadata.film or (metadata.film_term and f"term {metadata.film_term}"),
        "Product": metadata.product_type,
        "Medium": metadata.medium,
        "Lab": metadata.photofinisher,
    }
    return printable("; ".join(f"{label}: {value}" for label, value in described.items() if value))


def tags_for(metadata: Metadata, renderer: Renderer, level: Level, software: str = SOFTWARE) -> Tags:
    rights = f"Restrictions apply; see {metadata.rights_file or 'the rights file'} on the disc"
    tags = {
        Tag.Make: metadata.scanner_vendor,
        Tag.Model: metadata.scanner_product,
        Tag.Software: software,
        Tag.DateTime: metadata.scan_time and f"{metadata.scan_time:%Y:%m:%d %H:%M:%S}",
        Tag.Copyright: rights if metadata.copyright_restricted else None,
    }
    shown = {tag: printable(text) for tag, text in tags.items() if text}
    profile = output_profile(renderer.transform.tone.name, renderer.transform.space)
    return Tags(profile, shown, renderer.size(level), _dpi(metadata, level))


def captioned(tags: Tags, caption: Caption, source: str, film: str, loss: Loss) -> Tags:
    """The tags with a caption, the name of the disc and file, the note on the film, and what was lost."""
    date = parse_date(caption.date) if caption.date else WrittenDate(None, "", "")
    properties = {
        "dc:title": caption.title,
        "dc:description": caption.description,
        "dc:creator": caption.creators,
        "dc:rights": caption.rights,
        "dc:subject": caption.single_keywords,
        "lr:hierarchicalSubject": caption.hierarchies,
        "dc:identifier": caption.identifier,
        "dc:source": source,
        "Iptc4xmpCore:Location": caption.place,
        "photoshop:DateCreated": date.iso,
        "Iptc4xmpExt:CircaDateCreated": date.text if date.is_vague else "",
        "photoshop:History": film,
        "photoshop:Instructions": loss.words,
    }
    text = {
        Tag.ImageDescription: caption.description or caption.title,
        Tag.Artist: "; ".join(caption.creators),
        Tag.Copyright: caption.rights,
    }
    for_windows = {Tag.XPTitle: caption.title, Tag.XPKeywords: ";".join(caption.single_keywords)}
    return tags._replace(
        text={**tags.text, **{tag: value for tag, value in text.items() if value}},
        fields={tag: (BYTE, f"{value}\0".encode("utf-16-le")) for tag, value in for_windows.items() if value},
        described=xmp.description(properties),
        position=(float(caption.latitude), float(caption.longitude)) if caption.latitude else None,
    )


def _dpi(metadata: Metadata, level: Level) -> float:
    """On the film. The scanner's pixels are those of 16Base."""
    if not metadata.scanner_pixel_size:
        return SCREEN_DPI
    dpi = _MICRONS_AN_INCH / metadata.scanner_pixel_size * level.size[0] / Level.X16_BASE.size[0]
    return round(dpi, 2) if dpi <= _MOST_DPI else SCREEN_DPI
