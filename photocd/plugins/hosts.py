"""What the plug-ins share."""

from ..disc.identify import Kind, identify, not_an_image_pac
from ..disc.places import Reader, Source, source_place
from ..reader.disc import Disc, open_disc


def open_pictures(source: Source) -> Disc:
    """An Image Pac or an overview. Anything else raises NotImagePacError at once, without being searched."""
    with Reader(source_place(source)) as reader:
        kind, place = identify(reader)
    if kind not in (Kind.IMAGE_PAC, Kind.OVERVIEW):
        raise not_an_image_pac(place.name, kind)
    return open_disc(source)
