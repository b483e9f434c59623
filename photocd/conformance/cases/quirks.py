"""The optional cases: files on which readers disagree."""

import functools
from dataclasses import replace

import numpy as np

from ...core.levels import Level
from ...core.sectors import SECTOR
from ...imagepac.extension import CodedExtension
from ...imagepac.extension_index import INDEX_NAME, pack_index
from ...imagepac.layout import RECORD_SIZE
from ...imagepac.sectors import ATTRIBUTES_KIND, pack_redundant
from ...imagepac.structure import Structure
from ...imagepac.tables import LONGEST_CODE, CodeTable
from .building import (
    WHOLE_RANGE,
    image_pac,
    level_of_entries,
    noisy_base,
    random_entries,
    random_level,
    usual_image_pac,
    with_table_bytes,
    with_tables,
)
from .case import USUAL_PATH, CaseRole, Feature, Random
from .code_tables import USUAL, canonical, of_size, spelled
from .extension import SMALL, extended, extension_of, random_layers, with_chroma, with_layers
from .recomposing import LARGE_RESIDUALS
from .streams import with_4base_ending_at

QUIRKS = Feature("quirks", Level.X4_BASE, required=False)


def _with_4base_table(random: Random, table: CodeTable) -> Structure:
    return image_pac(noisy_base(random), random_level(random, Level.X4_BASE, table))


@QUIRKS.case("top-left-corner", "12", role=CaseRole.CORNER)
def _corner(random: Random) -> Structure:
    """Here the first two rows and eight columns of each plane are judged too."""
    return with_tables(random, LARGE_RESIDUALS, ranges=WHOLE_RANGE)


@QUIRKS.case("table-of-one-entry", "12")
def _one_entry(random: Random) -> Structure:
    """The 4Base table has a single entry."""
    return _with_4base_table(random, spelled({"0": 9}))


@QUIRKS.case("small-chroma-tables", "12", needs=Level.X16_BASE)
def _small_tables(random: Random) -> Structure:
    """The chroma tables have two and three entries, and are meant as they stand."""
    return with_tables(random, USUAL, USUAL, canonical([1, 2], [0, 8]), canonical([1, 2, 3], [0, -7, 11]))


@QUIRKS.case("blank-chroma-table", "12", needs=Level.X16_BASE)
def _table_as_before(random: Random) -> Structure:
    """The table of C2 is one blank entry, which stands for the table of C1."""
    upper = random_level(random, Level.X16_BASE, USUAL, LARGE_RESIDUALS, LARGE_RESIDUALS)
    upper = with_table_bytes(upper, USUAL.pack() + LARGE_RESIDUALS.pack())
    return image_pac(noisy_base(random), random_level(random, Level.X4_BASE), upper)


@QUIRKS.case("4base-table-of-256-entries", "12")
def _full_table(random: Random) -> Structure:
    """The 4Base table offers every residual."""
    return _with_4base_table(random, of_size(256, random))


@QUIRKS.case("all-ones-code", "12")
def _all_ones(random: Random) -> Structure:
    """The table is complete, so one of its codes is all ones."""
    return _with_4base_table(random, canonical([*range(1, 8), 7], [0, 5, -6, 9, -11, 14, -15, 17]))


@QUIRKS.case("codes-that-imitate-a-sync-mark", "12")
def _false_sync(random: Random) -> Structure:
    """In some rows, two codes make the 24 bits of a sync mark."""
    table = spelled({"00": 0, "10": 6, "010": -7, "011111111": 12, "1111111111111110": -13})
    entries = np.minimum(random_entries(random, table, Level.X4_BASE, 0), 2)
    entries[5::50, 100:102] = 3, 4
    return image_pac(noisy_base(random), level_of_entries(Level.X4_BASE, [table], [entries]))


def _late_end_mark(byte: int, random: Random) -> Structure:
    return with_4base_ending_at(random, 8 * byte)


for _name, _byte, _how in (
    ("fills-its-sector", SECTOR - 5, "ends with"),
    ("across-sectors", SECTOR - 2, "runs out of"),
):
    QUIRKS.add(
        f"end-mark-{_name}",
        "12",
        f"The end mark of 4Base {_how} the sector in which it starts.",
        functools.partial(_late_end_mark, _byte),
        needs=Level.X16_BASE,
    )


@QUIRKS.case("unused-sectors-before-s4", "12", needs=Level.X16_BASE)
def _slack(random: Random) -> Structure:
    """Three blank sectors follow the stream of 4Base, so that only S4 tells where 16Base is."""
    lower = random_level(random, Level.X4_BASE)
    lower = replace(lower, stream_sectors=lower.stream_sectors + bytes(3 * SECTOR))
    return image_pac(noisy_base(random), lower, random_level(random, Level.X16_BASE))


@QUIRKS.case("junk-in-and-after-a-table", "12")
def _junk_in_tables(random: Random) -> Structure:
    """The bits after each code in its 16-bit word are ones, and random bytes follow the table."""
    packed = bytearray(USUAL.pack())
    for number, code in enumerate(USUAL.codes):
        spare = LONGEST_CODE - code.length
        packed[2 + 4 * number : 4 + 4 * number] = (code.code << spare | (1 << spare) - 1).to_bytes(2)
    coded = with_table_bytes(random_level(random, Level.X4_BASE), bytes(packed) + random.bytes(SECTOR - len(packed)))
    return image_pac(noisy_base(random), coded)


@QUIRKS.case("unused-bits-of-the-attributes", "12", needs=Level.BASE_16)
def _unused_bits(random: Random) -> Structure:
    """Bits 4 and 7 of byte 2 are set, and S16 has a value although the file stops at 4Base."""
    structure = usual_image_pac(random, Level.X4_BASE)
    record = bytearray(replace(structure.attributes, s16=4321).pack())
    record[2] |= 0x90
    copy = pack_redundant(ATTRIBUTES_KIND, bytes(record))
    header = structure.header._replace(copy=copy, records=(bytes(record).ljust(RECORD_SIZE, b"\0"),) * 5)
    return replace(structure, header=header, openers=dict.fromkeys(structure.openers, copy))


@QUIRKS.case("64base-other-colour-bytes", "12", needs=Level.X64_BASE)
def _colour_bytes(random: Random) -> Structure:
    """The colour byte is 1 in the record of every layer."""
    return extended(extension_of(random_layers(random, with_chroma(SMALL), colour=1)))


@QUIRKS.case("64base-no-spare-bytes", "12", needs=Level.X64_BASE)
def _no_spare_bytes(random: Random) -> Structure:
    """Each data file ends with its last segment."""
    extension = extension_of(random_layers(random, with_chroma(SMALL)))
    used = extension.used_bytes(extension.decode_layers())
    sizes = [(name, size) for (name, _), size in zip(extension.index.files, used, strict=True)]
    files = {name: extension.files[name][:size] for name, size in sizes}
    return extended(CodedExtension(files | {INDEX_NAME: pack_index(replace(extension.index, files=sizes))}))


@QUIRKS.case("64base-names-in-lower-case", "12", needs=Level.X64_BASE, path=USUAL_PATH.lower())
def _lower_case(random: Random) -> Structure:
    """The folders and files have names in lower case, while INFO.IC lists them in capitals."""
    return with_layers(random, with_chroma(SMALL))
