"""Cases for the plain levels, and for showing a picture."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Planes
from ...core.levels import Level, plane_shapes
from ...imagepac.metadata import Metadata
from ...imagepac.structure import Structure, build_structure
from .building import WHOLE_RANGE, image_pac, noisy_base
from .case import CaseRole, Feature, Random

PLAIN_LEVELS = Feature("plain levels", Level.BASE_16)
COLOUR = Feature("colour", Level.BASE_16)
_NEUTRAL_CHROMA = (156, 137)


def _without_colour(luma: Array) -> Planes:
    shape = plane_shapes(Level.BASE)[1]
    return Planes(luma, *(np.full(shape, code, np.uint8) for code in _NEUTRAL_CHROMA))


def _patches(values: Array, shape: tuple[int, int]) -> Array:
    """A plane of equal patches, one for each value."""
    return values.astype(np.uint8).repeat(shape[0] // values.shape[0], 0).repeat(shape[1] // values.shape[1], 1)


@PLAIN_LEVELS.case("plain-luma", "5")
def _plain_luma(random: Random) -> Structure:
    """Base/16, Base/4 and Base lie at sectors 4, 23 and 96, and store their luma rows in pairs."""
    flat = np.full(plane_shapes(Level.BASE)[1], 146, np.uint8)  # the same in C1 and C2, which the next case tells apart
    return image_pac(Planes(noisy_base(random).y, flat, flat))


@PLAIN_LEVELS.case("plain-chroma", "5")
def _plain_chroma(random: Random) -> Structure:
    """After each pair of luma rows come a row of C1 and a row of C2, each half as wide."""
    return image_pac(noisy_base(random))


@PLAIN_LEVELS.case("plain-samples-0-to-255", "5")
def _plain_range(random: Random) -> Structure:
    """A plain sample is an unsigned byte, and every value is allowed in every plane."""
    return image_pac(noisy_base(random, WHOLE_RANGE))


@PLAIN_LEVELS.case("small-levels-by-another-filter", "5")
def _box_filter(random: Random) -> Structure:
    """Base/4 and Base/16 are stored in their own right. Here they do not follow from Base by Kodak's filter."""

    def halved(planes: Planes) -> Planes:
        means = (plane.reshape(len(plane) // 2, 2, -1, 2).mean(axis=(1, 3)) for plane in planes)
        return Planes(*(np.rint(mean).astype(np.uint8) for mean in means))

    base = noisy_base(random)
    return build_structure(
        Metadata(), {Level.BASE: base, Level.BASE_4: halved(base), Level.BASE_16: halved(halved(base))}
    )


@PLAIN_LEVELS.case("file-of-384-sectors", "3")
def _no_last_sector(random: Random) -> Structure:
    """A file that stops at Base may end with the last sample of Base."""
    return replace(image_pac(noisy_base(random)), trailer=b"")


@COLOUR.case("greys", "8.1", role=CaseRole.TONE)
def _greys(random: Random) -> Structure:
    """With C1 = 156 and C2 = 137, every Y from 0 to 255 is a grey, and none is darker than the one before."""
    return image_pac(_without_colour(_patches(np.arange(256).reshape(16, 16), plane_shapes(Level.BASE)[0])))


@COLOUR.case("colours", "8.1", role=CaseRole.COLOUR)
def _colours(random: Random) -> Structure:
    """Patches of everyday colours show the gains of Y, C1 and C2, and the shares of C1 and C2 in green."""
    ranges = ((60, 130), (110, 200), (90, 190))
    shapes = plane_shapes(Level.BASE)
    patches = (_patches(random.integers(*limits, (8, 12)), s) for limits, s in zip(ranges, shapes, strict=True))
    return image_pac(Planes(*patches))


@COLOUR.case("colours-out-of-range", "8.1", role=CaseRole.COLOUR)
def _extreme_colours(random: Random) -> Structure:
    """Patches from the whole PhotoYCC cube give display codes below 0 and above 346, which must not wrap round."""
    cube = np.meshgrid(np.linspace(0, 255, 6), np.linspace(0, 255, 8), np.linspace(0, 255, 8), indexing="ij")
    pairs = zip(cube, plane_shapes(Level.BASE), strict=True)
    return image_pac(Planes(*(_patches(np.rint(values).reshape(16, 24), shape) for values, shape in pairs)))


@COLOUR.case("where-chroma-lies", "8.2", role=CaseRole.CHROMA)
def _chroma_position(random: Random) -> Structure:
    """A chroma sample lies on the top-left luma sample of its four, and doubling fills in the other three."""
    base = noisy_base(random)
    return image_pac(base._replace(y=np.full_like(base.y, 100)))
