"""What the tests of bags share."""

import contextlib

import bagit
import tifffile
from support import listing

from photocd.jobs.provenance.stamp import parse_stamp
from photocd.pictures.tag_numbers import Tag


def is_valid(bag):
    with contextlib.suppress(bagit.BagError):
        return bagit.Bag(str(bag)).is_valid()
    return False


def contents_of(folder):
    return {name: (folder / name).read_bytes() for name in listing(folder)}


def master_tag(bag, picture, tag=Tag.ImageDescription):
    with tifffile.TiffFile(bag / f"data/masters/{picture}.tif") as file:
        return file.pages[0].tags.valueof(tag)


def master_options(bag, picture):
    return parse_stamp("{" + master_tag(bag, picture, Tag.Software).partition("{")[2]).options
