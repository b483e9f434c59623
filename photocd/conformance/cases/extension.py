"""Cases for 64Base. Most have small layers, and all lie on one of three Image Pacs, which keeps the kit small."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.levels import Level
from ...imagepac.extension import CodedExtension, NewLayer, build_extension
from ...imagepac.extension_index import INDEX_NAME, Arrangement, pack_index
from ...imagepac.structure import Structure
from ...imagepac.tables import CodeTable
from .building import Ranges, as_numbered_residuals, empty_level, image_pac, noisy_base, random_entries, random_level
from .case import Feature, Random
from .code_tables import USUAL, of_size, scrambled, shuffled
from .recomposing import ENDS, EXTREME_RESIDUALS, LARGE_RESIDUALS
from .streams import LONG_TRAILING_ONES, ONLY_16_BITS
from .tables import BUSHY, EVERY_LENGTH

EXTENSION = Feature("64Base", Level.X64_BASE)


class LayerShape(NamedTuple):
    """A layer's rectangle and its samples in a segment, in its own plane. By default it has four segments to a row."""

    width: int
    height: int
    left: int = 0
    segment: int | None = None

    def halved(self) -> "LayerShape":
        return LayerShape(self.width // 2, self.height // 2, self.left // 2, self.segment and self.segment // 2)


WHOLE_FRAME = LayerShape(6144, 4096)
SMALL = LayerShape(1024, 256)


@functools.cache
def _below(ranges: Ranges) -> Structure:
    """The Image Pac under the extensions. Only the usual one has residuals, so that the others stay in their range."""
    random = np.random.default_rng(64)
    levels = (Level.X4_BASE, Level.X16_BASE)
    coded = [random_level(random, level) if ranges == Ranges() else empty_level(level) for level in levels]
    return image_pac(noisy_base(random, ranges), *coded)


def with_chroma(luma: LayerShape) -> list[LayerShape]:
    return [luma, luma.halved(), luma.halved()]


def random_layers(
    random: Random, geometries: Sequence[LayerShape], tables: Sequence[CodeTable] = (USUAL,) * 3, **more: Any
) -> list[NewLayer]:
    """Layers whose residuals are the numbers of entries, as `extension_of` takes them."""
    layers = []
    for plane, ((width, height, left, segment), table) in enumerate(zip(geometries, tables, strict=False)):
        entries = random_entries(random, table, Level.X64_BASE, plane, (height, width))
        layers.append(NewLayer(table, entries, left, segment, **more))
    return layers


def extension_of(layers: Sequence[NewLayer], *how: Any, **options: Any) -> CodedExtension:
    """The extension in which each sample has the code of its entry. The other arguments are `build_extension`'s."""
    numbered = [
        each._replace(table=each.table.numbered(), residuals=as_numbered_residuals(each.residuals)) for each in layers
    ]
    built = build_extension(numbered, *how, **options)
    true_layers = [replace(layer, table=each.table) for layer, each in zip(built.index.layers, layers, strict=True)]
    return CodedExtension(dict(built.files) | {INDEX_NAME: pack_index(replace(built.index, layers=true_layers))})


def extended(extension: CodedExtension, ranges: Ranges | None = None) -> Structure:
    return replace(_below(ranges or Ranges()), extension=extension)


def with_layers(random: Random, geometries: Sequence[LayerShape], *tables: CodeTable) -> Structure:
    return extended(extension_of(random_layers(random, geometries, tables or (USUAL,) * 3)))


def segment_grid(layer: NewLayer) -> tuple[int, int]:
    height, width = layer.residuals.shape
    return height, -(-width // (layer.segment or -(-width // 4)))


@EXTENSION.case("64base-whole-frame", "7")
def _whole(random: Random) -> Structure:
    """Three layers cover the frame, with four segments to a row and a data file each."""
    return with_layers(random, with_chroma(WHOLE_FRAME))


@EXTENSION.case("64base-short-layers", "7.3")
def _short(random: Random) -> Structure:
    """The layers have fewer rows than their planes. They start at the top, and the rows below have no residuals."""
    return with_layers(random, with_chroma(LayerShape(6144, 300)))


@EXTENSION.case("64base-narrow-layers", "7.3")
def _narrow(random: Random) -> Structure:
    """The layers are narrower than their planes, and so are their segments."""
    return with_layers(random, with_chroma(LayerShape(512, 4096)))


@EXTENSION.case("64base-left-offset", "7.3")
def _offset(random: Random) -> Structure:
    """The left offset counts luma columns in every record, so a chroma layer starts at half of it."""
    return with_layers(random, with_chroma(LayerShape(5120, 128, left=512)))


@EXTENSION.case("64base-each-layer-its-own", "7.3")
def _own_geometry(random: Random) -> Structure:
    """The layers differ in width, height, left offset, segment size and table. The first ends at the frame's edge."""
    geometries = [LayerShape(1036, 201, 5108, 259), LayerShape(1500, 333, 7, 500), LayerShape(606, 77, 1201, 101)]
    return with_layers(random, geometries, USUAL, LARGE_RESIDUALS, EVERY_LENGTH)


@EXTENSION.case("64base-monochrome", "7.3")
def _monochrome(random: Random) -> Structure:
    """There is only a layer for Y. C1 and C2 are those of 16Base, doubled."""
    return with_layers(random, [SMALL])


@EXTENSION.case("64base-one-segment-to-a-row", "7.4")
def _one_segment(random: Random) -> Structure:
    """A segment is a whole row, and every code has 16 bits. The luma file is larger than 16 MiB."""
    geometries = [LayerShape(6144, 1400, segment=6144), *[LayerShape(3072, 16, segment=3072)] * 2]
    return with_layers(random, geometries, *[ONLY_16_BITS] * 3)


@EXTENSION.case("64base-32-segments-to-a-row", "7.4")
def _most_segments(random: Random) -> Structure:
    """The segment numbers fill their five bits, and the luma layer has more than 65,535 pointers."""
    return with_layers(random, [LayerShape(1280, 2100, segment=40), *[LayerShape(640, 64, segment=20)] * 2])


@EXTENSION.case("64base-short-last-segment", "7.4")
def _short_segment(random: Random) -> Structure:
    """The segment size does not divide the width. The last segment of each row has only the samples that are left."""
    return with_layers(
        random, [LayerShape(1000, 256, 64, 300), LayerShape(500, 128, 32, 150), LayerShape(451, 128, 32, 150)]
    )


@EXTENSION.case("64base-ten-data-files", "7.2")
def _ten_files(random: Random) -> Structure:
    """Each layer runs through several of ten data files, and changes file within a row."""
    layers = random_layers(random, with_chroma(SMALL))
    for number, (first, count) in enumerate(((0, 4), (4, 3), (7, 3))):
        grid = segment_grid(layers[number])
        shares = np.arange(np.prod(grid)).reshape(grid) * count // (np.prod(grid) + 5)
        layers[number] = layers[number]._replace(files=first + shares)
    names = [f"{plane}000{n}.ICR" for plane, count in (("Y", 4), ("C1_", 3), ("C2_", 3)) for n in range(1, count + 1)]
    return extended(extension_of(layers, names))


@EXTENSION.case("64base-one-data-file", "7.4")
def _one_file(random: Random) -> Structure:
    """All three layers lie in one data file."""
    return extended(extension_of(random_layers(random, with_chroma(SMALL), files=0), ["Y0001.ICR"]))


@EXTENSION.case("64base-other-names", "7.2", path="PHOTO_CD/IMAGES/IMG0107.PCD")
def _names(random: Random) -> Structure:
    """The picture is not the first of its disc. The data files have other names, in no order, and one fills its 12
    bytes with no NUL after it."""
    layers = [
        each._replace(files=n) for each, n in zip(random_layers(random, with_chroma(SMALL)), (1, 2, 0), strict=True)
    ]
    return extended(extension_of(layers, ["RED.ICR", "LUMINANC.ICR", "B.ICR"]))


@EXTENSION.case("64base-segments-in-any-order", "7.4")
def _scattered(random: Random) -> Structure:
    """The segments lie in a random order with zeros between them, so every pointer has to be followed."""
    layers = random_layers(random, with_chroma(SMALL))
    layers = [each._replace(ranks=random.integers(0, 1000, segment_grid(each))) for each in layers]
    return extended(extension_of(layers, segment_gap=3))


@EXTENSION.case("64base-longer-records", "7.3")
def _long_records(random: Random) -> Structure:
    """The layers' records are longer than 22 bytes, and each by another amount."""
    pairs = zip(random_layers(random, with_chroma(SMALL)), (30, 25, 44), strict=True)
    return extended(extension_of([layer._replace(record_length=length) for layer, length in pairs]))


@EXTENSION.case("64base-index-in-another-order", "7.2")
def _rearranged(random: Random) -> Structure:
    """The parts of INFO.IC lie in another order with gaps between them, and so do the layers' pointers and tables."""
    layers = random_layers(random, with_chroma(LayerShape(256, 4096)), (USUAL, LARGE_RESIDUALS, EVERY_LENGTH))
    arrangement = Arrangement(("tables", "pointers", "files", "layers"), layers=(2, 0, 1), gap=13)
    extension = extension_of(layers, None, arrangement)
    named = b"A name of forty characters, all in use..."[:40] + extension.files[INDEX_NAME][40:]
    return extended(CodedExtension(dict(extension.files) | {INDEX_NAME: named}))


@EXTENSION.case("64base-code-tables", "6.1")
def _tables(random: Random) -> Structure:
    """The tables of an extension have the same freedoms: 256 entries, codes that are not canonical in any order, and
    long runs of ones."""
    tables = shuffled(scrambled(of_size(256, random), random), random), scrambled(BUSHY, random), LONG_TRAILING_ONES
    return with_layers(random, with_chroma(SMALL), *tables)


def _clamping(ranges: Ranges, random: Random) -> Structure:
    return extended(extension_of(random_layers(random, with_chroma(SMALL), [EXTREME_RESIDUALS] * 3)), ranges)


for _end, _ranges in ENDS.items():
    EXTENSION.add(
        f"64base-clamps-at-{_end}",
        "6.4",
        f"In each plane of 64Base, residuals reach from -128 to 127, and a sum beyond {_end} is clamped to {_end}.",
        functools.partial(_clamping, _ranges),
    )
