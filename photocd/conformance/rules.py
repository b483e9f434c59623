"""Holds an Image Pac to the rules for a writer in the format notes."""

import os

from ..core.findings import summary
from ..damage.header import trusted_header
from ..disc.catalogue import find_image_pac
from ..imagepac.rules import Rule, structure_breaches
from ..reader.decoder import open_picture
from ..reader.structures import read_structure
from ..storage.byte_sources import Reader
from .agreement import sign_breaches


def check_rules(path: str | os.PathLike[str]) -> dict[Rule, str | None]:
    """For each rule, how the file breaks it, or None."""
    ref = find_image_pac(path)
    with Reader(ref.byte_source) as reader:
        header = trusted_header(reader)
        structure = read_structure(ref, header.source, header.attributes, with_extension=True)
    breaches: dict[Rule, str | None] = dict.fromkeys(Rule) | dict(structure_breaches(structure))
    breaches[Rule.RESIDUAL_SIGN] = next(sign_breaches(structure), None)
    if header.attributes.interleave <= 1:
        with open_picture(ref) as pac:
            breaches[Rule.SOUND] = summary(pac.verify(1)) or None
    return breaches
