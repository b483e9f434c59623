"""Cases for the fields of the header, for what Kodak's files have, and for what other writers leave out."""

import functools
from dataclasses import replace
from datetime import UTC, datetime

from ...core.levels import Level
from ...core.sectors import SECTOR
from ...imagepac.encode import encode
from ...imagepac.layout import INFORMATION_SIZE, RECORD_SIZE
from ...imagepac.metadata import SIGNATURE, Medium, Metadata, SceneBalance
from ...imagepac.sectors import Redundant, pack_over
from ...imagepac.structure import Structure
from ..chart import chart_planes
from .building import usual_image_pac, with_tables
from .case import CaseRole, Feature, Random
from .code_tables import canonical, scrambled

HEADER = Feature("header", Level.BASE_16)
WRITERS = Feature("other writers", Level.BASE_16)


def with_information(structure: Structure, information: bytes) -> Structure:
    return replace(structure, header=structure.header._replace(information=information))


def without_copies(structure: Structure) -> Structure:
    """The file with only the first attribute record, and no line pointers."""
    first, *spares = structure.header.records
    header = structure.header._replace(copy=bytes(SECTOR), records=(first, *(bytes(RECORD_SIZE) for _ in spares)))
    blank = {"openers": dict.fromkeys(structure.openers, bytes(SECTOR)), "trailer": bytes(len(structure.trailer))}
    return without_line_pointers(replace(structure, header=header, **blank))  # type: ignore[arg-type]


def without_line_pointers(structure: Structure) -> Structure:
    levels = [
        replace(
            coded,
            redundant_pointers=bytes(len(coded.redundant_pointers)),
            plain_pointers=bytes(len(coded.plain_pointers)),
        )
        for coded in structure.coded.values()
    ]
    return structure.with_coded_levels(levels)


def _with_fields(top: Level, metadata: Metadata, random: Random) -> Structure:
    return usual_image_pac(random, top, metadata)


for _turns, _top in ((1, Level.X16_BASE), (2, Level.X4_BASE), (3, Level.X16_BASE)):
    HEADER.add(
        f"turn-{90 * _turns}",
        "8.3",
        f"The planes are stored landscape, and the picture is shown turned {90 * _turns} degrees anticlockwise.",
        functools.partial(_with_fields, _top, Metadata(quarter_turns=_turns)),
    )

for _class, _top in ((2, Level.BASE), (3, Level.X4_BASE), (4, Level.X16_BASE)):
    HEADER.add(
        f"compression-class-{_class}",
        "4.1",
        f"The class {_class} shares a byte with the top level and the turn, and changes nothing for a reader.",
        functools.partial(_with_fields, _top, Metadata(compression_class=_class)),
    )


@HEADER.case("every-field-set", "4.2")
def _every_field(random: Random) -> Structure:
    """Every field of the picture information has a value, and text fills its field. The medium is a black-and-white
    negative, and yet the planes have colour."""
    time = datetime(2040, 1, 2, 3, 4, 5, tzinfo=UTC)  # beyond a signed 32-bit number
    sizes = {"product_type": 20, "scanner_vendor": 20, "scanner_product": 16, "scanner_serial_number": 20}
    sizes |= {"scanner_firmware_version": 4, "scanner_firmware_date": 8, "photofinisher": 60, "rights_file": 12}
    metadata = Metadata(
        scan_time=time,
        modification_time=time,
        medium=Medium.BLACK_AND_WHITE_NEGATIVE,
        film_term=72,
        scanner_pixel_size=11.48,
        workstation_maker="A workstation maker.",
        scene_balance=SceneBalance.NEITHER,
        scene_balance_revision=(4, 1),
        copyright_restricted=True,
        specification_version=(1, 0),
        software_release=(3, 2),
        magnification=2.5,
        **{name: "\N{LATIN SMALL LETTER E WITH ACUTE}" * size for name, size in sizes.items()},  # type: ignore[arg-type]
    )
    return usual_image_pac(random, Level.X4_BASE, metadata)


@HEADER.case("every-field-unset", "4.2")
def _no_field(random: Random) -> Structure:
    """All the picture information after its signature is 0xFF."""
    return with_information(usual_image_pac(random, Level.X4_BASE), SIGNATURE.ljust(INFORMATION_SIZE, b"\xff"))


@WRITERS.case("no-line-pointers", "9.3", needs=Level.X4_BASE)
def _no_pointers(random: Random) -> Structure:
    """The sectors for the line pointers are blank."""
    return without_line_pointers(usual_image_pac(random, Level.X16_BASE))


@WRITERS.case("no-copies-of-the-attributes", "9.2")
def _no_copies(random: Random) -> Structure:
    """Only the record at byte 0xE00 has the attributes. Sector 0 has its lead-in, and the other copies are blank."""
    structure = without_copies(usual_image_pac(random, Level.X16_BASE))
    return replace(structure, header=structure.header._replace(copy=(b"\xff" * 32).ljust(SECTOR, b"\0")))


@WRITERS.case("as-imagemagick-writes", "4.1")
def _imagemagick(random: Random) -> Structure:
    """The attribute record is all zeros, so the interleave ratio is 0, and sector 0 fails its checks."""
    structure = usual_image_pac(random, Level.BASE)
    failing = structure.header.copy[:44] + b"\1" * 4 + structure.header.copy[48:]  # a wrong sum
    structure = without_copies(structure.with_attributes(replace(structure.attributes, interleave=0)))
    information = (SIGNATURE + b"\6").ljust(INFORMATION_SIZE, b"\0")
    return replace(structure, header=structure.header._replace(copy=failing, information=information))


@WRITERS.case("as-kodak-writes", "9.2")
def _kodak(random: Random) -> Structure:
    """The copy at S4 has another kind and index, text has junk after a NUL, and the tables are like Kodak's: not
    canonical, with codes of up to 16 bits and residuals in growing steps."""

    def table(count: int) -> list[int]:
        return [0, *(sign * round(step * (1 + step / 12)) for step in range(1, count) for sign in (1, -1))][:count]

    lengths = [2, 3, 3, 4, 4, 4, 4, *(length for length in range(6, 17) for _ in range(4))]
    tables = [scrambled(canonical(lengths[:count], table(count)), random) for count in (51, 46, 26, 18)]
    structure = with_tables(random, *tables)
    information = bytearray(structure.header.information)
    information[42:62] = b"KODAK\0" + random.bytes(14)
    information[-64:] = random.bytes(64)
    odd_copy = pack_over(structure.header.copy, Redundant(0, 15, structure.attributes.pack()))
    structure = replace(structure, openers=dict(structure.openers) | {Level.X16_BASE: odd_copy})
    return with_information(structure, bytes(information))


@WRITERS.case("as-photocd-writes", "10", role=CaseRole.SOUND_TWIN)
def _chart(random: Random) -> Structure:
    """A test chart from photocd's own encoder. Unlike the other cases, it looks like a picture at every level."""
    return encode(chart_planes(Level.X16_BASE), Level.X16_BASE).structure(Metadata())
