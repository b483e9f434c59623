"""Making disc images, and checking what is found on them."""

from support import SECTOR, planes_of, run, same

import photocd

NAMES = [f"PHOTO_CD/IMAGES/IMG{number:04}.PCD" for number in range(1, 5)]
INFO = b"PHOTO_CD\1\0" + b"123456789012" + (700_000_000).to_bytes(4) + bytes(4) + b"\0\4" + bytes(5) + b"\2"
FORMS = {"MODE1/2352": (1, 2352), "MODE2/2352": (2, 2352), "MODE2/2336": (2, 2336)}


def raw(cooked, form="MODE2/2352", address=0):
    """Sectors with their framing. Error correction is left as filler, which nothing here reads."""
    mode, size = FORMS[form]
    sectors = []
    for index, start in enumerate(range(0, len(cooked), SECTOR), address + 150):
        header = (
            b"\0"
            + b"\xff" * 10
            + b"\0"
            + bytes.fromhex(f"{index // 4500:02}{index // 75 % 60:02}{index % 75:02}0{mode}")
        )
        sector = header + (b"\0\0\x08\0" * 2 if mode == 2 else b"") + cooked[start : start + SECTOR]
        sectors.append(sector.ljust(2352, b"\xec")[2352 - size :])
    return b"".join(sectors)


def genisoimage(folder, *options):
    return run("genisoimage", "-quiet", "-XA", "-V", "PCD1234", *options, folder)


def holds(source, small_pacs, names=NAMES):
    with photocd.open_disc(source) as disc:
        assert ([entry.path for entry in disc], disc.problems) == (names, ())
        for entry, data in zip(disc, small_pacs, strict=True):
            with entry.open() as pac:
                assert same(pac.planes(), planes_of(data)) and pac.verify() == []
    return True


def record_at(iso, name):
    """The offset of the directory record with this name, beyond the path tables."""
    return iso.index(bytes([len(name)]) + name, 23 * SECTOR) - 32
