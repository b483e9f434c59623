"""Reads the whole structure of a picture from its source, with the files of its extension."""

import os

from ..core.errors import LimitError, UnsupportedError
from ..core.findings import Finding, FindingKind
from ..core.levels import Level
from ..core.sectors import SECTOR, Readable
from ..disc.extension import check_extension_size
from ..disc.folders import Extension
from ..disc.pictures import PictureRef
from ..imagepac.extension import CodedExtension
from ..imagepac.header import attributes_copy
from ..imagepac.layout import LARGEST_IMAGE_PAC, Attributes
from ..imagepac.structure import Structure, parse_structure
from ..storage.byte_sources import read_all
from ..storage.names import folded, safe_name, without_version
from .decoder import Decoder


def refuse_thumbnail(ref: PictureRef) -> None:
    if ref.thumbnail_turns is not None and not ref.error:
        raise UnsupportedError(f"{ref.name} is only a thumbnail from the overview, not an Image Pac")


def read_extension(files: Extension) -> CodedExtension:
    """Every file in the folder of an extension, under its own spelling."""
    check_extension_size(files)
    contents = {}
    for key, byte_source in files.items():
        spelled = without_version(os.path.basename(byte_source.name))
        contents[safe_name(spelled if folded(spelled) == key else key)] = read_all(byte_source)
    return CodedExtension(contents)


def read_structure(ref: PictureRef, source: Readable, attributes: Attributes, *, with_extension: bool) -> Structure:
    """The structure of a picture as its source has it, whether or not it is sound."""
    size = source.size
    if ref.byte_source.wrapper and size > attributes.size:
        # What follows the picture is the wrapper's own, unless it is the copy that closes a file with only Base.
        size = attributes.size + (SECTOR if attributes_copy(source.read(attributes.size, SECTOR)) else 0)
    if size > LARGEST_IMAGE_PAC:
        raise LimitError(f"{ref.name} has {size:,} bytes; the limit for an Image Pac is {LARGEST_IMAGE_PAC >> 20} MiB")
    extension = read_extension(ref.extension) if with_extension and ref.extension is not None else None
    return parse_structure(source.read(0, size), attributes, extension)


def read_checked_structure(pac: Decoder, top: Level, threads: int) -> tuple[Structure, list[Finding]]:
    """The structure, with its extension if `top` is 64Base, and the damage that a copy of its bytes would carry."""
    refuse_thumbnail(pac.ref)
    # Reading comes first: a sector that a drive fails to give is remembered, and so the checks see the same bytes.
    structure = read_structure(pac.ref, pac.source, pac.header.attributes, with_extension=top is Level.X64_BASE)
    findings = [f for f in pac.verify(threads) if not (f.harmless and f.kind is FindingKind.CHECK_CODE)]
    return structure, findings
