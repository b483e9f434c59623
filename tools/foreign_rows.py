"""Measures what is noticed when a recovery has put another picture's sectors into a stream, for docs/damage.md.

    PHOTOCD_SAMPLES=... python tools/foreign_rows.py

Each trial copies some sectors of one of Kodak's files to the same place in another.
"""

import itertools
import sys
import warnings
from typing import NamedTuple

import numpy as np
from peers import samples_folder
from tables import table

import photocd
from photocd.core.sectors import SECTOR
from photocd.damage.examination import Examination
from photocd.disc.catalogue import find_image_pac
from photocd.imagepac.pyramid import plane_error
from photocd.imagepac.stored import Stored
from photocd.reader.decoder import open_picture


class Trial(NamedTuple):
    """wrong: rows that are kept and are not the picture's own. needless: more rows lost than zeros would lose."""

    wrong: int
    needless: int
    psnr: float
    psnr_of_zeros: float
    silent_tiles: int


def spliced(data: bytes, donor: bytes, sectors: range) -> bytes:
    part = slice(sectors.start * SECTOR, sectors.stop * SECTOR)
    return data[: part.start] + donor[part].ljust(part.stop - part.start, b"\0") + data[part.stop :]


def kept_rows(data: bytes) -> dict[tuple[photocd.Level, int, int], bytes]:
    """The residuals of each row that is taken as sound."""
    with open_picture(find_image_pac(data)) as pac:
        examined = Examination(Stored(pac.header.source, pac.header.attributes))
        rows: dict[tuple[photocd.Level, int, int], bytes] = {}
        for level in pac.levels[3:]:
            scan = examined.stream(level)
            for plane in range(len(scan.stream.tables)):
                residuals = scan.residuals(plane, range(len(sound := scan.sound_rows(plane))))
                rows |= {(level, plane, row): residuals[row].tobytes() for row in np.flatnonzero(sound).tolist()}
    return rows


def try_splice(data: bytes, donor: bytes, sectors: range) -> Trial:
    damaged, zeroed, truth = spliced(data, donor, sectors), spliced(data, b"", sectors), photocd.read(data)
    own, kept = kept_rows(data), kept_rows(damaged)
    with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
        healed = [plane_error([photocd.read(each, on_damage="conceal")], [truth])[0] for each in (damaged, zeroed)]
    truth, silent = photocd.read(data, upright=False), 0
    for top in range(0, len(truth), 64):
        try:
            with photocd.open(damaged) as pac:
                silent += not np.array_equal(pac.region((0, top, 3072, top + 64), upright=False), truth[top : top + 64])
        except photocd.DamageError:
            pass
    wrong = sum(own[key] != row for key, row in kept.items())
    return Trial(wrong, len(kept_rows(zeroed).keys() - kept.keys()), healed[0], healed[1], silent)


def main() -> None:
    if not (samples := samples_folder()):
        sys.exit("PHOTOCD_SAMPLES must name the folder of real files")
    files, rows = [path.read_bytes() for path in sorted(samples.glob("kodak/*.PCD"))], []
    for name, sectors in (("4Base", range(482, 514)), ("4Base", range(420, 424)), ("16Base", range(1100, 1164))):
        trials = [try_splice(data, donor, sectors) for data, donor in itertools.permutations(files, 2)]
        wrong, needless, psnr, of_zeros, silent = np.transpose(trials)
        counts = (str(int(figure)) for figure in (len(trials), wrong.sum(), needless.sum(), silent.sum()))
        rows.append(
            (f"{len(sectors)} sectors of {name}", *counts, f"{psnr.mean():.1f} dB", f"{of_zeros.mean():.1f} dB")
        )
    headings = ("Wrong rows kept", "Own rows given up", "Silently wrong tiles", "Healed", "Zeros, healed")
    print(table(("Another file's", "Trials", *headings), rows))


if __name__ == "__main__":
    main()
